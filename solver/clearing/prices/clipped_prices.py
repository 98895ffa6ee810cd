"""Rule 7: a price beyond its limit moves spans, divisible blocks and stores, but the clipped price judges them.

They are bounded at what they take when curtailment costs no more than the limit. On plain lines every valid result
is an optimum of that program, so there the bounds can be exact.
"""

from enum import IntEnum

import numpy as np

from solver.case import Floats, Ints
from solver.clearing.allocation import Allocation, allocate
from solver.clearing.curtailment_levels import best_level
from solver.clearing.lazy_rows import LazyRows
from solver.clearing.prices.conditions import span_means
from solver.clearing.prices.price_problem import own_ranges
from solver.model.market import Market
from solver.model.program import Box
from solver.model.relaxation import Relaxation
from solver.tolerances import EXACT_PRICE, SAME_MW, SAME_WELFARE


class Change(IntEnum):
    """Of a box."""

    NONE = 0
    EXACT = 1  # it still holds the selection's best valid result
    HEURISTIC = 2


def cap_spans(market: Market, relaxation: Relaxation, allocation: Allocation, box: Box) -> Change:
    """Cut back the orders with a span that the clipped prices cannot pay."""
    plain = market.plain
    grid = market.grid
    x = allocation.x
    curves = plain.span_curves
    dual = allocation.duals[: grid.cells]
    if not len(curves) or ((dual >= grid.floor - EXACT_PRICE) & (dual <= grid.ceiling + EXACT_PRICE)).all():
        return Change.NONE
    low, high = own_ranges(market, allocation)
    means = span_means(plain.cell[curves], plain.span[curves], grid.cells)
    sign = plain.sign[curves]
    best = np.zeros(len(plain.curves))
    best[curves] = np.where(sign > 0, means @ high, means @ low)
    _, least_mw, most_mw = plain.curves.at(curves, plain.snap(best, EXACT_PRICE)[curves])
    paid_mw = np.where(sign > 0, most_mw, least_mw)
    unpaid = sign * (x[curves] - paid_mw) > SAME_MW
    if not unpaid.any():
        return Change.NONE
    # Cutting back improves the prices of the other periods, which may pay for more than today's do.
    content = _at_clipped_prices(market, relaxation, box)
    exact = False
    if content is not None:
        helps = unpaid & (sign * (x - content)[curves] > SAME_MW)
        if helps.any():
            unpaid = helps
            paid_mw = content[curves]
            exact = (
                caps_are_exact(market) and (market.blocks.min_ratio == 1).all() and _overlap_none(market, curves[helps])
            )
    box.high[curves[unpaid & (sign > 0)]] = paid_mw[unpaid & (sign > 0)]
    box.low[curves[unpaid & (sign < 0)]] = paid_mw[unpaid & (sign < 0)]
    return Change.EXACT if exact else Change.HEURISTIC


def fix_ratios(market: Market, relaxation: Relaxation, allocation: Allocation, box: Box) -> Change:
    """Give the divisible blocks the ratios that the clipped prices call for."""
    blocks = market.blocks
    grid = market.grid
    dual = allocation.duals[: market.grid.cells]
    divisible = box.low[blocks.columns] < box.high[blocks.columns]
    if not (divisible & blocks.trade_in(grid.beyond_limit(dual))).any():
        return Change.NONE
    content = _at_clipped_prices(market, relaxation, box)
    if content is None:
        return Change.NONE
    box.low[blocks.columns[divisible]] = box.high[blocks.columns[divisible]] = content[blocks.columns[divisible]]
    exact = caps_are_exact(market) and not market.plain.has_spans and blocks.alone[divisible].all()
    return Change.EXACT if exact else Change.HEURISTIC


def hold_stores(market: Market, relaxation: Relaxation, allocation: Allocation, box: Box) -> Change:
    """Give the stores that may lose the schedules that the clipped prices call for. If one still loses, it idles."""
    storage = market.storage
    grid = market.grid
    dual = allocation.duals[: grid.cells]
    earned = storage.earnings(dual.clip(grid.floor, grid.ceiling), len(allocation.x)) @ allocation.x
    losing = earned < -SAME_WELFARE
    if not losing.any():
        return Change.NONE
    power = np.hstack([storage.charge, storage.discharge])
    is_free = np.asarray((box.low[power] < box.high[power]).any(axis=1))
    content = _at_clipped_prices(market, relaxation, box) if is_free[losing].any() else None
    schedule_mw = np.zeros(power.shape) if content is None else content[power] * is_free[:, None]
    box.low[power[losing]] = box.high[power[losing]] = schedule_mw[losing]
    return Change.HEURISTIC


def reject_spans(market: Market, allocation: Allocation, box: Box) -> Change:
    """Where a price stands at a limit, the orders with a span over it may be rejected, which may save a block."""
    plain = market.plain
    grid = market.grid
    curves = market.plain.span_curves
    at_limit = grid.at_limit(allocation.duals[: grid.cells])
    covering = span_means(plain.cell[curves], plain.span[curves], grid.cells) @ at_limit > 0
    rejected = curves[covering & (np.abs(allocation.x[curves]) > SAME_MW)]
    box.low[rejected] = box.high[rejected] = 0.0
    return Change.HEURISTIC if len(rejected) else Change.NONE


def _at_clipped_prices(market: Market, relaxation: Relaxation, box: Box) -> Floats | None:
    """Of the allocations with the most welfare at any curtailment, one with the least."""
    program = market.program
    scarcity = market.scarcity
    box = box.copy()
    scarcity.restrict(box, scarcity.unlimited)
    free = allocate(relaxation, box)
    if free is None:
        return None
    if not free.x[scarcity.columns].any():
        return free.x
    face = free.at_the_money()
    # A level may reopen curtailment that loses welfare. The priced rows leave no room for it, with all else fixed.
    level = best_level(scarcity, program, face, relaxation.work)
    if level is None:
        return None
    scarcity.restrict(face, level)
    least = LazyRows(program, relaxation.work).solve(program.constraints(face))
    return None if least is None else least.clip(box.low, box.high)


def caps_are_exact(market: Market) -> bool:
    """Is everything but spans content at the clipped prices of a valid result, whichever of equal volumes it has?"""
    return market.preserved.clipped_optimum and bool(np.all(market.preserved.full_lines))


def _overlap_none(market: Market, curves: Ints) -> bool:
    """Has each of these curves its periods to itself, among all orders with a span?"""
    plain = market.plain
    periods = market.grid.periods
    takers = market.plain.taker_span > 1
    first = np.append(plain.cell[plain.span_curves], plain.taker_cell[takers]) % periods
    covering = span_means(first, np.append(plain.span[plain.span_curves], plain.taker_span[takers]), periods) > 0
    shared = np.asarray(covering.sum(axis=0)).ravel() > 1
    return not (span_means(plain.cell[curves] % periods, plain.span[curves], periods) @ shared).any()
