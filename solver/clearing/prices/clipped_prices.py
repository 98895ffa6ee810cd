"""Rule 7: a price beyond its limit moves spans and divisible blocks, which are then judged at the cut price.

They are bounded at what they take when curtailment costs no more than the limit. On plain lines every valid result
is an optimum of that program, so there the bounds can be exact.
"""

from enum import IntEnum

import numpy as np

from solver.backends.linear import solve_linear
from solver.case import Floats, Ints
from solver.clearing.allocation import Allocation, allocate
from solver.clearing.curtailment_levels import best_level, feasibility_problem
from solver.clearing.prices.conditions import span_means
from solver.clearing.prices.face import room_at_the_money
from solver.clearing.prices.price_problem import own_ranges
from solver.model.market import Market
from solver.model.program import Box
from solver.model.relaxation import Relaxation
from solver.tolerances import EXACT_PRICE, SAME_MW


class Change(IntEnum):
    """Of a box."""

    NONE = 0
    EXACT = 1  # it still holds the selection's best valid result
    HEURISTIC = 2


def cap_spans(market: Market, relaxation: Relaxation, allocation: Allocation, box: Box) -> Change:
    """Cut back the orders with a span that the cut prices cannot pay."""
    book, grid, x = market.book, market.grid, allocation.x
    curves, dual = book.span_curves, allocation.duals[: grid.nodes]
    if not len(curves) or ((dual >= grid.floor - EXACT_PRICE) & (dual <= grid.ceiling + EXACT_PRICE)).all():
        return Change.NONE
    low, high = own_ranges(market, allocation)
    means, sign = span_means(book.node[curves], book.span[curves], grid.nodes), book.sign[curves]
    best = np.zeros(len(book.curves))
    best[curves] = np.where(sign > 0, means @ high, means @ low)
    _, least_mw, most_mw = book.curves.at(curves, book.snap(best, EXACT_PRICE)[curves])
    paid_mw = np.where(sign > 0, most_mw, least_mw)
    unpaid = sign * (x[curves] - paid_mw) > SAME_MW
    if not unpaid.any():
        return Change.NONE
    curves, sign, caps_mw, exact = curves[unpaid], sign[unpaid], paid_mw[unpaid], False
    # Cutting back improves the prices of the other periods, which may pay for more than today's do.
    if (content := _at_cut_prices(market, relaxation, box)) is not None:
        helps = sign * (x - content)[curves] > SAME_MW
        if exact := bool(helps.any()):
            curves, sign, caps_mw = curves[helps], sign[helps], content[curves[helps]]
    box.high[curves[sign > 0]], box.low[curves[sign < 0]] = caps_mw[sign > 0], caps_mw[sign < 0]
    exact = exact and _is_plain(market) and (market.blocks.min_ratio == 1).all() and _overlap_none(market, curves)
    return Change.EXACT if exact else Change.HEURISTIC


def fix_ratios(market: Market, relaxation: Relaxation, allocation: Allocation, box: Box) -> Change:
    """Give the divisible blocks the ratios that the cut prices call for."""
    blocks, grid, dual = market.blocks, market.grid, allocation.duals[: market.grid.nodes]
    divisible = box.low[blocks.columns] < box.high[blocks.columns]
    if not (divisible & (blocks.weights @ grid.beyond_limit(dual) > 0)).any():
        return Change.NONE
    if (content := _at_cut_prices(market, relaxation, box)) is None:
        return Change.NONE
    box.low[blocks.columns[divisible]] = box.high[blocks.columns[divisible]] = content[blocks.columns[divisible]]
    exact = _is_plain(market) and not market.book.has_spans and blocks.alone[divisible].all()
    return Change.EXACT if exact else Change.HEURISTIC


def reject_spans(market: Market, allocation: Allocation, box: Box) -> Change:
    """Where a price stands at a limit, the orders with a span over it may be rejected, which may save a block."""
    book, grid, curves = market.book, market.grid, market.book.span_curves
    at_limit = grid.at_limit(allocation.duals[: grid.nodes])
    covering = span_means(book.node[curves], book.span[curves], grid.nodes) @ at_limit > 0
    rejected = curves[covering & (np.abs(allocation.x[curves]) > SAME_MW)]
    box.low[rejected] = box.high[rejected] = 0.0
    return Change.HEURISTIC if len(rejected) else Change.NONE


def _at_cut_prices(market: Market, relaxation: Relaxation, box: Box) -> Floats | None:
    """Of the allocations with the most welfare at any curtailment, one with the least."""
    program, scarcity, box = market.program, market.scarcity, box.copy()
    scarcity.restrict(box, scarcity.unlimited)
    if (free := allocate(relaxation, box)) is None:
        return None
    if not free.x[scarcity.columns].any():
        return free.x
    low, high = room_at_the_money(free, free.reduced / program.size_mw, program.curve_prices(free.reduced))
    priced = np.abs(free.duals) > EXACT_PRICE
    face = Box(low, high, *(np.where(priced, free.activity, bound) for bound in (box.row_low, box.row_high)))
    # A level may reopen curtailment that loses welfare. The priced rows leave no room for it, with all else fixed.
    if (level := best_level(scarcity, program, face, relaxation.work)) is None:
        return None
    scarcity.restrict(face, level)
    least = solve_linear(feasibility_problem(program, face), relaxation.work)
    return None if least is None else least[0].clip(box.low, box.high)


def _is_plain(market: Market) -> bool:
    """Is everything but spans content at the cut prices of a valid result, whichever of equal volumes it has?"""
    orders = market.complex
    if market.regions or market.pun.count or market.rules.check_published_prices or market.network.has_ramps:
        return False
    if orders.optional.any() or orders.has_gradient.any() or (market.blocks.min_ratio == 0).any():
        return False
    return bool(market.network.plain_lines(market.grid)[0].all())


def _overlap_none(market: Market, curves: Ints) -> bool:
    """Has each of these curves its periods to itself, among all orders with a span?"""
    book, periods, takers = market.book, market.grid.periods, market.book.taker_span > 1
    first = np.append(book.node[book.span_curves], book.taker_node[takers]) % periods
    covering = span_means(first, np.append(book.span[book.span_curves], book.taker_span[takers]), periods) > 0
    shared = np.asarray(covering.sum(axis=0)).ravel() > 1
    return not (span_means(book.node[curves] % periods, book.span[curves], periods) @ shared).any()
