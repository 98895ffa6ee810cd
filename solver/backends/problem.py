"""A separable convex quadratic program, the common form of every small sub-problem."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from solver.case import Bools, Floats, Ints

FARTHEST = 1e9  # beyond this, floating point cannot hold a price or a power to the solver's 1e-7


@dataclass(frozen=True)
class Problem:
    """Minimise cost x + curvature x^2 / 2, with low <= x <= high and row_low <= matrix x <= row_high."""

    matrix: sparse.csr_matrix
    row_low: Floats
    row_high: Floats
    low: Floats
    high: Floats
    cost: Floats
    curvature: Floats
    farthest: float = FARTHEST  # how far a proof of infeasibility must follow a column that has no bound

    @classmethod
    def of(cls, matrix: sparse.spmatrix, row_low: Floats, row_high: Floats, low: Floats, high: Floats) -> "Problem":
        """The constraints alone, with no objective."""
        return cls(sparse.csr_matrix(matrix), row_low, row_high, low, high, np.zeros(len(low)), np.zeros(len(low)))

    @property
    def width(self) -> int:
        return len(self.low)

    @cached_property
    def transposed(self) -> sparse.csc_matrix:
        return self.matrix.T

    @cached_property
    def entry_rows(self) -> Ints:
        return np.repeat(np.arange(len(self.row_low)), np.diff(self.matrix.indptr))

    def with_rows(self, matrix: sparse.spmatrix, low: ArrayLike, high: ArrayLike) -> "Problem":
        """Add rows. A narrower matrix is padded with zeros."""
        count = matrix.shape[0]
        if not count:
            return self
        return replace(
            self,
            matrix=sparse.vstack([self.matrix, widened(matrix, self.width)], format="csr"),
            row_low=np.concatenate([self.row_low, np.full(count, low, dtype=float)]),
            row_high=np.concatenate([self.row_high, np.full(count, high, dtype=float)]),
        )

    def with_columns(
        self, low: Floats, high: Floats, cost: ArrayLike = 0.0, matrix: sparse.spmatrix | None = None
    ) -> "Problem":
        count = len(low)
        if matrix is None:
            joined = widened(self.matrix, self.width + count)
        else:
            joined = sparse.hstack([self.matrix, sparse.csr_matrix(matrix)], format="csr")
        return replace(
            self,
            matrix=joined,
            low=np.concatenate([self.low, low]),
            high=np.concatenate([self.high, high]),
            cost=np.concatenate([self.cost, np.full(count, cost, dtype=float)]),
            curvature=np.concatenate([self.curvature, np.zeros(count)]),
        )

    def with_bounds(self, columns: ArrayLike, low: ArrayLike, high: ArrayLike) -> "Problem":
        lows, highs = self.low.copy(), self.high.copy()
        lows[np.asarray(columns)], highs[np.asarray(columns)] = low, high
        return replace(self, low=lows, high=highs)

    def nearest(self, columns: ArrayLike, target: ArrayLike, weight: ArrayLike = 1.0) -> "Problem":
        """Replace the objective by the sum of weight x (x - target)^2 / 2 over some columns."""
        cost, curvature = np.zeros(self.width), np.zeros(self.width)
        curvature[np.asarray(columns)] = weight
        cost[np.asarray(columns)] = -np.multiply(weight, target)
        return replace(self, cost=cost, curvature=curvature)

    def cheapest(self, columns: ArrayLike, cost: ArrayLike) -> "Problem":
        """Replace the objective by a linear one over some columns."""
        costs = np.zeros(self.width)
        costs[np.asarray(columns)] = cost
        return replace(self, cost=costs, curvature=np.zeros(self.width))

    def without_objective(self) -> "Problem":
        return replace(self, cost=np.zeros(self.width), curvature=np.zeros(self.width))

    def part(self, rows: Ints | Bools, columns: Ints | Bools) -> "Problem":
        """Some rows over some columns. Any other column counts as 0."""
        return Problem(
            self.matrix[rows][:, columns],
            self.row_low[rows],
            self.row_high[rows],
            self.low[columns],
            self.high[columns],
            self.cost[columns],
            self.curvature[columns],
            self.farthest,
        )

    def with_only(self, rows: Ints | Bools) -> "Problem":
        return replace(self, matrix=self.matrix[rows], row_low=self.row_low[rows], row_high=self.row_high[rows])

    def ideal(self, start: Floats) -> Floats:
        """The optimum without the rows. A column without a cost stays at `start`."""
        downhill = np.where(self.cost > 0, -np.inf, np.where(self.cost < 0, np.inf, start))
        curved = self.curvature > 0
        best = np.where(curved, -self.cost / np.where(curved, self.curvature, 1.0), downhill)
        return np.clip(best, self.low, self.high)

    def room(self, x: Floats) -> Floats:
        """By row: how far it is from its nearer bound. Negative where it is broken."""
        activity = self.matrix @ x
        return np.asarray(np.minimum(activity - self.row_low, self.row_high - activity))

    def objective(self, x: Floats) -> float:
        return float((x * (self.cost + self.curvature * x / 2)).sum())

    def violation(self, x: Floats) -> float:
        activity = self.matrix @ x
        parts = (self.low - x, x - self.high, self.row_low - activity, activity - self.row_high)
        return max(float(part.max(initial=0.0)) for part in parts)


def widened(matrix: sparse.spmatrix, width: int) -> sparse.csr_matrix:
    rows = sparse.csr_matrix(matrix)
    return sparse.csr_matrix((rows.data, rows.indices, rows.indptr), shape=(rows.shape[0], width))


def entries(rows: ArrayLike, columns: ArrayLike, values: ArrayLike, shape: tuple[int, int]) -> sparse.csr_matrix:
    """A matrix from its entries. Scalars are repeated."""
    row_index, column_index, data = (part.ravel() for part in np.broadcast_arrays(rows, columns, values))
    return sparse.csr_matrix((data.astype(float), (row_index, column_index)), shape=shape)
