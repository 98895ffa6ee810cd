"""The relaxation of the whole case, at the least curtailment that it allows."""

import numpy as np

from solver.clearing.curtailment_levels import best_level
from solver.model.curtailment.penalty import Level
from solver.model.market import Market
from solver.model.program import Box
from solver.model.relaxation import Point, Relaxation
from solver.model.sampled import SampledRelaxation
from solver.model.states import OFF, States
from solver.search.heuristics.dive import DIVE_EUR_PER_CURVE, ROUGH_EUR_PER_CURVE
from solver.work import NumericalFailure, Work

WARM_UP_ROUNDS = 4
ROUGHER = 30
RATIO_A_EUR = 0.15  # how far a round moves a block's ratio, for each EUR/MWh that it is in the money


def root_states(market: Market, is_gradual: bool) -> States:
    """Newton's method would give identical blocks of a group a share each, and the search would branch in vain."""
    states = market.open_states()
    if is_gradual:
        states[np.flatnonzero(market.blocks.is_spare)] = OFF
    return states


def solve_root(market: Market, work: Work, is_large: bool) -> tuple[Relaxation, Level, Point] | None:
    """None where even the relaxation has no solution."""
    states = market.open_states()
    level = market.scarcity.calm
    close = DIVE_EUR_PER_CURVE * len(market.plain.curves)
    box = market.box(states, level)
    relaxation: Relaxation
    if is_large and not market.pun.count and not market.intuitive:
        from solver.model.newton.relaxation import NewtonRelaxation  # Numba is slow to import

        relaxation = NewtonRelaxation(market, work)
        states = root_states(market, is_gradual=True)
        box = market.box(states, level)
        close = ROUGH_EUR_PER_CURVE[0] * len(market.plain.curves)
    else:
        relaxation = SampledRelaxation(market.program, box, work)
        if is_large and market.blocks.count:
            _warm_up(market, relaxation, box, ROUGHER * close)
    point = relaxation.solve_closely(box, close)
    if point is None:
        if (least := best_level(market.scarcity, market.program, box, work)) is None:
            return None
        level = least
        box = market.box(states, least)
        if (point := relaxation.solve_closely(box, close)) is None:
            raise NumericalFailure("the least curtailment could not be met again")
    return relaxation, level, point


def _warm_up(market: Market, relaxation: SampledRelaxation, box: Box, tolerance: float) -> None:
    """Find most of the samples and rows with the blocks held, which parts the periods and makes pivots cheap."""
    if (x := relaxation.sketch()) is None:
        return
    blocks = market.blocks
    held = box.copy()
    low = box.low[blocks.columns]
    high = box.high[blocks.columns]
    ratio = x[blocks.columns]
    for done in range(WARM_UP_ROUNDS):
        held.low[blocks.columns] = held.high[blocks.columns] = ratio = ratio.clip(low, high)
        if (point := relaxation.solve(held)) is None:
            return
        if done:
            relaxation.refine(point, tolerance)
        ratio = ratio + RATIO_A_EUR * blocks.alone * blocks.margins(point.duals[: market.grid.cells])
