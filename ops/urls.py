from django.urls import include, path

from auction.admin import site

urlpatterns = [
    path("", include("auction.api.urls")),
    path("", include("auction.console.urls")),
    path("admin/", site.urls),
]
handler400 = "auction.api.errors.bad_request"
