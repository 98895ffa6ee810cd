"""With the regional positions final: the largest flow-based share, and then the smallest flows on the rights."""

from dataclasses import replace

import numpy as np

from solver.case import Ints
from solver.clearing.prices.face import Face, face_within
from solver.clearing.tie_breaks.problem import TieBreakProblem
from solver.model.network.rights import Rights


def use_rights_least(ties: TieBreakProblem, rights: Rights) -> None:
    used = ties.x[rights.share] > 0
    if not used.any():
        return
    shares = rights.share[used]
    flows = rights.flows[:, used][rights.capacity_mw[:, used] > 0]
    carriers = np.append(rights.region.positions[:, used], flows)
    face = _with_only(ties, np.append(carriers, shares))
    ties.move(face, face.problem.cheapest(face.slot[shares], 1.0))
    face = _with_only(ties, carriers)
    ties.move(face, face.problem.nearest(face.slot[flows], -ties.x[flows]))


def _with_only(ties: TieBreakProblem, columns: Ints) -> Face:
    """Any way to carry the same positions earns the same rent, so the prices fit it and need hold no row."""
    allocation = replace(ties.prices.allocation, x=ties.x)
    box = allocation.box
    is_free = np.isin(np.arange(len(ties.x)), columns)
    low, high = np.where(is_free, [box.low, box.high], ties.x)
    return face_within(allocation, low, high, np.zeros(len(box.row_low), dtype=bool))
