"""What a study asks: the changes that are made to each of its days."""

from collections.abc import Iterator
from typing import Annotated, NamedTuple

from msgspec import Meta, field

from solver.case import (
    NO_LIMIT_MW,
    Block,
    Charge,
    CurtailmentPenalty,
    Entry,
    Id,
    Line,
    Period,
    Power,
    Price,
    Quantity,
    Series,
    Side,
    StorageOrder,
)

MAX_CHANGES = 10_000
MAX_ADDITIONS = 1000
RULES = ("curtailment_penalty", "local_matching", "max_delta_p", "check_published_prices")
Percent = Annotated[float, Meta(ge=-100, le=1e6)]


class Shift(NamedTuple):
    """How a capacity or a RAM changes. The parts that are given act in this order."""

    new_mw: float | None
    percent: float | None
    added_mw: float | None

    @property
    def is_empty(self) -> bool:
        return all(part is None for part in self)

    def applied_to(self, old_mw: float) -> float:
        """A negative limit forces a flow. So no percentage changes one, and taking MW away stops at 0."""
        value_mw = old_mw if self.new_mw is None else self.new_mw
        value_mw += max(value_mw, 0.0) * (self.percent or 0) / 100
        value_mw = max(value_mw + (self.added_mw or 0), min(value_mw, 0.0))
        return round(min(value_mw, NO_LIMIT_MW), 9)


class CapacityChange(Entry, frozen=True):
    """A direction gets a new capacity, or its own is changed by a percentage or by MW."""

    line: Id
    forward_mw: Power | None = field(default=None, name="forward")
    backward_mw: Power | None = field(default=None, name="backward")
    periods: tuple[Period, ...] | None = None  # None for all
    forward_added_mw: Power | None = field(default=None, name="forward_added")
    backward_added_mw: Power | None = field(default=None, name="backward_added")
    forward_percent: Percent | None = None
    backward_percent: Percent | None = None

    @property
    def forward(self) -> Shift:
        return Shift(self.forward_mw, self.forward_percent, self.forward_added_mw)

    @property
    def backward(self) -> Shift:
        return Shift(self.backward_mw, self.backward_percent, self.backward_added_mw)


class MarginChange(Entry, frozen=True):
    """A flow-based constraint gets a new RAM, or its own is changed by a percentage or by MW."""

    region: Id
    constraint: Id
    ram_mw: Power | None = field(default=None, name="ram")
    periods: tuple[Period, ...] | None = None
    ram_added_mw: Power | None = field(default=None, name="ram_added")
    ram_percent: Percent | None = None

    @property
    def ram(self) -> Shift:
        return Shift(self.ram_mw, self.ram_percent, self.ram_added_mw)


class AddedOrder(Entry, frozen=True):
    """A plain order in each of its periods, or in every period of the day."""

    zone: Id
    side: Side
    quantity_mw: Quantity = field(name="quantity")
    price: Price
    periods: tuple[Period, ...] | None = None


class Scenario(Entry, frozen=True):
    """What is to be different. Orders are named as in the case: `exchange:id`."""

    without_orders: Annotated[tuple[Id, ...], Meta(max_length=MAX_CHANGES)] = ()
    without_exchanges: Annotated[tuple[Id, ...], Meta(max_length=MAX_CHANGES)] = ()
    capacities: Annotated[tuple[CapacityChange, ...], Meta(max_length=MAX_CHANGES)] = ()
    margins: Annotated[tuple[MarginChange, ...], Meta(max_length=MAX_CHANGES)] = ()
    intuitive: bool | None = None
    curtailment_penalty: CurtailmentPenalty | None = None
    local_matching: bool | None = None
    max_delta_p: Charge | None = None
    check_published_prices: bool | None = None
    time_limit_s: Annotated[float, Meta(ge=0, le=86_400)] | None = None  # None for that of each day's run
    lines: Annotated[tuple[Line, ...], Meta(max_length=MAX_ADDITIONS)] = ()
    orders: Annotated[tuple[AddedOrder, ...], Meta(max_length=MAX_ADDITIONS)] = ()
    blocks: Annotated[tuple[Block, ...], Meta(max_length=MAX_ADDITIONS)] = ()
    storage_orders: Annotated[tuple[StorageOrder, ...], Meta(max_length=MAX_ADDITIONS)] = ()

    @property
    def rules(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in RULES if getattr(self, name) is not None}

    @property
    def named_periods(self) -> dict[str, set[int]]:
        """By the list that names them."""
        found = {
            name: {period for one in getattr(self, name) for period in one.periods or ()}
            for name in ("capacities", "margins", "orders")
        }
        return found | {"blocks": {period for block in self.blocks for period in block.quantities_mw}}


def describe(scenario: Scenario) -> str:
    """Empty where the scenario changes nothing."""
    return "; ".join([*_of_network(scenario), *_of_orders(scenario), *_of_rules(scenario)])


def _of_network(scenario: Scenario) -> Iterator[str]:
    for change in scenario.capacities:
        given = [f"{words} forward" for words in _amounts(change.forward)]
        given += [f"{words} backward" for words in _amounts(change.backward)]
        yield f"{' and '.join(given)} on line {change.line}{_when(change.periods)}"
    for margin in scenario.margins:
        amounts = " and ".join(_amounts(margin.ram))
        yield f"a margin of {amounts} on {margin.constraint} of {margin.region}{_when(margin.periods)}"
    for line in scenario.lines:
        sizes = f"{_size(line.capacity_forward_mw)} forward and {_size(line.capacity_backward_mw)} backward"
        yield f"a new line from {line.from_zone} to {line.to_zone}, with {sizes}"


def _of_orders(scenario: Scenario) -> Iterator[str]:
    if scenario.without_orders:
        yield f"without the order {scenario.without_orders[0]}{_others(scenario.without_orders)}"
    yield from (f"without the exchange {party}" for party in scenario.without_exchanges)
    for order in scenario.orders[:1]:
        terms = f"{order.side} {_size(order.quantity_mw)} in {order.zone} at {order.price:,.10g} EUR/MWh"
        yield f"a new order to {terms}{_when(order.periods)}{_others(scenario.orders)}"
    for block in scenario.blocks[:1]:
        yield f"a new block {block.id} in {block.zone}{_others(scenario.blocks)}"
    for store in scenario.storage_orders[:1]:
        yield f"a new store of {store.energy_mwh:,.10g} MWh in {store.zone}{_others(scenario.storage_orders)}"


def _of_rules(scenario: Scenario) -> Iterator[str]:
    if scenario.intuitive is not None:
        yield f"{'intuitive' if scenario.intuitive else 'plain'} flow-based coupling"
    yield from (f"{name} = {value}" for name, value in scenario.rules.items())


def _amounts(shift: Shift) -> Iterator[str]:
    if shift.new_mw is not None:
        yield _size(shift.new_mw)
    for amount, unit in ((shift.percent, "%"), (shift.added_mw, " MW")):
        if amount is not None:
            yield f"{abs(amount):,.10g}{unit} {'less' if amount < 0 else 'more'}"


def _size(mw: Series) -> str:
    return f"up to {max(mw, default=0):,.10g} MW" if isinstance(mw, tuple) else f"{mw:,.10g} MW"


def _when(periods: tuple[int, ...] | None) -> str:
    if not periods:
        return ""
    if len(periods) > 2 and periods == tuple(range(periods[0], periods[-1] + 1)):
        return f" in periods {periods[0]} to {periods[-1]}"
    return f" in period {', '.join(map(str, periods))}"


def _others(entries: tuple[object, ...]) -> str:
    return f" and {len(entries) - 1:,} more" if entries[1:] else ""
