"""The event timeline, and each event as a receipt."""

from typing import Any

import msgspec
from django.http import HttpResponse

from auction.domain.accounts.callers import MEMBERS
from auction.domain.log.event import kinds
from auction.queries.log.events import event_numbered, public_keys
from auction.queries.market.overview import newest_events
from auction.queries.results.downloads import uploaded_files
from auction.web.api.shapes import receipt
from auction.web.console import fields
from auction.web.console.routing import DAY, page
from auction.web.console.story import detail_of, event_table, title_of
from auction.web.console.tables import PAGE_ROWS, Table, badge, code, link, when
from auction.web.console.tags import role
from auction.web.console.visit import Visit, address, attachment

SHOWN_BODY = 20_000  # characters
SHOWN_FILES = 50


@page("log/", MEMBERS, "log")
def log(visit: Visit) -> HttpResponse:
    return _events(visit, "The log" if visit.caller.is_staff else "Your events")


@page(DAY + "timeline/", MEMBERS, "timeline")
def timeline(visit: Visit) -> HttpResponse:
    path = f"/api/v1/auctions/{visit.state.id}/files"
    files = [
        [
            link(file.name, f"{path}/{file.hash}/"),
            file.party,
            when(file.at),
            link(file.event, address("log-event", file.event)),
        ]
        for file in uploaded_files(visit.caller, visit.auction_id)[::-1][:SHOWN_FILES]
    ]
    table = files and Table("Uploaded files", ["File", "Party", "Time", "Event"], files)
    return _events(visit, "Timeline" if visit.caller.is_staff else "Receipts", files=table)


def _events(visit: Visit, title: str, **context: Any) -> HttpResponse:
    caller = visit.caller
    found = newest_events(
        caller,
        PAGE_ROWS + 1,
        auction=visit.auction_id,
        kind=visit.text("kind"),
        party=visit.text("party"),
        actor=visit.text("actor"),
        number__lt=visit.number("before"),
        at__gte=fields.read_moment(visit.text("from"), "from"),
        at__lte=fields.read_end(visit.text("until"), "until", by_minutes=True),
    )
    known = [name for name, kind in sorted(kinds().items()) if caller.is_staff or kind.AUDIENCE != "staff"]
    return visit.render(
        "events",
        title,
        table=event_table(found[:PAGE_ROWS], "No event matches. Widen the filters.", with_auction=not visit.auction_id),
        older=found[PAGE_ROWS - 1].number if found[PAGE_ROWS:] else None,
        kinds=[(name, title_of(name)) for name in known],
        parties=[party.id for party in visit.market.parties] if visit.market and caller.is_staff else [],
        **context,
    )


@page("log/<number:number>/", MEMBERS, "log-event")
def event(visit: Visit, number: int) -> HttpResponse:
    record = event_numbered(visit.caller, number)
    envelope = record.envelope
    if visit.text("download"):
        return attachment(f"receipt-{number}.json", "application/json", msgspec.json.encode(receipt(record)))
    is_signed = record.is_signed_by(public_keys().get(envelope.key_id, ""))
    blobs = envelope.blobs if visit.caller.may_see(envelope.party) else []
    return visit.render(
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
