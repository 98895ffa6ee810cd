from django.urls import path

from auction.console import public

urlpatterns = [
    path("", public.prices, name="prices"),
]
