"""Flexible orders: all or nothing, in one period that the auction chooses."""

from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from auction.order_types.handler import (
    ANY_PERIOD,
    DoesNotFit,
    Feature,
    Figure,
    Handler,
    Leg,
    PeriodMap,
    Repricing,
    Rescaling,
)
from solver.case import FlexibleOrder
from solver.order_types import FLEXIBLE


class FlexibleHandler(Handler[FlexibleOrder]):
    order_type = FLEXIBLE
    features = {"flexible": Feature("flexible orders")}
    auction_picks_periods = True

    def legs(self, order: FlexibleOrder) -> Iterator[Leg]:
        yield Leg(order.id, order.side, ANY_PERIOD, order.quantity_mw, order.price)

    def periods(self, order: FlexibleOrder, day_periods: int) -> Sequence[int]:
        return order.periods or range(1, day_periods + 1)

    def prices(self, order: FlexibleOrder) -> Iterator[Figure]:
        yield "`price`", order.price

    def quantities(self, order: FlexibleOrder) -> Iterator[Figure]:
        yield "`quantity`", order.quantity_mw

    def rescaled(self, order: FlexibleOrder, rescaling: Rescaling) -> FlexibleOrder:
        if rescaling.file_minutes != rescaling.auction_minutes:
            raise DoesNotFit("a flexible order lasts one of the auction's periods")
        return replace(order, quantity_mw=order.quantity_mw * rescaling.to_mw)

    def repriced(self, order: FlexibleOrder, repricing: Repricing) -> FlexibleOrder:
        return replace(order, price=repricing.price(order.price, order.side))

    def moved(self, order: FlexibleOrder, periods: PeriodMap) -> Sequence[FlexibleOrder]:
        if order.periods is None:
            return [order]
        allowed = tuple(sorted(target for period in order.periods for target in periods.targets(period)))
        return [replace(order, periods=allowed)] if allowed else []

    def conditions(self, order: FlexibleOrder, day_periods: int) -> Iterator[str]:
        choices = len(self.periods(order, day_periods))
        yield f"one of {choices:,} period{'s' * (choices != 1)}"
