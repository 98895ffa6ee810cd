"""The exchanges on a region's borders: they carry its positions at the least cost, and limit nothing."""

import numpy as np

from solver.backends.minimise import minimise
from solver.backends.problem import Problem, entries
from solver.case import Floats
from solver.model.market import Market
from solver.model.network.regions import FlowRegion
from solver.work import NumericalFailure, Work


def scheduled_exchanges_mw(market: Market, region: FlowRegion, x: Floats, work: Work) -> dict[str, Floats]:
    """Minimise the sum of cost_linear x |MW| + cost_quadratic x MW^2, with a variable for each direction."""
    borders = sorted(region.written.borders, key=lambda border: (border.from_zone, border.to_zone, border.id))
    if not borders:
        return {}
    grid = market.grid
    shape = 2, len(borders), grid.periods
    variables = np.arange(np.prod(shape)).reshape(shape)
    senders = np.array(
        [[grid.cells_of(border.from_zone) for border in borders], [grid.cells_of(border.to_zone) for border in borders]]
    )
    size = grid.cells, variables.size
    sent = entries(senders, variables, 1.0, size) - entries(senders[::-1], variables, 1.0, size)
    cells = region.cells[1:].ravel()  # the positions sum to 0, so the first zone's follows from the others'
    position_mw = _regional_positions_mw(market, region, x)[cells]

    costs = np.array([(border.cost_linear, 2 * border.cost_quadratic) for border in borders], dtype=float)
    linear, curvature = (np.broadcast_to(cost[:, None], shape).ravel() for cost in costs.T / (costs.max() or 1.0))
    most_mw = np.full(variables.size, np.abs(position_mw).sum() + 1.0)
    best = minimise(Problem(sent[cells], position_mw, position_mw, 0 * most_mw, most_mw, linear, curvature), work)
    if best is None:
        raise NumericalFailure(f"the positions of {region.id} could not be split into exchanges")
    forward_mw, backward_mw = best.reshape(shape)
    return dict(zip((border.id for border in borders), forward_mw - backward_mw, strict=True))


def _regional_positions_mw(market: Market, region: FlowRegion, x: Floats) -> Floats:
    """By cell: what it sends into the region, through the flow-based domain and on rights."""
    columns = np.concatenate([region.positions, *(rights.flows for rights in market.rights if rights.region is region)])
    carried = market.program.by_column[:, columns.ravel()] @ x[columns.ravel()]
    return np.asarray(-carried[market.network.terminal])
