"""Each auction's state, stored in the transaction that appends its event."""

from collections.abc import Iterable

import msgspec
from django.db import connection
from django.db.models import QuerySet

from auction.domain.errors import NotFound
from auction.domain.log.records import fold
from auction.domain.state import ENDED, AuctionState, Stage
from auction.eventlog.appending import locked
from auction.eventlog.reading import records
from auction.eventlog.sql import execute, fetch_one
from auction.models import AuctionRow, EventRow
from auction.projections import member_books
from auction.runtime import moment

_decoder = msgspec.json.Decoder(AuctionState)


def load(auction_id: str) -> AuctionState:
    """Under the log's lock it is always the latest."""
    seen = {} if connection.in_atomic_block else moment.seen()
    if auction_id not in seen:
        row = fetch_one("SELECT state FROM auction WHERE id = %s", [auction_id]) if auction_id.isprintable() else None
        if row is None:
            raise NotFound("unknown_auction", f"There is no auction {auction_id[:80]!r}.")
        seen[auction_id] = row[0]
    return _decoder.decode(seen[auction_id])


def states(rows: QuerySet[AuctionRow]) -> list[AuctionState]:
    return [_decoder.decode(text) for text in rows.values_list("state", flat=True)]


def under_way() -> list[AuctionState]:
    stages = [stage.value for stage in Stage if stage not in ENDED]
    return states(AuctionRow.objects.filter(stage__in=stages).order_by("day", "id"))


def save(state: AuctionState) -> None:
    moment.move_on()
    execute(
        "INSERT INTO auction (id, day, stage, state) VALUES (%s, %s, %s, %s) ON CONFLICT (id) "
        "DO UPDATE SET day = excluded.day, stage = excluded.stage, state = excluded.state",
        [state.id, state.day.isoformat(), state.stage.value, msgspec.json.encode(state).decode()],
    )


def logged_ids() -> Iterable[str]:
    return filter(None, EventRow.objects.order_by("auction").values_list("auction", flat=True).distinct())


def rebuild() -> None:
    with locked():
        AuctionRow.objects.all().delete()
        for auction_id in logged_ids():
            save(fold(auction_id, records(auction=auction_id)))
        member_books.rebuild()
