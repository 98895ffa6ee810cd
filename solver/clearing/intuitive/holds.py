"""Rule 6 beside ramps: a zone trades in an intuitive region only what its own price can pay for.

A ramp on its position lets the network see another price than the zone publishes. Such a zone can then import
from a dearer one, or export to a cheaper one, with no constraint to blame. So its position is held back.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from solver.backends.minimise import minimise
from solver.backends.problem import entries
from solver.case import Floats, Ints
from solver.clearing.allocation import Allocation, allocate
from solver.clearing.curtailment_levels import best_level
from solver.clearing.prices.face import optimal_face
from solver.model.market import Market
from solver.model.program import Box
from solver.model.sampled import SampledRelaxation
from solver.tolerances import SAME_MW
from solver.work import Work


def hold_back(market: Market, allocation: Allocation, box: Box, cells: Ints, columns: Ints, work: Work) -> bool:
    """Bound these cells' regional positions at what they would keep. False if that changes no bound."""
    kept_mw = _kept_mw(market, allocation, cells, columns, work) if len(cells) else None
    if kept_mw is None:
        return False
    imports = allocation.x[columns] < 0
    tighter = np.abs(kept_mw - np.where(imports, box.low[columns], box.high[columns])) > SAME_MW
    box.low[columns[tighter & imports]] = kept_mw[tighter & imports]
    box.high[columns[tighter & ~imports]] = kept_mw[tighter & ~imports]
    return bool(tighter.any())


def _kept_mw(market: Market, allocation: Allocation, cells: Ints, columns: Ints, work: Work) -> Floats | None:
    """Each zone offers its position back to the region: at its limit if it stands there, and else along its curve."""
    program = market.program
    grid = market.grid
    box = allocation.box.copy()
    now_mw = allocation.x[columns]
    terminals = market.network.terminal[cells]
    limit = np.where(now_mw < 0, grid.ceiling[cells], grid.floor[cells])
    at_limit = (limit - allocation.duals[cells]) * now_mw >= 0
    # Lines and ramps go on seeing the whole position, so only the region and the zone's own orders answer the offer.
    shape = program.matrix.shape
    moved = entries(terminals, columns, 1.0, shape) - entries(cells[~at_limit], columns[~at_limit], 1.0, shape)
    box.row_low += moved @ allocation.x
    box.row_high += moved @ allocation.x
    box.low[columns] = now_mw.clip(max=0)
    box.high[columns] = now_mw.clip(0)
    cost = program.cost.copy()
    cost[columns] = limit * at_limit
    program = replace(program, matrix=program.matrix + moved, cost=cost)

    level = best_level(market.scarcity, program, box, work) if allocation.x[market.scarcity.columns].any() else None
    if level is not None:
        market.scarcity.restrict(box, level)
    offered = allocate(SampledRelaxation(program, box, work, allocation.duals), box)
    if offered is None:
        return None
    return _shared_mw(market, allocation, offered, cells, columns, work)


def _shared_mw(
    market: Market, before: Allocation, offered: Allocation, cells: Ints, columns: Ints, work: Work
) -> Floats:
    """Zones with the same limit tie. They give back as little as they can, and so that the penalty is least."""
    scarcity = market.scarcity
    face = optimal_face(offered, market.network)
    now_mw = before.x[columns]
    tied = face.slot[columns] >= 0
    if not tied.any():
        return offered.x[columns]
    own = sparse.csr_matrix(scarcity.places == (2 * cells + (now_mw > 0))[:, None], dtype=float)
    wanted_mw = now_mw + np.sign(now_mw) * (own @ (scarcity.measure @ before.x[scarcity.columns]))
    weight = np.where(own.getnnz(axis=1) > 0, own @ scarcity.weight, 1 / np.abs(now_mw))[tied]
    target_mw = (wanted_mw - offered.x[columns])[tied]
    problem = face.problem.nearest(face.slot[columns[tied]], target_mw, weight / np.median(weight))
    change = minimise(problem, work, np.zeros(problem.width))
    return (offered.x if change is None else face.moved(offered.x, change))[columns]
