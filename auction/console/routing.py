"""`@page` gives a function its address and its roles, and turns a refusal into a page that says what to do."""

import logging
from collections.abc import Callable, Sequence
from typing import Any, TypeVar
from urllib.parse import urlencode

import msgspec
from django import db
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import URLPattern, path, reverse
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_http_methods

import auction.api.urls  # noqa: F401 (it registers the converters `word` and `number`)
from auction.api.errors import status_of
from auction.console.visit import Visit
from auction.domain.callers import PUBLIC, Role
from auction.domain.errors import Refused
from auction.projections.auctions import one_moment
from solver import InputError

ANYONE = tuple(Role)
DAY = "days/<word:auction>/"
PATTERNS: list[URLPattern] = []
TITLES = {400: "That cannot be shown", 403: "Not for your role", 404: "Not found", 409: "Not just now"}
View = TypeVar("View", bound=Callable[..., HttpResponse])
logger = logging.getLogger(__name__)


def page(route: str, roles: Role | Sequence[Role], name: str, *, posts: bool = False) -> Callable[[View], View]:
    """The function gets the `Visit`, and the address's parameters other than the auction."""
    admitted = (roles,) if isinstance(roles, Role) else tuple(roles)

    def register(function: View) -> View:
        @never_cache
        @require_http_methods(["GET", "HEAD", *(["POST"] if posts else [])])
        def view(request: HttpRequest, auction: str | None = None, **parameters: Any) -> HttpResponse:
            try:
                with one_moment():
                    return _answer(Visit(request, name, auction), admitted, function, parameters)
            except (db.OperationalError, db.InterfaceError):
                logger.exception("a page failed")
                return render(request, "503.html", status=503)

        PATTERNS.append(path(route, view, name=name))
        return function

    return register


def _answer(
    visit: Visit, admitted: Sequence[Role], function: Callable[..., HttpResponse], parameters: dict[str, Any]
) -> HttpResponse:
    if visit.caller is PUBLIC and Role.PUBLIC not in admitted:
        back = visit.request.path if visit.is_partial else visit.request.get_full_path()
        return visit.go(f"{reverse('login')}?{urlencode({'next': back})}")
    try:
        visit.caller.require(*admitted)
        with timezone.override(visit.timezone):
            return function(visit, **parameters)
    except (Refused, InputError) as error:
        status = status_of(error) if isinstance(error, Refused) else 400
        if visit.is_partial and "X-Seen" not in visit.request.headers:  # htmx shows only what comes with a 200
            return visit.fragment("parts/refusal", cause=str(error))
        title = TITLES.get(status, "The platform cannot do that now")
        with timezone.override(visit.timezone):
            return visit.render("refused", title, status=status, cause=str(error))
    except msgspec.DecodeError:
        logger.exception("a page could not read what is stored")
        return render(visit.request, "unreadable.html", status=500)
