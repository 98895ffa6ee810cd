"""Finding one's way: the auction that matters now, the days beside it, and the log from its newest event."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any, NamedTuple

from django.db.models import Q

from auction.domain.accounts.callers import Caller, Role
from auction.domain.fallbacks.decoupling import LOCAL
from auction.domain.log.records import Record
from auction.domain.state import ENDED, Stage
from auction.models import AuctionRow, EventRow
from auction.queries.audience import visible_to
from auction.queries.market.auctions import AuctionSummary
from auction.runtime import clock


class Neighbours(NamedTuple):
    earlier: str | None
    later: str | None


def current_auction() -> str | None:
    """The earliest that is under way and not long past, or else the latest."""
    ids = AuctionRow.objects.order_by("day", "id").values_list("id", flat=True)
    under_way = ids.filter(stage__in=[stage.value for stage in Stage if stage not in ENDED])
    return under_way.filter(day__gte=clock.now().date() - timedelta(days=1)).first() or ids.last()


def neighbours_of(caller: Caller, auction: AuctionSummary) -> Neighbours:
    """The public goes from one final result to the next."""
    rows = AuctionRow.objects.filter(stage=Stage.FINAL) if caller.role == Role.PUBLIC else AuctionRow.objects.all()
    ids = rows.order_by("id").values_list("id", flat=True)
    return Neighbours(ids.filter(id__lt=auction.id).last(), ids.filter(id__gt=auction.id).first())


def day_before(auction: AuctionSummary) -> str | None:
    rows = AuctionRow.objects.filter(day=auction.day - timedelta(days=1)).exclude(id__contains=LOCAL)
    return rows.order_by("id").values_list("id", flat=True).last()


def newest_events(caller: Caller, limit: int, leave_out: Sequence[str] = (), **filters: Any) -> list[Record]:
    """The newest first. A filter is on a column of `EventRow`, and one without a value is passed over."""
    wanted = Q(**{name: value for name, value in filters.items() if value})
    rows = EventRow.objects.filter(visible_to(caller), wanted).exclude(kind__in=leave_out).order_by("-number")
    return [Record(*row) for row in rows.values_list("text", "hash", "signature")[:limit]]
