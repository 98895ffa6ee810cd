from django.urls import include, path

from auction.web.admin import site

urlpatterns = [
    path("", include("auction.web.api.urls")),
    path("", include("auction.web.console.urls")),
    path("admin/", site.urls),
]
handler400 = "auction.web.api.errors.bad_request"
