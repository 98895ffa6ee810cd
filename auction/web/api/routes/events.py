"""The log."""

from typing import Annotated

from msgspec import Meta, Struct

from auction.domain.accounts.callers import ACCOUNT_ROLES
from auction.queries.log import events
from auction.web.api.call import Call
from auction.web.api.routing import ANYONE, route
from auction.web.api.shapes import MAX_PAGE, Download, Receipt, Strict, receipt


class Cursor(Strict, kw_only=True):
    after: Annotated[int, Meta(ge=0, le=10**15)] = 0
    limit: Annotated[int, Meta(ge=1, le=MAX_PAGE)] = 100
    auction: str | None = None
    kind: str | None = None


class Feed(Struct):
    """Ask again with `after=cursor` for what follows. `next` is that path, or null while the feed is drained."""

    cursor: int
    next: str | None
    results: list[Receipt]


@route("GET", "events/", ACCOUNT_ROLES)
def follow_events(call: Call, query: Cursor) -> Feed:
    """The events that you may see, after a cursor"""
    found = events.events_after(call.caller, query.after, query.limit, auction=query.auction, kind=query.kind)
    cursor = found[-1].number if found else query.after
    return Feed(
        cursor, call.path_with("after", cursor) if len(found) == query.limit else None, list(map(receipt, found))
    )


@route("GET", "events/<number:event>/", ACCOUNT_ROLES)
def get_event(call: Call, event: int) -> Receipt:
    """One event"""
    return receipt(events.event_numbered(call.caller, event))


@route("GET", "events/<number:event>/blobs/<word:blob>/", ACCOUNT_ROLES)
def get_blob(call: Call, event: int, blob: str) -> Download:
    """Content that an event names by its hash. A party gets only that of its own events"""
    return Download(events.blob_of_event(call.caller, event, blob), "application/octet-stream", blob)


@route("GET", "signing-keys/", ANYONE)
def get_signing_keys(call: Call) -> dict[str, str]:
    """The Ed25519 public keys that sign receipts, in hexadecimal, by their ids"""
    return events.public_keys()
