"""Clear a result's selection again. With the selection fixed, rule 8 leaves one answer, whatever search found it."""

import math

from solver.case import Case
from solver.clearing.held import held_clearing, prices_by_cell, states_in
from solver.clearing.recording import make_record
from solver.clearing.selection import Solution
from solver.model.market import Market
from solver.report import result_of
from solver.result import Result
from solver.work import NumericalFailure, Work


def reclear(case: Case, result: Result, *, empty_zones_follow: bool = True) -> Result | None:
    """None where the answer would rest on a heuristic, as with the PUN, or where there is none.

    Without `empty_zones_follow`, every zone counts alike in rule 8.1, as it did in release 0.1.0.
    """
    market = Market(case)
    market.empty_zones_follow = empty_zones_follow
    work = Work(math.inf)
    states = states_in(market, result)
    try:
        held = held_clearing(market, states, prices_by_cell(market, result), work)
        if held is None:
            return None
        clearing, level = held
        solution = clearing.clear(states, level)
        if not isinstance(solution, Solution) or solution.adjusted:
            return None
        record = make_record(market, solution.prices, solution.states, solution.pun_mw, work)
    except NumericalFailure:
        return None
    return None if work.fallbacks else result_of(case, record)
