"""What an order of each type trades under a record. Plain orders are too many for this, and have `fills`."""

from collections.abc import Callable, Iterator, Mapping
from types import MappingProxyType
from typing import Any

from solver.case import Block, ComplexOrder, FlexibleOrder, Side
from solver.order_types import BLOCK, COMPLEX, FLEXIBLE, OrderType
from solver.record import Record

Deliveries = Iterator[tuple[Side, int, float, float]]  # side, period, MW and the order's own price


def _of_block(block: Block, record: Record) -> Deliveries:
    if block.id in record.block_ratios:
        for period, power_mw in block.quantities_mw.items():
            yield block.side, period, record.block_ratios[block.id] * power_mw, block.price


def _of_flexible(order: FlexibleOrder, record: Record) -> Deliveries:
    if order.id in record.flexible_periods:
        yield order.side, record.flexible_periods[order.id], order.quantity_mw, order.price


def _of_complex(order: ComplexOrder, record: Record) -> Deliveries:
    for sub in order.orders:
        yield order.side, sub.period, record.fills_mw.get(sub.id, 0.0), sub.price


DELIVERIES: Mapping[OrderType, Callable[[Any, Record], Deliveries]] = MappingProxyType(
    {BLOCK: _of_block, FLEXIBLE: _of_flexible, COMPLEX: _of_complex}
)
