"""Rule 8.5: with all else fixed, flows minimise the sum of cost_linear x |flow| + cost_quadratic x flow^2."""

import numpy as np

from solver.backends.problem import entries
from solver.case import Floats
from solver.clearing.tie_breaks.problem import TieBreakProblem
from solver.model.network.lines import Network
from solver.tolerances import SAME_MW


def choose_flows(ties: TieBreakProblem) -> None:
    network = ties.market.network
    face = ties.face(ties.orders_frozen())
    columns = np.array([network.forward, network.backward])
    moving = (columns >= 0) & (face.slot[columns] >= 0)
    if not moving.any():
        return
    costs = np.array([(line.cost_linear, line.cost_quadratic) for line in network.lines], dtype=float)
    linear, quadratic = (costs / max(costs.max(), 1e-9))[np.nonzero(moving)[1]].T
    now_mw = ties.x[columns[moving]]
    slot = face.slot[columns[moving]]
    problem = face.problem.nearest(slot, -now_mw, 2 * quadratic)

    # size >= flow and size >= -flow
    charged = np.flatnonzero(linear > 0)
    size_mw = np.abs(now_mw[charged])
    sizes = problem.width + np.arange(len(charged))
    problem = problem.with_columns(-size_mw, np.full(len(charged), np.inf), linear[charged])
    for way in (1.0, -1.0):
        rows = entries(np.arange(len(charged)), [sizes, slot[charged]], [[1.0], [-way]], (len(charged), problem.width))
        problem = problem.with_rows(rows, way * now_mw[charged] - size_mw, np.inf)
    ties.move(face, problem)


def congestion_prices(network: Network, x: Floats, reduced: Floats) -> Floats:
    """What one more MW of capacity would earn, by line and period. Negative where the backward limit binds."""
    flows_mw = network.flows_mw(x)
    forward = -reduced[network.forward]
    backward = np.where(network.backward >= 0, -reduced[network.backward], -forward)
    rising = np.where(flows_mw < -SAME_MW, -backward, forward).clip(0)
    falling = np.where(flows_mw > SAME_MW, -forward, backward).clip(0)
    at_most = flows_mw >= network.most_mw - SAME_MW
    at_least = flows_mw <= network.least_mw + SAME_MW
    return np.asarray(rising * at_most - falling * at_least)
