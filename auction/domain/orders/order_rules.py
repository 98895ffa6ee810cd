"""What keeps orders fair to each other: a zone's tick, lot and order types, and the one source of merit numbers."""

from collections.abc import Iterator, Sequence

from auction.domain.market.setup import STEP_DECIMALS, Party, Setup, ZoneSetup
from auction.order_types import handler_of
from auction.order_types.handler import written
from solver.case import Order
from solver.order_types import AnyOrder

UNITS = 10**STEP_DECIMALS


def is_multiple(value: float, step: float) -> bool:
    """Exactly, as the decimal that was written: with any tolerance, an order could undercut by less than it."""
    if not step:
        return True
    units = round(value * UNITS)
    return units / UNITS == value and units % round(step * UNITS) == 0


def nearest_multiple(value: float, step: float) -> float:
    return round(round(value / step) * step if step else value, STEP_DECIMALS)


class OrderRules:
    """The rules for one exchange's orders. An order in an unknown zone is another check's to refuse."""

    def __init__(self, setup: Setup, party: Party) -> None:
        self._zones = {zone.id: zone for zone in setup.zones}
        self._merit_exchange = setup.merit_exchange
        self._party = party

    def faults(self, order: AnyOrder) -> Iterator[str]:
        if isinstance(order, Order) and (order.merit is not None or order.pun):
            yield from self._merit_faults()
        zone = self._zones.get(order.zone)
        if zone is None:
            return
        handler = handler_of(order)
        if zone.order_types is not None:
            for name, feature in handler.features.items():
                if name not in zone.order_types and feature.is_in(order):
                    yield f"zone {zone.id} allows no {feature.words}"
        for name, cost in handler.costs(order):
            if cause := off_tick(zone, cost):
                yield f"{name} is {written(cost)} EUR/MWh, {cause}"
        for name, price in handler.prices(order):
            if cause := off_tick(zone, price) or self._beyond_limits(price):
                yield f"{name} is {written(price)} EUR/MWh, {cause}"
        for name, mw in handler.quantities(order):
            if cause := off_lot(zone, mw):
                yield f"{name} is {written(mw)} MW, {cause}"

    def surely_allow(self, orders: Sequence[Order]) -> bool:
        """Quickly, for a whole book: each distinct value is judged once. Where in doubt, ask for the `faults`."""
        by_zone: dict[str, list[Order]] = {}
        for order in orders:
            by_zone.setdefault(order.zone, []).append(order)
        return all(self._allow_in(self._zones[name], own) for name, own in by_zone.items() if name in self._zones)

    def _allow_in(self, zone: ZoneSetup, orders: list[Order]) -> bool:
        prices = {order.price for order in orders}
        prices |= {order.price_full for order in orders if order.price_full is not None}
        quantities_mw = {order.quantity_mw for order in orders}
        of_each_type = {(o.price_full in (None, o.price), o.span > 1, o.merit is None, o.pun): o for o in orders}
        tick = zone.tick_in_force
        lot_mw = zone.lot_in_force_mw
        return (
            all(is_multiple(price, tick) for price in prices)
            and all(is_multiple(mw, lot_mw) for mw in quantities_mw)
            and not (self._beyond_limits(min(prices)) or self._beyond_limits(max(prices)))
            and not any(any(self.faults(order)) for order in of_each_type.values())
        )

    def _merit_faults(self) -> Iterator[str]:
        if self._merit_exchange is None:
            yield "the market takes no merit numbers or PUN orders, because its set-up names no exchange for them"
        elif self._merit_exchange != self._party.id:
            yield f"merit numbers and PUN orders come only from {self._merit_exchange}"

    def _beyond_limits(self, price: float) -> str | None:
        limits = self._party.limits
        if limits.price_min is not None and price < limits.price_min:
            return f"below the limit of {written(limits.price_min)} that is set for {self._party.id}"
        if limits.price_max is not None and price > limits.price_max:
            return f"above the limit of {written(limits.price_max)} that is set for {self._party.id}"
        return None


def off_tick(zone: ZoneSetup, price: float) -> str | None:
    if is_multiple(price, zone.tick_in_force) or price in (zone.price_min, zone.price_max):
        return None
    return f"which is no multiple of the tick of {written(zone.tick_in_force)} in zone {zone.id}"


def off_lot(zone: ZoneSetup, mw: float) -> str | None:
    if is_multiple(mw, zone.lot_in_force_mw):
        return None
    return f"which is no multiple of the lot of {written(zone.lot_in_force_mw)} in zone {zone.id}"
