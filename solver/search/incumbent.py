"""The best solution so far, and what it lets the search leave out. Welfare is in EUR an hour."""

import numpy as np

from solver.clearing.selection import Solution
from solver.model.curtailment.penalty import Level
from solver.tolerances import NEGLIGIBLE_EUR, SAME_WELFARE


def is_no_worse(solution: Solution, other: Solution) -> bool:
    order = solution.level.compare(other.level)
    return order < 0 or (order == 0 and solution.welfare >= other.welfare - SAME_WELFARE - 1e-15 * abs(other.welfare))


class Incumbent:
    def __init__(self, hours: float, best: Solution | None = None) -> None:
        self.best = best
        self.margin = NEGLIGIBLE_EUR / hours

    def cutoff(self, level: Level) -> float:
        """No solution at this level is of interest unless it has more welfare."""
        if self.best is None:
            return -np.inf
        order = level.compare(self.best.level)
        return order * np.inf if order else self.best.welfare + self.margin

    def best_gain_among(self, candidates: list[Solution | None]) -> Solution | None:
        """The first of the best candidates, if that beats the incumbent."""
        best = None
        for solution in filter(None, candidates):
            gains = solution.welfare > self.cutoff(solution.level) - self.margin / 2
            if gains and not (best and is_no_worse(best, solution)):
                best = solution
        return best
