"""What surrounds every page: it admits the page's roles, and turns a refusal into a page that says what to do."""

import logging
import re
from collections.abc import Callable, Sequence
from typing import Any

import msgspec
from django import db, shortcuts
from django.http import HttpRequest, HttpResponse
from django.urls import URLPattern, path
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_http_methods

import auction.web.api.urls  # noqa: F401 (it registers the converters `word` and `number`)
from auction.domain.accounts.callers import PUBLIC, Role
from auction.domain.errors import Refused
from auction.runtime.moment import one_moment
from auction.web.api.errors import status_of
from auction.web.console.context import PageContext, address
from auction.web.console.forms.faults import in_market_time
from auction.web.console.responses import fragment, redirect, render
from solver import InputError

TITLES = {
    400: "That cannot be shown",
    403: "Not for your role",
    404: "Not found",
    409: "Not just now",
    412: "It has changed",
}
Page = Callable[..., HttpResponse]
_PAST_THE_HOST = re.compile(r"https?://[^/]+(/[^#]*)")
logger = logging.getLogger(__name__)


def page(route: str, function: Page, roles: Sequence[Role], name: str, *, posts: bool = False) -> URLPattern:
    """The function gets the `PageContext`, and the address's parameters other than the auction."""

    @never_cache
    @require_http_methods(["GET", "HEAD", "POST"] if posts else ["GET", "HEAD"])
    def view(request: HttpRequest, auction: str | None = None, **parameters: Any) -> HttpResponse:
        try:
            with one_moment():
                return _answer(PageContext(request, name, auction), roles, function, parameters)
        except (db.OperationalError, db.InterfaceError):
            logger.exception("a page failed")
            return shortcuts.render(request, "503.html", status=503)

    return path(route, view, name=name)


def _answer(context: PageContext, admitted: Sequence[Role], function: Page, parameters: dict[str, Any]) -> HttpResponse:
    if context.caller is PUBLIC and Role.PUBLIC not in admitted:
        return _to_login(context)
    try:
        context.caller.require(*admitted)
        with timezone.override(context.timezone):
            return function(context, **parameters)
    except (Refused, InputError) as error:
        status = status_of(error) if isinstance(error, Refused) else 400
        if context.is_partial and "X-Seen" not in context.request.headers:  # htmx shows only what comes with a 200
            return fragment(context, "parts/refusal", cause=_cause(context, error))
        title = TITLES.get(status, "The platform cannot do that now")
        with timezone.override(context.timezone):
            return render(context, "refused", title, status=status, cause=_cause(context, error))
    except msgspec.DecodeError:
        logger.exception("a page could not read what is stored")
        return shortcuts.render(context.request, "unreadable.html", status=500)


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
    return redirect(context, address("login", next=back, ended=1 if has_ended else None))
