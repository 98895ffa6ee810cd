from django.http import HttpRequest, HttpResponse
from django.urls import path, re_path, register_converter
from django.urls.converters import IntConverter, StringConverter
from django.views.decorators.csrf import csrf_exempt
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerSplitView

from auction.web.api.errors import error_response
from auction.web.api.routes import routes_by_path
from auction.web.api.views import view_of

PREFIX = "api/v1/"
BUSIEST = PREFIX + "auctions/<word:auction>/orders/"


class Word(StringConverter):
    regex = "[A-Za-z0-9_.@+-]{1,150}"


class Number(IntConverter):
    regex = "[0-9]{1,15}"


@csrf_exempt
def unknown_route(request: HttpRequest) -> HttpResponse:
    return error_response(404, "unknown_route", f"There is no such route. /{PREFIX}docs/ lists them.")


register_converter(Word, "word")
register_converter(Number, "number")
_views = {place: view_of(routes) for place, routes in routes_by_path().items()}
# A path that starts with a slash lies outside the API's prefix.
documented = [path(place[1:] if place[:1] == "/" else PREFIX + place, view) for place, view in _views.items()]
urlpatterns = [
    *sorted(documented, key=lambda entry: str(entry.pattern) != BUSIEST),  # Django tries them one by one
    # Without the final slash too, since a redirect would lose a request's body.
    *(path(PREFIX + place[:-1], view) for place, view in _views.items() if place.endswith("/")),
    path(PREFIX + "schema/", SpectacularAPIView.as_view(patterns=documented), name="api-schema"),
    path(PREFIX + "docs/", SpectacularSwaggerSplitView.as_view(url_name="api-schema"), name="api-docs"),
    re_path(r"^api/(?!v1/(?:schema|docs)$)", unknown_route),
]
