"""How long a request's body may be. It is judged by its announced length, before any of it is read."""

from collections.abc import Callable
from contextlib import suppress

from django.conf import settings
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.template.loader import render_to_string
from django.urls import Resolver404, resolve

from auction.domain.errors import Refused, Throttled, TooLarge
from auction.formats.intake.limits import size_text
from auction.web.api.errors import error_response, status_of
from auction.web.api.routing import Route

MAX_ANONYMOUS_BYTES = 2**14  # a name, a password and a code
MAX_SMALL_BYTES = 2**20
MAX_FORM_BYTES = 17 * 2**20  # a set-up's file, and the form around it
UPLOAD_PAGE = "upload"
API_PATHS = ("/api/", "/healthz", "/metrics")
SHED_HEADER = "X_NOONBELL_SHED"  # set by the web server on a request that has waited too long
RETRY_S = 5
Handler = Callable[[HttpRequest], HttpResponseBase]


def route_limit_bytes(route: Route | None, *, is_member: bool) -> int:
    if not is_member:
        return MAX_ANONYMOUS_BYTES
    return settings.MAX_BODY_BYTES if route and route.document else MAX_SMALL_BYTES


def limit_bytes(method: str, path: str, *, is_member: bool) -> int:
    if not is_member:
        return MAX_ANONYMOUS_BYTES
    with suppress(Resolver404):
        match = resolve(path)
        if path.startswith(API_PATHS):
            routes = getattr(getattr(match.func, "cls", None), "routes", {})
            return route_limit_bytes(routes.get(method), is_member=True)
        return settings.MAX_BODY_BYTES if match.url_name == UPLOAD_PAGE else MAX_FORM_BYTES
    return MAX_SMALL_BYTES


def announced_bytes(request: HttpRequest) -> int:
    with suppress(ValueError):
        return int(request.META.get("CONTENT_LENGTH") or 0)
    return 0


def too_large(max_bytes: int) -> TooLarge:
    return TooLarge("too_large", f"The body is larger than the limit of {size_text(max_bytes)}.")


def limit_forms(get_response: Handler) -> Handler:
    """Django would read any form, files and all, to look for its CSRF token. The API's routes judge for themselves."""

    def limited(request: HttpRequest) -> HttpResponseBase:
        if announced_bytes(request) > MAX_ANONYMOUS_BYTES and not request.path.startswith(API_PATHS):
            is_member = request.user.is_authenticated
            max_bytes = limit_bytes(str(request.method), request.path_info, is_member=is_member)
            if announced_bytes(request) > max_bytes:
                advice = "Send less at a time." if is_member else "You are not logged in. Log in, and send it again."
                return _page(too_large(max_bytes), advice)
        return get_response(request)

    return limited


def shed_load(get_response: Handler) -> Handler:
    def shedding(request: HttpRequest) -> HttpResponseBase:
        if f"HTTP_{SHED_HEADER}" not in request.META:
            return get_response(request)
        refusal = Throttled("busy", "The server is busy, and has done nothing with this request.", RETRY_S)
        if request.path.startswith(API_PATHS):
            return error_response(429, refusal.code, str(refusal), wait_s=RETRY_S)
        response = _page(refusal, "Load the page again in a moment.")
        response["Retry-After"] = RETRY_S
        return response

    return shedding


def _page(refusal: Refused, advice: str) -> HttpResponse:
    content = render_to_string("turned_away.html", {"cause": str(refusal), "advice": advice})
    return HttpResponse(content, status=status_of(refusal))
