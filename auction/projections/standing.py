"""The standing orders that have not been ended, and the auctions in which each is still to be placed."""

from typing import Any, NamedTuple

import msgspec

from auction.domain.members.events import (
    StandingOrderEnded,
    StandingOrderFailed,
    StandingOrderPlaced,
    StandingOrderStarted,
)
from auction.domain.members.standing import StandingOrder
from auction.domain.state import AuctionState
from auction.eventlog.reading import read_blob, records
from auction.models import EventRow
from auction.projections import auctions

Outcome = StandingOrderPlaced | StandingOrderFailed


class Due(NamedTuple):
    auction: str
    started: int  # the number of `event`
    event: StandingOrderStarted


def live(party: str | None = None) -> list[tuple[int, StandingOrderStarted]]:
    """Each with the number of the event that started it, the oldest first."""
    found: dict[tuple[str, str], tuple[int, StandingOrderStarted]] = {}
    for record in records(kind__in=(StandingOrderStarted.KIND, StandingOrderEnded.KIND), **_of(party)):
        event = record.event
        if isinstance(event, StandingOrderStarted):
            found[event.party, event.standing_order] = record.number, event
        elif isinstance(event, StandingOrderEnded):
            del found[event.party, event.standing_order]
    return list(found.values())


def order_of(started: StandingOrderStarted) -> StandingOrder:
    return msgspec.json.decode(read_blob(started.order_blob), type=StandingOrder)


def outcomes(auction_id: str, party: str | None = None) -> dict[int, Outcome]:
    """By the event that started each."""
    found = records(auction=auction_id, kind__in=(StandingOrderPlaced.KIND, StandingOrderFailed.KIND), **_of(party))
    return {event.started: event for record in found if isinstance(event := record.event, Outcome)}


def due(party: str | None = None) -> list[Due]:
    """Also where the gate has closed on one that was never tried, so that its member is told."""
    orders = live(party)
    found = []
    for state in auctions.under_way() if orders else ():
        if state.fallback and state.fallback.parent:
            continue  # a local auction takes over the orders that were placed
        tried = outcomes(state.id, party)
        untried = ((number, event) for number, event in orders if number not in tried and event.holds_on(state.day))
        found += [Due(state.id, number, event) for number, event in untried if _was_in_time(number, state)]
    return found


def last_started() -> int | None:
    return (
        EventRow.objects.filter(kind=StandingOrderStarted.KIND)
        .order_by("number")
        .values_list("number", flat=True)
        .last()
    )


def _was_in_time(started: int, state: AuctionState) -> bool:
    closes_at = min(state.closed_at or state.gate_closes_at, state.gate_closes_at)
    return EventRow.objects.filter(number=started, at__lt=closes_at).exists()


def _of(party: str | None) -> dict[str, Any]:
    return {"party": party} if party else {}
