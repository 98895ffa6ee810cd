"""With the regional positions final: the largest flow-based share, and then the smallest flows on the rights."""

import numpy as np

from solver.case import Ints
from solver.clearing.prices.face import Face
from solver.clearing.tie_breaks.problem import TieBreakProblem
from solver.model.network.rights import Rights


def use_rights_least(ties: TieBreakProblem, rights: Rights) -> None:
    used = ties.x[rights.share] > 0
    if not used.any():
        return
    shares = rights.share[used]
    flows = rights.flows[:, used].ravel()
    carriers = np.append(rights.region.positions[:, used], flows)
    face = _with_only(ties, np.append(carriers, shares))
    shares = shares[face.slot[shares] >= 0]
    ties.move(face, face.problem.cheapest(face.slot[shares], 1.0))
    face = _with_only(ties, carriers)
    flows = flows[face.slot[flows] >= 0]
    ties.move(face, face.problem.nearest(face.slot[flows], -ties.x[flows]))


def _with_only(ties: TieBreakProblem, columns: Ints) -> Face:
    """Any way to carry the same positions has the same welfare, so it is among those that the prices fit."""
    return ties.face(~np.isin(np.arange(len(ties.x)), columns))
