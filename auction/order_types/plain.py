"""Plain orders: steps and slopes, of one period or a span, with or without a merit number.

They are the bulk of a book, so tallies, seals and fills have a quicker way for them.
"""

from collections.abc import Iterator, Sequence
from itertools import count

from msgspec.structs import replace

from auction.order_types.handler import (
    REPEATED,
    DoesNotFit,
    Feature,
    Figure,
    Handler,
    Leg,
    PeriodMap,
    Repricing,
    Rescaling,
    written,
)
from solver.case import Order, Side
from solver.order_types import PLAIN


class PlainHandler(Handler[Order]):
    order_type = PLAIN
    features = {
        "step": Feature("step orders", lambda order: order.price_full in (None, order.price)),
        "interpolated": Feature("interpolated orders", lambda order: order.price_full not in (None, order.price)),
        "span": Feature("orders that span several periods", lambda order: order.span > 1),
        "merit": Feature("merit orders", lambda order: order.merit is not None),
        "pun": Feature("PUN orders", lambda order: order.pun),
    }

    def legs(self, order: Order) -> Iterator[Leg]:
        for period in range(order.period, order.period + order.span):
            yield Leg(order.id, order.side, period, order.quantity_mw, order.price)

    def periods(self, order: Order, day_periods: int) -> Sequence[int]:
        return range(order.period, order.period + order.span)

    def sides(self, order: Order) -> Sequence[Side]:
        return (order.side,)

    def prices(self, order: Order) -> Iterator[Figure]:
        yield "`price`", order.price
        if order.price_full is not None:
            yield "`price_full`", order.price_full

    def quantities(self, order: Order) -> Iterator[Figure]:
        yield "`quantity`", order.quantity_mw

    def rescaled(self, order: Order, rescaling: Rescaling) -> Order:
        before, early = divmod((order.period - 1) * rescaling.file_minutes, rescaling.auction_minutes)
        span, late = divmod(order.span * rescaling.file_minutes, rescaling.auction_minutes)
        if early or late:
            raise DoesNotFit("covers only part of a period")
        return replace(order, period=before + 1, span=span, quantity_mw=order.quantity_mw * rescaling.to_mw)

    def repriced(self, order: Order, repricing: Repricing) -> Order:
        price = repricing.price(order.price, order.side)
        price_full = price if order.price_full is None else repricing.price(order.price_full, order.side)
        return replace(order, price=price, price_full=None if price_full == price else price_full)

    def moved(self, order: Order, periods: PeriodMap) -> Sequence[Order]:
        """One that lies wholly in a doubled hour stands twice. A longer one grows or shrinks with the day."""
        targets = [periods.targets(period) for period in self.periods(order, 0)]
        if all(len(own) == 2 for own in targets):
            first, second = targets[0]
            return [replace(order, period=first), replace(order, id=order.id + REPEATED, period=second)]
        covered = {target for own in targets for target in own}
        if not covered:
            return []
        # One that begins or ends inside a doubled hour falls in two parts, of which it keeps the longer.
        starts = sorted(period for period in covered if period - 1 not in covered)
        spans = {start: next(length for length in count(1) if start + length not in covered) for start in starts}
        start = max(starts, key=spans.__getitem__)
        return [replace(order, period=start, span=spans[start])]

    def conditions(self, order: Order, day_periods: int) -> Iterator[str]:
        if order.price_full is not None:
            yield f"whole at {written(order.price_full, 2)} EUR/MWh"
        if order.merit is not None:
            yield f"merit {order.merit}"
        if order.pun:
            yield "pays the PUN"
