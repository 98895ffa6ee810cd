"""`@page` gives a function its address and its roles, and turns a refusal into a page that says what to do."""

import logging
import re
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import msgspec
from django import db
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import URLPattern, path
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_http_methods

import auction.web.api.urls  # noqa: F401 (it registers the converters `word` and `number`)
from auction.domain.accounts.callers import PUBLIC, Role
from auction.domain.errors import Refused
from auction.projections.auctions import one_moment
from auction.web.api.errors import status_of
from auction.web.console.context import PageContext, address
from auction.web.console.forms.faults import in_market_time
from solver import InputError

ANYONE = tuple(Role)
DAY = "days/<word:auction>/"
PATTERNS: list[URLPattern] = []
TITLES = {
    400: "That cannot be shown",
    403: "Not for your role",
    404: "Not found",
    409: "Not just now",
    412: "It has changed",
}
View = TypeVar("View", bound=Callable[..., HttpResponse])
_PAST_THE_HOST = re.compile(r"https?://[^/]+(/[^#]*)")
logger = logging.getLogger(__name__)


def page(route: str, roles: Role | Sequence[Role], name: str, *, posts: bool = False) -> Callable[[View], View]:
    """The function gets the `PageContext`, and the address's parameters other than the auction."""
    admitted = (roles,) if isinstance(roles, Role) else tuple(roles)

    def register(function: View) -> View:
        @never_cache
        @require_http_methods(["GET", "HEAD", *(["POST"] if posts else [])])
        def view(request: HttpRequest, auction: str | None = None, **parameters: Any) -> HttpResponse:
            try:
                with one_moment():
                    return _answer(PageContext(request, name, auction), admitted, function, parameters)
            except (db.OperationalError, db.InterfaceError):
                logger.exception("a page failed")
                return render(request, "503.html", status=503)

        PATTERNS.append(path(route, view, name=name))
        return function

    return register


def _answer(
    context: PageContext, admitted: Sequence[Role], function: Callable[..., HttpResponse], parameters: dict[str, Any]
) -> HttpResponse:
    if context.caller is PUBLIC and Role.PUBLIC not in admitted:
        return _to_login(context)
    try:
        context.caller.require(*admitted)
        with timezone.override(context.timezone):
            return function(context, **parameters)
    except (Refused, InputError) as error:
        status = status_of(error) if isinstance(error, Refused) else 400
        if context.is_partial and "X-Seen" not in context.request.headers:  # htmx shows only what comes with a 200
            return context.fragment("parts/refusal", cause=_cause(context, error))
        title = TITLES.get(status, "The platform cannot do that now")
        with timezone.override(context.timezone):
            return context.render("refused", title, status=status, cause=_cause(context, error))
    except msgspec.DecodeError:
        logger.exception("a page could not read what is stored")
        return render(context.request, "unreadable.html", status=500)


def _cause(context: PageContext, error: Exception) -> str:
    with timezone.override(context.timezone):
        return in_market_time(str(error))


def _to_login(context: PageContext) -> HttpResponse:
    """The login leads back to the whole page, of which this request may have been for a part."""
    back = context.request.get_full_path()
    if context.is_partial:
        whole = _PAST_THE_HOST.match(context.request.headers.get("HX-Current-URL", ""))
        back = whole[1] if whole else address("home")
    has_ended = context.is_partial or context.request.method == "POST"
    return context.go(address("login", next=back, ended=1 if has_ended else None))
