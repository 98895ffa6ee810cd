"""The parts of a problem that share no row, and so can be solved apart. Often they are single periods."""

from typing import NamedTuple

import numpy as np

from solver.backends.problem import Problem, entries
from solver.case import Bools, Ints

COLUMNS_A_BATCH = 700  # small parts are solved together, as each call of a solver has its cost


class Parts(NamedTuple):
    """The number of the part to which each row and each column belongs."""

    of_row: Ints
    of_column: Ints

    @classmethod
    def of(cls, problem: Problem) -> "Parts":
        from scipy.sparse.csgraph import connected_components  # slow to load

        height = len(problem.row_low)
        links = entries(problem.entry_rows, height + problem.matrix.indices, 1.0, (height + problem.width,) * 2)
        return cls(*np.split(connected_components(links, directed=False)[1], [height]))

    def whole(self, numbers: Ints) -> tuple[Bools, Bools]:
        """The rows and the columns of some parts."""
        return np.isin(self.of_row, numbers), np.isin(self.of_column, numbers)

    def batches(self, numbers: Ints) -> list[tuple[Bools, Bools]]:
        """Some parts in batches, the largest first."""
        numbers = np.unique(numbers)
        sizes = np.bincount(self.of_column)[numbers]
        order = np.argsort(-sizes, kind="stable")
        batch = (np.cumsum(sizes[order]) - sizes[order]) // COLUMNS_A_BATCH
        return [self.whole(numbers[order[batch == each]]) for each in np.unique(batch)]
