"""Rule 3: no inactive order stays out that is in the money and could be activated alone."""

from functools import partial

import numpy as np

from solver.clearing.selection import Clearing, Solution
from solver.model.states import OFF, ON
from solver.search.incumbent import is_no_worse
from solver.tolerances import SAME_WELFARE
from solver.work import NumericalFailure

SIDE_BY_SIDE = 4  # trials in a large book, however many threads there are
SURELY_LESS = 1.0  # EUR an hour


def reinsert(clearing: Clearing, solution: Solution) -> Solution:
    """Each success activates one more order, so this ends."""
    while (better := _one_more(clearing, solution)) is not None:
        solution = better
    return solution


def _one_more(clearing: Clearing, solution: Solution) -> Solution | None:
    market = clearing.market
    orders = clearing.market.complex
    inactive = solution.states[market.of_complex] == OFF
    if not inactive.any():
        return None
    power_mw = orders.power_at(solution.prices.clipped)
    excess = orders.excess_income(solution.prices.clipped, power_mw)
    wanted = inactive & (excess >= -SAME_WELFARE) & (orders.total(power_mw) > 0)
    wanted &= (orders.twin < 0) | ~inactive[orders.twin]
    ranked = np.argsort(-excess, kind="stable")
    waiting = ranked[wanted[ranked]].tolist()
    if not clearing.relaxation.is_gradual:
        return next(filter(None, (_with_order(clearing, solution, order) for order in waiting)), None)
    for first in range(0, len(waiting), SIDE_BY_SIDE):
        trials = [
            partial(_with_order, Clearing(market, clearing.relaxation.copy(), clearing.is_thorough), solution, order)
            for order in waiting[first : first + SIDE_BY_SIDE]
        ]
        if (better := next(filter(None, clearing.work.side_by_side(trials)), None)) is not None:
            return better
    return None


def _with_order(clearing: Clearing, solution: Solution, order: int) -> Solution | None:
    """If that is valid, and no worse."""
    market = clearing.market
    states = solution.states.copy()
    states[market.blocks.count + order] = ON
    try:
        if clearing.relaxation.is_gradual and solution.level is market.scarcity.calm:
            cutoff = solution.welfare - SURELY_LESS  # a bound mostly falls to it long before the solve is exact
            point = clearing.relaxation.solve_closely(market.box(states, solution.level), SURELY_LESS, cutoff)
            if point is not None and point.bound <= cutoff:
                return None
        outcome = clearing.clear(states, solution.level)
    except NumericalFailure:
        clearing.work.fallbacks += 1
        return None
    return outcome if isinstance(outcome, Solution) and is_no_worse(outcome, solution) else None
