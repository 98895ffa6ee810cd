"""The welfare problem in one form: curves and bounded columns, tied by linear rows. Costs are in EUR an hour.

    minimise    sum of span x C(x) over the curves  +  cost x  +  constant
    subject to  low <= x <= high,  row_low <= matrix x <= row_high

The first columns are the curves' net supplies. The first rows are the balances of the cells, a cell being one zone
in one period, so that their duals are the prices.
"""

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from solver.backends.problem import Problem
from solver.case import Bools, Floats, Ints
from solver.model.orders.curves import Curves

ROWS_PER_FAMILY = 4

# Words for the n-th of some columns or rows standing at a bound: (n, the bound, whether it is the upper one).
Label = Callable[[int, float, bool], str]


@dataclass(eq=False)
class Box:
    """The bounds of all columns and rows. Every decision of the search is a change of bounds."""

    low: Floats
    high: Floats
    row_low: Floats
    row_high: Floats

    def copy(self) -> "Box":
        return Box(self.low.copy(), self.high.copy(), self.row_low.copy(), self.row_high.copy())


@dataclass(frozen=True, eq=False)
class Program:
    curves: Curves
    span: Floats  # by curve: the number of periods that it covers
    cells: int
    matrix: sparse.csr_matrix
    cost: Floats
    constant: float
    box: Box
    lazy: Ints  # by row: -1, or the family in which it is left out until it is violated
    column_labels: list[tuple[int, Label | None]]
    row_labels: list[tuple[int, Label | None]]

    @cached_property
    def by_column(self) -> sparse.csc_matrix:
        return self.matrix.tocsc()

    @cached_property
    def transposed(self) -> sparse.csr_matrix:
        return self.by_column.T

    @cached_property
    def size_mw(self) -> Floats:
        """What one unit of each column moves, to state its tolerances and margins per MW."""
        moved = np.asarray(abs(self.matrix[: self.cells]).sum(axis=0)).ravel()
        return np.where(moved > 0, moved, 1.0)

    @cached_property
    def equalities(self) -> Bools:
        return (self.box.row_low == self.box.row_high) & (self.lazy < 0)

    @cached_property
    def farthest_mw(self) -> float:
        """No net position or exchange exceeds what all orders and lines together can move."""
        reach = np.maximum(np.abs(self.box.low), np.abs(self.box.high))
        moved_mw = np.asarray(abs(self.matrix[self.equalities]).sum(axis=0)).ravel() * np.where(
            reach < np.inf, reach, 0
        )
        return float(moved_mw.sum() + np.abs(self.box.row_low[: self.cells]).sum())

    def constraints(self, box: Box) -> Problem:
        """The program within a box, without an objective."""
        problem = Problem.of(self.matrix, box.row_low, box.row_high, box.low, box.high)
        return replace(problem, farthest=self.farthest_mw)

    def with_cuts(self, matrix: sparse.csr_matrix, low: Floats) -> "Program":
        """The same program with more lazy rows, each at least `low`."""
        box = self.box
        height = len(self.lazy)
        rows = np.append(box.row_low, low), np.append(box.row_high, np.full(len(low), np.inf))
        return replace(
            self,
            matrix=sparse.vstack([self.matrix, matrix], format="csr"),
            box=Box(box.low, box.high, *rows),
            lazy=np.append(self.lazy, height + np.arange(len(low))),
        )

    def padded(self, box: Box) -> Box:
        """A box of the program without its latest cuts, as a box of this one."""
        height = len(box.row_low)
        own = self.box
        rows = np.append(box.row_low, own.row_low[height:]), np.append(box.row_high, own.row_high[height:])
        return Box(box.low, box.high, *rows)

    def worst_rows(self, broken: Ints, excess: Floats) -> Ints:
        """Of some lazy rows, the few of each family that are broken by the most."""
        broken = broken[np.lexsort((-excess[broken], self.lazy[broken]))]
        family = self.lazy[broken]
        return np.sort(broken[np.arange(len(broken)) - np.searchsorted(family, family) < ROWS_PER_FAMILY])

    def reduced_costs(self, duals: Floats) -> Floats:
        """For a curve this is minus its span times its price."""
        return np.asarray(self.cost - self.transposed @ duals)

    def curve_prices(self, reduced: Floats) -> Floats:
        return -reduced[: len(self.curves)] / self.span

    def welfare(self, x: Floats) -> float:
        curve_cost = self.curves.price_for(self.curves.all, x[: len(self.curves)])[1]
        return -float((self.span * curve_cost).sum() + (self.cost * x).sum() + self.constant)

    def describe(self, is_row: bool, index: int, bound: float, upper: bool) -> str | None:
        labels = self.row_labels if is_row else self.column_labels
        start, label = labels[bisect_right(labels, index, key=lambda entry: entry[0]) - 1]
        return None if label is None else label(index - start, bound, upper)
