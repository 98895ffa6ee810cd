"""Rule 3: no inactive order stays out that is in the money and could be activated alone."""

import numpy as np

from solver.clearing.selection import Clearing, Solution
from solver.model.states import OFF, ON
from solver.search.incumbent import is_no_worse
from solver.tolerances import SAME_WELFARE
from solver.work import NumericalFailure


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
    for order in np.argsort(-excess, kind="stable"):
        if wanted[order]:
            states = solution.states.copy()
            states[market.blocks.count + order] = ON
            try:
                outcome = clearing.clear(states, solution.level)
            except NumericalFailure:
                clearing.work.fallbacks += 1
                continue
            if isinstance(outcome, Solution) and is_no_worse(outcome, solution):
                return outcome
    return None
