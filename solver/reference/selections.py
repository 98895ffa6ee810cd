"""Try every selection, best first."""

import heapq
from collections.abc import Iterator
from itertools import count

from solver.case import Case
from solver.reference.equals import choose_among_equals
from solver.reference.market import Market
from solver.reference.prices import fit_prices
from solver.reference.report import report
from solver.reference.solving import Solver
from solver.reference.welfare import Clearing, clear
from solver.result import Result


def solve(case: Case, solver: Solver | None = None) -> Result:
    market = Market(case, solver or Solver())
    for clearing in _best_first(market):
        result = result_of(market, clearing)
        if result is not None:
            return result
    return Result(status="infeasible", stopped_by="proof", reason="no selection has prices that fit")


def result_of(market: Market, clearing: Clearing) -> Result | None:
    """None if no prices fit the clearing."""
    prices = fit_prices(market, clearing)
    if prices is None:
        return None
    return report(market, choose_among_equals(market, clearing, prices).x, prices)


def _best_first(market: Market) -> Iterator[Clearing]:
    """Making a decision never improves a clearing, so complete selections leave the queue in order of rank."""
    decisions = market.program.decisions
    ticket = count()
    root = clear(market, market.program.box())
    queue = [(root.rank, len(decisions), next(ticket), root)] if root else []
    while queue:
        _, undecided, _, clearing = heapq.heappop(queue)
        if not undecided:
            yield clearing
            continue
        for option in decisions[-undecided]:
            child = clear(market, clearing.box.within(option), clearing)
            if child is not None:
                heapq.heappush(queue, (child.rank, undecided - 1, next(ticket), child))
