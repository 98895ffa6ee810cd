"""The event timeline, and each event as a receipt."""

from typing import Any

import msgspec
from django.http import HttpResponse

from auction.domain.log.kinds import KINDS
from auction.queries.log.events import event_numbered, public_keys
from auction.queries.market.overview import newest_events
from auction.queries.results.downloads import uploaded_files
from auction.web.api.shapes import receipt
from auction.web.console.context import PageContext, address
from auction.web.console.forms import fields
from auction.web.console.responses import attachment, render
from auction.web.console.widgets.story import detail_of, event_table, title_of
from auction.web.console.widgets.tables import PAGE_ROWS, Table, badge, code, link, when
from auction.web.console.widgets.tags import role

SHOWN_BODY = 20_000  # characters
SHOWN_FILES = 50


def log(context: PageContext) -> HttpResponse:
    return _events(context, "The log" if context.caller.is_staff else "Your events")


def timeline(context: PageContext) -> HttpResponse:
    path = f"/api/v1/auctions/{context.state.id}/files"
    files = [
        [
            link(file.name, f"{path}/{file.hash}/"),
            file.party,
            when(file.at),
            link(file.event, address("log-event", file.event)),
        ]
        for file in uploaded_files(context.caller, context.auction_id)[::-1][:SHOWN_FILES]
    ]
    table = files and Table("Uploaded files", ["File", "Party", "Time", "Event"], files)
    return _events(context, "Timeline" if context.caller.is_staff else "Receipts", files=table)


def _events(context: PageContext, title: str, **values: Any) -> HttpResponse:
    caller = context.caller
    found = newest_events(
        caller,
        PAGE_ROWS + 1,
        auction=context.auction_id,
        kind=context.text("kind"),
        party=context.text("party"),
        actor=context.text("actor"),
        number__lt=context.number("before"),
        at__gte=fields.read_moment(context.text("from"), "from"),
        at__lte=fields.read_end(context.text("until"), "until", by_minutes=True),
    )
    known = [name for name, kind in sorted(KINDS.items()) if caller.is_staff or kind.AUDIENCE != "staff"]
    return render(
        context,
        "events",
        title,
        table=event_table(
            found[:PAGE_ROWS], "No event matches. Widen the filters.", with_auction=not context.auction_id
        ),
        older=found[PAGE_ROWS - 1].number if found[PAGE_ROWS:] else None,
        kinds=[(name, title_of(name)) for name in known],
        parties=[party.id for party in context.market.parties] if context.market and caller.is_staff else [],
        **values,
    )


def event(context: PageContext, number: int) -> HttpResponse:
    record = event_numbered(context.caller, number)
    envelope = record.envelope
    if context.text("download"):
        return attachment(f"receipt-{number}.json", "application/json", msgspec.json.encode(receipt(record)))
    is_signed = record.is_signed_by(public_keys().get(envelope.key_id, ""))
    blobs = envelope.blobs if context.caller.may_see(envelope.party) else []
    return render(
        context,
        "event",
        f"Event {number}: {title_of(envelope.kind)}",
        envelope=envelope,
        detail=detail_of(record),
        facts=[
            ("Time", when(record.at)),
            ("By", envelope.actor if envelope.role == "system" else f"{envelope.actor} ({role(envelope.role)})"),
            ("Day", link(envelope.auction, address("timeline", envelope.auction)) if envelope.auction else "None"),
            ("Hash", code(record.hash)),
            ("Previous hash", code(envelope.previous)),
            ("Signing key", code(envelope.key_id)),
            ("Signature", badge("Valid", "good") if is_signed else badge("Not valid", "bad")),
            *(("Content", link(code(blob), f"/api/v1/events/{number}/blobs/{blob}/")) for blob in blobs[:SHOWN_FILES]),
        ],
        body=msgspec.json.format(msgspec.json.encode(envelope.body)).decode()[:SHOWN_BODY],
    )
