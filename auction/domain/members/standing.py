"""A standing order: the same orders for every delivery day, until it is ended."""

from datetime import date
from typing import Annotated

from msgspec import Meta
from msgspec.structs import replace

from auction.domain.market.setup import PartyId
from auction.domain.members.curves import CurveGrid
from auction.domain.members.other_days import moved_batch
from auction.order_types.batch import Batch
from auction.order_types.handler import PeriodMap
from solver.case import Entry

MAX_STANDING_ORDERS = 100  # of one member
Weekday = Annotated[int, Meta(ge=1, le=7)]  # 1 is Monday


class StandingOrder(Entry, frozen=True, kw_only=True):
    """It has a `batch` or `curves`, in the periods of a day of 24 hours and in the member's currency."""

    id: PartyId
    batch: Batch | None = None
    curves: CurveGrid | None = None
    first_day: date | None = None
    last_day: date | None = None
    weekdays: Annotated[tuple[Weekday, ...], Meta(min_length=1, max_length=7)] = (1, 2, 3, 4, 5, 6, 7)

    def moved(self, periods: PeriodMap) -> "StandingOrder":
        batch = self.batch and moved_batch(self.batch, periods)
        return replace(self, batch=batch, curves=self.curves and self.curves.moved(periods))
