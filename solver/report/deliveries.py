"""What an order of each type trades, by a record or a result. Plain orders are too many for this, and have `fills`."""

from collections.abc import Callable, Iterator, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from solver.case import Block, Case, ComplexOrder, FlexibleOrder, Side, StorageOrder
from solver.order_types import (
    BLOCK,
    COMPLEX,
    FLEXIBLE,
    STORAGE,
    STRUCTURED_TYPES,
    AnyOrder,
    OrderType,
    orders_in,
    type_of,
)
from solver.record import Record
from solver.result import Result

Decisions = Record | Result


class Delivery(NamedTuple):
    id: str  # the order's, or its sub-order's
    side: Side
    period: int
    power_mw: float
    price: float  # its own


def deliveries_in(case: Case, decisions: Decisions) -> Iterator[tuple[AnyOrder, Delivery]]:
    for order in orders_in(case, STRUCTURED_TYPES):
        for delivery in DELIVERIES[type_of(order)](order, decisions):
            yield order, delivery


def _of_block(block: Block, decisions: Decisions) -> Iterator[Delivery]:
    if block.id in decisions.block_ratios:
        for period, power_mw in block.quantities_mw.items():
            yield Delivery(block.id, block.side, period, decisions.block_ratios[block.id] * power_mw, block.price)


def _of_flexible(order: FlexibleOrder, decisions: Decisions) -> Iterator[Delivery]:
    if order.id in decisions.flexible_periods:
        yield Delivery(order.id, order.side, decisions.flexible_periods[order.id], order.quantity_mw, order.price)


def _of_complex(order: ComplexOrder, decisions: Decisions) -> Iterator[Delivery]:
    fills_mw = decisions.fills_mw if isinstance(decisions, Record) else decisions.orders_mw
    for sub in order.orders:
        yield Delivery(sub.id, order.side, sub.period, fills_mw.get(sub.id, 0.0), sub.price)


def _of_storage(order: StorageOrder, decisions: Decisions) -> Iterator[Delivery]:
    if order.id in decisions.storage_schedules:
        schedule = decisions.storage_schedules[order.id]
        for period, (charge_mw, discharge_mw) in enumerate(
            zip(schedule.charge_mw, schedule.discharge_mw, strict=True), 1
        ):
            yield Delivery(order.id, "buy", period, charge_mw, 0.0)
            yield Delivery(order.id, "sell", period, discharge_mw, order.cost)


DELIVERIES: Mapping[OrderType, Callable[[Any, Decisions], Iterator[Delivery]]] = MappingProxyType(
    {BLOCK: _of_block, FLEXIBLE: _of_flexible, COMPLEX: _of_complex, STORAGE: _of_storage}
)
