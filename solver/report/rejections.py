"""The orders that are rejected though in the money, and by how many EUR/MWh."""

import math
from collections.abc import Iterator

from solver.case import Block, Case, ComplexOrder, sign_of
from solver.record import Record
from solver.result import Rejection
from solver.tolerances import SAME_PRICE, SAME_RATIO


def paradoxically_rejected(case: Case, record: Record) -> list[Rejection]:
    """The deepest first. A block whose exclusive group is full has lost to a sibling, which is no paradox."""
    found = [entry for entry in _rejections(case, record) if entry.depth > SAME_PRICE]
    return sorted(found, key=lambda entry: (-entry.depth, entry.id))


def _rejections(case: Case, record: Record) -> Iterator[Rejection]:
    ratios: dict[str | None, list[float]] = {}
    for block in case.blocks:
        ratios.setdefault(block.exclusive_group, []).append(record.block_ratios.get(block.id, 0.0))
    full = {group for group, parts in ratios.items() if group is not None and math.fsum(parts) > 1 - SAME_RATIO}
    for block in case.blocks:
        if block.id not in record.block_ratios and block.exclusive_group not in full:
            depth = _block_depth(case.loops[block.loop] if block.loop else [block], record.prices[block.zone])
            yield Rejection(id=block.id, kind="block", depth=round(depth, 9))
    for flexible in case.flexible_orders:
        if flexible.id not in record.flexible_periods:
            periods = flexible.periods or range(1, case.periods + 1)
            prices = record.prices[flexible.zone]
            depth = max(sign_of(flexible.side) * (prices[t - 1] - flexible.price) for t in periods)
            yield Rejection(id=flexible.id, kind="flexible", depth=round(depth, 9))
    active = set(record.active_complex_orders)
    for order in case.complex_orders:
        if order.id not in active:
            depth = _complex_depth(order, record.prices[order.zone], case.period_hours)
            yield Rejection(id=order.id, kind="complex", depth=round(depth, 9))


def _block_depth(loop: list[Block], prices: list[float]) -> float:
    """Surplus for each MWh. A block outside any loop is a loop of one."""
    total_mw = math.fsum(power_mw for block in loop for power_mw in block.quantities_mw.values())
    return math.fsum(
        sign_of(block.side) * (prices[period - 1] - block.price) * (power_mw / total_mw)
        for block in loop
        for period, power_mw in block.quantities_mw.items()
    )


def _complex_depth(order: ComplexOrder, prices: list[float], hours: float) -> float:
    """Income beyond its condition for each MWh, had it been active at these prices, gradients aside."""
    sign = sign_of(order.side)
    owed_mw = dict(order.min_power_mw)
    earned = []
    taken = []
    for sub in sorted(order.orders, key=lambda sub: (sign * sub.price, sub.id)):
        price = prices[sub.period - 1]
        owed = owed_mw.get(sub.period, 0.0)
        power_mw = sub.quantity_mw if sign * (price - sub.price) >= 0 else min(sub.quantity_mw, max(owed, 0.0))
        owed_mw[sub.period] = owed - power_mw
        earned.append(sign * (price - (sub.price if order.scalable else order.variable_term)) * power_mw * hours)
        taken.append(power_mw * hours)
    return (math.fsum(earned) - order.fixed_term_eur) / math.fsum(taken) if any(taken) else 0.0
