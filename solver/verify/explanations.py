"""The fields that explain a result, where it has them: surplus, volumes, congestion prices and rejections."""

from collections.abc import Iterator, Sequence

import numpy as np

from solver.case import Floats, sign_of
from solver.result import Rejection, Surplus, Table, Volumes
from solver.verify.blocks import block_margin, stand_alone_blocks
from solver.verify.outcome import BUY, SELL, Outcome
from solver.verify.violation import TOLERANCE_MW, TOLERANCE_RATIO, TOLERANCE_SHADOW, Violation, number, where

RULE = "explanation"


def check_explanations(outcome: Outcome) -> Iterator[Violation]:
    result = outcome.result
    if result.surplus_eur is not None:
        yield from _surplus(outcome, result.surplus_eur)
    if result.traded_mw is not None:
        yield from _volumes(outcome, "traded", result.traded_mw, outcome.ledger[0])
    if result.curtailed_mw is not None:
        rejected_mw = (outcome.case.orders.quantity_mw - outcome.taken_mw) * outcome.price_taking
        yield from _volumes(outcome, "curtailed", result.curtailed_mw, outcome.sum_orders(rejected_mw))
    if result.congestion_prices:
        yield from _congestion_prices(outcome)
    if result.paradoxically_rejected is not None:
        yield from _rejections(outcome, result.paradoxically_rejected)


def _compare(
    outcome: Outcome, field: str, table: Table, names: Sequence[str], true: Floats, tolerance: Floats | float
) -> Iterator[Violation]:
    stated = outcome.table(table, names)
    for row, t in where(np.abs(stated - true) > tolerance + 1e-9 * np.abs(true)):
        text = f"is {number(stated[row, t])}, but the result gives {number(true[row, t])}"
        yield Violation(RULE, f"`{field}` of {names[row]!r} in period {t + 1} {text}")


def _volumes(outcome: Outcome, field: str, volumes: Volumes, true_mw: Floats) -> Iterator[Violation]:
    yield from _compare(outcome, f"{field}.buy", volumes.buy, outcome.zone_ids, true_mw[BUY], TOLERANCE_MW)
    yield from _compare(outcome, f"{field}.sell", volumes.sell, outcome.zone_ids, true_mw[SELL], TOLERANCE_MW)


def _surplus(outcome: Outcome, surplus: Surplus) -> Iterator[Violation]:
    case = outcome.case
    zones = outcome.zone_ids
    (volume_mw, cost_eur) = outcome.ledger
    value = outcome.prices * case.period_hours  # EUR for one MW
    tolerance_eur = 0.01 + TOLERANCE_MW * float(np.abs(value).max())
    stored_mw = np.zeros(value.shape)  # a storage order counts as a producer, also when it buys
    for order in case.storage_orders:
        stored_mw[case.zone_index[order.zone]] += outcome.schedule_mw(order)[BUY]
    consumers = (stored_mw - volume_mw[BUY]) * value - cost_eur[BUY]
    producers = (volume_mw[SELL] - stored_mw) * value - cost_eur[SELL]
    lines = (
        outcome.forward_mw * outcome.forward_rent + outcome.backward_mw * outcome.backward_rent
    ) * case.period_hours
    rent = -outcome.regional_mw * value
    regions = outcome.stack(rent[[case.zone_index[z] for z in region.zones]].sum(axis=0) for region in case.regions)
    region_ids = [region.id for region in case.regions]
    yield from _compare(outcome, "surplus.consumers", surplus.consumers, zones, consumers, tolerance_eur)
    yield from _compare(outcome, "surplus.producers", surplus.producers, zones, producers, tolerance_eur)
    yield from _compare(outcome, "surplus.lines", surplus.lines, outcome.line_ids, lines, tolerance_eur)
    yield from _compare(outcome, "surplus.regions", surplus.regions, region_ids, regions, tolerance_eur)


def _congestion_prices(outcome: Outcome) -> Iterator[Violation]:
    """The rent of one more MW, where a capacity binds. Ramps, limits, clipped prices and burning hide it."""
    flows_mw = outcome.flows_mw
    table = outcome.result.congestion_prices
    rising = np.where(flows_mw < -TOLERANCE_MW, -outcome.backward_rent, outcome.forward_rent)
    falling = np.where(flows_mw > TOLERANCE_MW, -outcome.forward_rent, outcome.backward_rent)
    worth = np.maximum(rising, 0) * (flows_mw >= outcome.highest_flow_mw - TOLERANCE_MW)
    worth -= np.maximum(falling, 0) * (flows_mw <= outcome.lowest_flow_mw + TOLERANCE_MW)
    unclear = outcome.at_limit | outcome.may_part
    hidden = unclear[outcome.source] | unclear[outcome.sink] | outcome.tied_lines[:, None]
    hidden |= outcome.forward_rent + outcome.backward_rent > TOLERANCE_SHADOW
    hidden |= (flows_mw != 0) & (np.abs(flows_mw) <= TOLERANCE_MW)  # such a flow may count as running, or as idle
    tolerance = np.where(hidden, np.inf, TOLERANCE_SHADOW)
    yield from _compare(outcome, "congestion_prices", table, outcome.line_ids, worth, tolerance)


def _rejections(outcome: Outcome, listed: list[Rejection]) -> Iterator[Violation]:
    case = outcome.case
    result = outcome.result
    depths: dict[tuple[str, str], float | None] = {
        ("complex", order.id): None for order in case.complex_orders if not outcome.is_active(order)
    }
    for block in case.blocks:
        if result.block_ratios.get(block.id, 0) <= TOLERANCE_RATIO:
            depths["block", block.id] = block_margin(case, block, result.prices)
    for order in case.flexible_orders:
        if order.id not in result.flexible_periods:
            prices = (result.prices[order.zone][t - 1] for t in order.periods or range(1, case.periods + 1))
            depths["flexible", order.id] = max(sign_of(order.side) * (price - order.price) for price in prices)
    for entry in listed:
        start = f"`paradoxically_rejected` lists {entry.id!r}"
        depth = depths.get((entry.kind, entry.id))
        if (entry.kind, entry.id) not in depths:
            yield Violation(RULE, f"{start}, which is not a rejected {entry.kind} order")
        elif depth is not None and not abs(depth - entry.depth) <= TOLERANCE_SHADOW:
            yield Violation(
                RULE, f"{start} at a depth of {entry.depth}, but it is {number(depth)} EUR/MWh in the money"
            )
        elif not entry.depth >= 0:
            yield Violation(RULE, f"{start} at a depth of {entry.depth}, which is not in the money")
    due = {block.id for block in stand_alone_blocks(case)} | {order.id for order in case.flexible_orders}
    due -= {entry.id for entry in listed}
    for (_, name), depth in depths.items():
        if name in due and depth is not None and depth > TOLERANCE_SHADOW:
            yield Violation(RULE, f"`paradoxically_rejected` lacks {name!r}, {number(depth)} EUR/MWh in the money")
