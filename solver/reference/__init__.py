"""The textbook model in cvxpy: a second opinion on small books, which shares no code with the search.

It has a variable for each order. It goes through all selections, best first, until one has prices that fit.
That is the optimum, with three exceptions, where it may miss a better result or the only one. A PUN order in part is
tried only at the volume with the most welfare, and so is a partial block or an order with a span beside a cut price.
And no zone's position is held back to make a region intuitive. It does not list what is `unpriced`.
"""

import heapq
from collections.abc import Iterator
from itertools import count

from solver.case import Case
from solver.reference.equals import choose_among_equals
from solver.reference.market import Market
from solver.reference.prices import fit_prices
from solver.reference.report import report
from solver.reference.welfare import Clearing, clear
from solver.result import Result


def solve(case: Case) -> Result:
    market = Market(case)
    for clearing in _selections_best_first(market):
        if prices := fit_prices(market, clearing):
            return report(market, choose_among_equals(market, clearing, prices), prices)
    return Result(status="infeasible", stopped_by="proof", reason="no selection has prices that fit")


def _selections_best_first(market: Market) -> Iterator[Clearing]:
    """Making a decision never improves a clearing, so complete selections leave the queue in order of rank."""
    ticket, decisions = count(), market.program.decisions
    root = clear(market, market.program.box())
    queue = [(root.rank, 0, 0, root)] if root else []
    while queue:
        _, height, _, clearing = heapq.heappop(queue)
        if -height == len(decisions):
            yield clearing
            continue
        for option in decisions[-height]:
            if child := clear(market, clearing.box.within(option), clearing):
                heapq.heappush(queue, (child.rank, height - 1, next(ticket), child))
