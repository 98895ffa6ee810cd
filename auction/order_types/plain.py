"""Plain orders: steps and slopes, of one period or a span, with or without a merit number.

They are the bulk of a book, so tallies, seals and fills have a quicker way for them.
"""

from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from auction.order_types.handler import DoesNotFit, Feature, Figure, Handler, Leg, Rescaling, written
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

    def conditions(self, order: Order, day_periods: int) -> Iterator[str]:
        if order.price_full is not None:
            yield f"whole at {written(order.price_full, 2)} EUR/MWh"
        if order.merit is not None:
            yield f"merit {order.merit}"
        if order.pun:
            yield "pays the PUN"
