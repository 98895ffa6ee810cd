"""The ways in which a page answers: whole, in part, with a file, or by leading elsewhere."""

import re
from typing import Any

from django.contrib import messages
from django.http import HttpResponse, HttpResponseRedirect
from django.template.loader import render_to_string

from auction.domain.log.blobs import digest
from auction.domain.log.records import Record
from auction.formats.writers.exports import MEDIA_TYPES, Export, write_csv
from auction.queries.market.auctions import list_auctions
from auction.queries.market.overview import neighbours_of
from auction.runtime import clock
from auction.web.console.context import PageContext
from auction.web.console.widgets.menus import menus_of

LIVE_MARK = 'data-seen=""'
_HIDDEN_INPUTS = re.compile(r'<input type="hidden"[^>]*>')  # tokens, which differ at each rendering


def render(context: PageContext, template: str, title: str, *, status: int = 200, **values: Any) -> HttpResponse:
    """With `live`, the page asks for itself every so many seconds, and gets no content while nothing changed."""
    values |= {"title": title, "now": clock.now(), "caller": context.caller, "market": context.market}
    values["menus"] = menus_of(context)
    if context.has_auction:
        values |= {"auction": context.auction, "neighbours": neighbours_of(context.caller, context.auction)}
        if context.state.fallback:
            _, same_day = list_auctions(day=context.state.day)
            values["siblings"] = [one for one in same_day if one.id != context.auction_id]
    response = fragment(context, template, **values)
    response.status_code = status
    if values.get("live"):
        before, _, rest = response.content.decode().partition(LIVE_MARK)
        seen = digest(_HIDDEN_INPUTS.sub("", rest).encode())[:16]
        if context.request.headers.get("X-Seen") == seen:
            return HttpResponse(status=204)
        response.content = f'{before}data-seen="{seen}"{rest}'
    return response


def fragment(context: PageContext, template: str, **values: Any) -> HttpResponse:
    return HttpResponse(render_to_string(f"console/{template}.html", {"context": context, **values}, context.request))


def redirect(context: PageContext, to: str) -> HttpResponse:
    return HttpResponse(headers={"HX-Redirect": to}) if context.is_partial else HttpResponseRedirect(to)


def announce(context: PageContext, record: Record | None, news: str, to: str) -> HttpResponse:
    """The next page tells the news, with its receipt."""
    messages.success(context.request, news, extra_tags=str(record.number) if record else "")
    return redirect(context, to)


def attachment(name: str, media_type: str, content: bytes) -> HttpResponse:
    return HttpResponse(content, media_type, headers={"Content-Disposition": f'attachment; filename="{name}"'})


def csv_attachment(name: str, table: Export) -> HttpResponse:
    return attachment(f"{name}.csv", MEDIA_TYPES["csv"], write_csv(table))
