"""Among equal schedules, the stores run least (least squares). This comes between rules 8.2 and 8.3."""

import numpy as np

from solver.clearing.tie_breaks.problem import TieBreakProblem


def run_stores_least(ties: TieBreakProblem) -> None:
    market = ties.market
    if not market.storage.count:
        return
    frozen = np.zeros(len(ties.x), dtype=bool)
    frozen[market.scarcity.columns] = True
    face = ties.face(frozen)
    power = np.append(market.storage.charge, market.storage.discharge)
    moving = power[face.slot[power] >= 0]
    if len(moving):
        ties.move(face, face.problem.nearest(face.slot[moving], -ties.x[moving]))
