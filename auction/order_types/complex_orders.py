"""Complex orders: sub-orders under a minimum income, a load gradient or a least power."""

from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from auction.order_types.handler import (
    REPEATED,
    DoesNotFit,
    Feature,
    Figure,
    Handler,
    Leg,
    PeriodMap,
    Rename,
    Repricing,
    Rescaling,
    figures_of,
    written,
)
from solver.case import ComplexOrder, SubOrder
from solver.order_types import COMPLEX


class ComplexHandler(Handler[ComplexOrder]):
    order_type = COMPLEX
    features = {
        "complex": Feature("complex orders", lambda order: not order.scalable),
        "scalable_complex": Feature("scalable complex orders", lambda order: order.scalable),
    }

    def legs(self, order: ComplexOrder) -> Iterator[Leg]:
        for sub in order.orders:
            yield Leg(sub.id, order.side, sub.period, sub.quantity_mw, sub.price)

    def sub_orders(self, order: ComplexOrder) -> Sequence[SubOrder]:
        return order.orders

    def prices(self, order: ComplexOrder) -> Iterator[Figure]:
        for sub in order.orders:
            yield f"sub-order {sub.id!r}: `price`", sub.price

    def costs(self, order: ComplexOrder) -> Iterator[Figure]:
        yield "`variable_term`", order.variable_term

    def quantities(self, order: ComplexOrder) -> Iterator[Figure]:
        for sub in order.orders:
            yield f"sub-order {sub.id!r}: `quantity`", sub.quantity_mw
        for period, power_mw in order.min_power_mw.items():
            yield f"`min_power` in period {period}", power_mw
        yield from figures_of("`ramp_up`", order.ramp_up_mw)
        yield from figures_of("`ramp_down`", order.ramp_down_mw)

    def renamed(self, order: ComplexOrder, rename: Rename) -> ComplexOrder:
        subs = tuple(replace(sub, id=rename(sub.id)) for sub in order.orders)
        return replace(order, id=rename(order.id), orders=subs)

    def rescaled(self, order: ComplexOrder, rescaling: Rescaling) -> ComplexOrder:
        if rescaling.file_minutes != rescaling.auction_minutes:
            raise DoesNotFit("a complex order's steps last one of the auction's periods")
        subs = tuple(replace(sub, quantity_mw=sub.quantity_mw * rescaling.to_mw) for sub in order.orders)
        return replace(order, orders=subs)

    def repriced(self, order: ComplexOrder, repricing: Repricing) -> ComplexOrder:
        term = order.variable_term
        return replace(
            order,
            orders=tuple(replace(sub, price=repricing.price(sub.price, order.side)) for sub in order.orders),
            fixed_term_eur=repricing.amount(order.fixed_term_eur, "sell"),  # it must be earned, on either side
            variable_term=repricing.cost(term, "sell") or repricing.cost(abs(term), "sell"),  # 0 would be no condition
        )

    def moved(self, order: ComplexOrder, periods: PeriodMap) -> Sequence[ComplexOrder]:
        """A repeated hour is the day's fourth, and so too late for a scheduled stop."""
        subs = []
        for sub in order.orders:
            targets = periods.targets(sub.period)
            subs += [replace(sub, period=period) for period in targets[:1]]
            subs += [replace(sub, id=sub.id + REPEATED, period=period, scheduled_stop=False) for period in targets[1:]]
        moved = replace(
            order,
            orders=tuple(subs),
            ramp_up_mw=order.ramp_up_mw and periods.series(order.ramp_up_mw),
            ramp_down_mw=order.ramp_down_mw and periods.series(order.ramp_down_mw),
            min_power_mw=periods.profile(order.min_power_mw),
        )
        return [moved] if subs else []

    def conditions(self, order: ComplexOrder, day_periods: int) -> Iterator[str]:
        yield f"{len(order.orders):,} sub-order{'s' * (len(order.orders) != 1)}"
        if order.fixed_term_eur:
            yield f"fixed term {written(order.fixed_term_eur)} EUR"
        if order.variable_term:
            yield f"variable term {written(order.variable_term, 2)} EUR/MWh"
        if order.has_gradient:
            yield "load gradient"
        if order.min_power_mw:
            yield "least power"
        if order.scalable:
            yield "scalable"
