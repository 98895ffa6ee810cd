"""The relaxation of the whole case, at the least curtailment that it allows."""

from solver.model.market import Market
from solver.model.relaxation import Point, Relaxation
from solver.model.scarcity import Level
from solver.search.dive import CLOSE_EUR_PER_CURVE
from solver.settle.levels import best_level
from solver.work import NumericalFailure, Work


def solve_root(market: Market, work: Work) -> tuple[Relaxation, Level, Point] | None:
    """None where even the relaxation has no solution."""
    states, level, close = market.open_states(), market.scarcity.calm, CLOSE_EUR_PER_CURVE * len(market.book.curves)
    box = market.box(states, level)
    relaxation = Relaxation(market.program, box, work)
    point = relaxation.solve_closely(box, close)
    if point is None:
        if (least := best_level(market.scarcity, market.program, box, work)) is None:
            return None
        level, box = least, market.box(states, least)
        if (point := relaxation.solve_closely(box, close)) is None:
            raise NumericalFailure("the least curtailment could not be met again")
    return relaxation, level, point
