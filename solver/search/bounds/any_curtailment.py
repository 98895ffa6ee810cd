"""Bounds on the welfare of every selection, whatever it curtails."""

import numpy as np

from solver.case import Floats
from solver.model.market import Market
from solver.model.relaxation import dual_bound
from solver.model.sampled import SampledRelaxation
from solver.work import NumericalFailure, Work


def bound_at(market: Market, duals: Floats) -> float:
    box = market.box(market.open_states(), market.scarcity.unlimited)
    duals = np.where(np.isinf(np.where(duals > 0, box.row_low, box.row_high)), 0.0, duals)
    return dual_bound(market.program, box, duals, market.program.reduced_costs(duals))


def bound_near(market: Market, duals: Floats, tolerance: float, work: Work) -> float:
    """The relaxation's own bound, from an LP that starts at some duals."""
    box = market.box(market.open_states(), market.scarcity.unlimited)
    try:
        point = SampledRelaxation(market.program, box, work, duals).solve_closely(box, tolerance)
    except NumericalFailure:
        work.fallbacks += 1
        point = None
    return bound_at(market, duals) if point is None else point.bound
