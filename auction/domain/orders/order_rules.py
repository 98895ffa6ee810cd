"""What keeps orders fair to each other: a zone's tick, lot and order types, and the one source of merit numbers."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal

from auction.domain.market.setup import STEP_DECIMALS, OrderType, Party, Setup, ZoneSetup
from auction.domain.orders.books import Bid
from solver.case import Block, ComplexOrder, FlexibleOrder, Order

UNITS = 10**STEP_DECIMALS
Figure = tuple[str, float]  # where in the bid it stands, and its value
TYPE_NAMES: Mapping[OrderType, str] = {
    "step": "step orders",
    "interpolated": "interpolated orders",
    "span": "orders that span several periods",
    "merit": "merit orders",
    "pun": "PUN orders",
    "block": "blocks",
    "divisible_block": "divisible blocks",
    "linked_block": "linked blocks",
    "exclusive_block": "blocks in an exclusive group",
    "flexible": "flexible orders",
    "complex": "complex orders",
    "scalable_complex": "scalable complex orders",
}


def is_multiple(value: float, step: float) -> bool:
    """Exactly, as the decimal that was written: with any tolerance, a bid could undercut by less than it."""
    if not step:
        return True
    units = round(value * UNITS)
    return units / UNITS == value and units % round(step * UNITS) == 0


def written(value: float) -> str:
    """With every digit that tells it from its neighbours."""
    return f"{Decimal(repr(float(value))).normalize():,f}"


def prices_of(bid: Bid) -> Iterator[Figure]:
    if isinstance(bid, ComplexOrder):
        yield "`variable_term`", bid.variable_term
        yield from ((f"sub-order {sub.id!r}: `price`", sub.price) for sub in bid.orders)
        return
    yield "`price`", bid.price
    if isinstance(bid, Order) and bid.price_full is not None:
        yield "`price_full`", bid.price_full


def quantities_of(bid: Bid) -> Iterator[Figure]:
    if isinstance(bid, Block):
        yield from ((f"`quantities` in period {period}", mw) for period, mw in bid.quantities_mw.items())
    elif isinstance(bid, ComplexOrder):
        yield from ((f"sub-order {sub.id!r}: `quantity`", sub.quantity_mw) for sub in bid.orders)
        yield from ((f"`min_power` in period {period}", mw) for period, mw in bid.min_power_mw.items())
        for name, ramp_mw in (("`ramp_up`", bid.ramp_up_mw), ("`ramp_down`", bid.ramp_down_mw)):
            series = ramp_mw if isinstance(ramp_mw, tuple) else (ramp_mw,)
            yield from ((name, mw) for mw in dict.fromkeys(series) if mw is not None)
    else:
        yield "`quantity`", bid.quantity_mw


def types_of(bid: Bid) -> list[OrderType]:
    """A zone must allow each of them."""
    holds: dict[OrderType, object]
    if isinstance(bid, Order):
        is_sloped = bid.price_full not in (None, bid.price)
        holds = {"step": not is_sloped, "interpolated": is_sloped, "span": bid.span > 1}
        holds |= {"merit": bid.merit is not None, "pun": bid.pun}
    elif isinstance(bid, Block):
        holds = {"block": True, "divisible_block": bid.min_ratio < 1}
        holds |= {"linked_block": bid.parents, "exclusive_block": bid.exclusive_group}
    elif isinstance(bid, FlexibleOrder):
        holds = {"flexible": True}
    else:
        holds = {"complex": not bid.scalable, "scalable_complex": bid.scalable}
    return [name for name, is_one in holds.items() if is_one]


class OrderRules:
    """The rules for one exchange's bids. A bid in an unknown zone is another check's to refuse."""

    def __init__(self, setup: Setup, party: Party) -> None:
        self._zones = {zone.id: zone for zone in setup.zones}
        self._merit_exchange = setup.merit_exchange
        self._party = party

    def faults(self, bid: Bid) -> Iterator[str]:
        if isinstance(bid, Order) and (bid.merit is not None or bid.pun):
            yield from self._merit_faults()
        if (zone := self._zones.get(bid.zone)) is None:
            return
        if zone.order_types is not None:
            refused = (name for name in types_of(bid) if name not in zone.order_types)
            yield from (f"zone {zone.id} allows no {TYPE_NAMES[name]}" for name in refused)
        for name, price in prices_of(bid):
            is_bid_price = name != "`variable_term`"  # which is a cost, and 0 where there is none
            if cause := _off_tick(zone, price) or (is_bid_price and self._beyond_limits(price)):
                yield f"{name} is {written(price)} EUR/MWh, {cause}"
        for name, mw in quantities_of(bid):
            if cause := _off_lot(zone, mw):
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
        tick, lot_mw = zone.tick_in_force, zone.lot_in_force_mw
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


def _off_tick(zone: ZoneSetup, price: float) -> str | None:
    if is_multiple(price, zone.tick_in_force) or price in (zone.price_min, zone.price_max):
        return None
    return f"which is no multiple of the tick of {written(zone.tick_in_force)} in zone {zone.id}"


def _off_lot(zone: ZoneSetup, mw: float) -> str | None:
    if is_multiple(mw, zone.lot_in_force_mw):
        return None
    return f"which is no multiple of the lot of {written(zone.lot_in_force_mw)} in zone {zone.id}"
