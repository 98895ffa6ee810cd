"""Scheduled exchanges: the cheapest flows on a region's borders that carry its positions."""

import cvxpy as cp
import numpy as np

from solver.case import Floats
from solver.reference.market import Market
from solver.reference.regions import FlowBased
from solver.reference.solving import Unsettled


def scheduled_exchanges_mw(market: Market, flow_based: FlowBased, x: Floats) -> Floats:
    """[border, period - 1]"""
    region = flow_based.region
    imports_mw = market.program.injections[:, flow_based.columns] @ x[flow_based.columns]
    positions_mw = -imports_mw[flow_based.cells].T
    sends = np.array([[(b.from_zone == zone) - (b.to_zone == zone) for b in region.borders] for zone in region.zones])
    linear = np.array([border.cost_linear for border in region.borders])
    square = np.array([border.cost_quadratic for border in region.borders])
    exchanges = cp.Variable((len(region.borders), market.case.periods))
    cost = cp.sum(linear @ cp.abs(exchanges) + square @ cp.square(exchanges))
    if not market.solver.minimise(cost, [sends[1:] @ exchanges == positions_mw[1:]]):  # the first zone's follows
        raise Unsettled(f"the borders of {region.id!r} cannot carry its positions")
    return np.asarray(exchanges.value)
