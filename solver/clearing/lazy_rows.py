"""Linear programs over the program's rows with another objective than welfare. Lazy rows wait until they are broken."""

from functools import partial

import numpy as np

from solver.backends.farkas import proves_infeasible
from solver.backends.linear import load
from solver.backends.problem import Problem
from solver.case import Floats
from solver.model.program import Program
from solver.tolerances import EXACT_MW
from solver.work import Work

FEW_LAZY_ROWS = 1000  # up to here, one solve with all rows is quicker


class LazyRows:
    """Remembers the rows that were needed, for the next problem."""

    def __init__(self, program: Program, work: Work) -> None:
        self._program = program
        self._work = work
        is_lazy = program.lazy >= 0
        self.rows = np.flatnonzero(~is_lazy | (is_lazy.sum() <= FEW_LAZY_ROWS))

    def reduced(self, problem: Problem) -> Problem:
        """Without the rows that still wait."""
        return problem.with_only(self.rows)

    def solve(self, problem: Problem) -> Floats | None:
        """The optimum under all rows, or None with proof that there is none."""
        live = load(self.reduced(problem), self._work)
        while True:
            solution = live.solve(partial(proves_infeasible, self.reduced(problem)))
            if solution is None:
                return None
            x = solution[0][: problem.width]
            activity = problem.matrix @ x
            excess = np.maximum(activity - problem.row_high, problem.row_low - activity)
            excess[self.rows] = 0.0
            broken = self._program.worst_rows(np.flatnonzero(excess > EXACT_MW), excess)
            if not len(broken):
                return x
            self.rows = np.append(self.rows, broken)
            live.add_rows(problem.row_low[broken], problem.row_high[broken], problem.matrix[broken])
