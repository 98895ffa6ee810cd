"""Try every selection, best first."""

import heapq
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

from solver.case import Case, Floats
from solver.reference.equals import choose_among_equals
from solver.reference.market import Market
from solver.reference.prices import fit_prices
from solver.reference.program import AT_BOUND, Option
from solver.reference.report import report
from solver.reference.solving import Solver
from solver.reference.welfare import Clearing, Rank, clear, kept_within
from solver.result import Result


class Branch(NamedTuple):
    """Selections that share some decisions. None of them is better than `rank`."""

    rank: Rank
    depth: int  # negative, so that the deepest of equal branches is first
    ticket: int
    undecided: tuple[int, ...]
    clearing: Clearing
    pending: Option | None  # a decision with which `clearing` has yet to be solved


def solve(case: Case) -> Result:
    result = best_result(Market(case, Solver()))
    return result or Result(status="infeasible", stopped_by="proof", reason="no selection has prices that fit")


def best_result(market: Market, to_beat: Rank | None = None) -> Result | None:
    results = (result_of(market, clearing) for clearing in _best_first(market, to_beat))
    return next((result for result in results if result is not None), None)


def result_of(market: Market, clearing: Clearing) -> Result | None:
    """None if no prices fit the clearing."""
    prices = fit_prices(market, clearing)
    if prices is None:
        return None
    return report(market, choose_among_equals(market, clearing, prices).x, prices)


def _best_first(market: Market, to_beat: Rank | None) -> Iterator[Clearing]:
    """Making a decision never improves a clearing, so complete selections leave the queue in order of rank."""
    decisions = market.program.decisions
    tickets = count()
    queue: list[Branch] = []

    def add(clearing: Clearing | None, undecided: tuple[int, ...], pending: Option | None = None) -> None:
        if clearing is not None and (to_beat is None or clearing.rank < to_beat):
            depth = len(undecided) - len(decisions)
            heapq.heappush(queue, Branch(clearing.rank, depth, next(tickets), undecided, clearing, pending))

    given = market.program.box()
    for options in decisions:
        given = given.within(options[0]) if len(options) == 1 else given
    add(clear(market, given), tuple(at for at, options in enumerate(decisions) if len(options) > 1))
    while queue:
        *_, undecided, clearing, pending = heapq.heappop(queue)
        if pending is not None:
            add(clear(market, clearing.box.within(pending)), undecided)
        elif not undecided:
            yield clearing
        else:
            # A decision that the volumes leave open tells most.
            open_ones = (at for at in undecided if not any(_fits(option, clearing.x) for option in decisions[at]))
            chosen = next(open_ones, undecided[0])
            rest = tuple(at for at in undecided if at != chosen)
            kept = [kept_within(market, clearing, option) for option in decisions[chosen]]
            for same in kept:
                add(same, rest)
            for option, same in zip(decisions[chosen], kept, strict=True):
                if same is None:
                    add(clearing, rest, option)


def _fits(option: Option, x: Floats) -> bool:
    return all(low - AT_BOUND <= x[column] <= high + AT_BOUND for column, (low, high) in option.items())
