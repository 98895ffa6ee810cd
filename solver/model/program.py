"""The welfare problem in one form: curves and bounded columns, tied by linear rows. Costs are in EUR an hour.

    minimise    sum of span x C(x) over the curves  +  cost x  +  constant
    subject to  low <= x <= high,  row_low <= matrix x <= row_high

The first columns are the curves' net supplies. The first rows are the balances of the nodes, a node being one zone
in one period, so that their duals are the prices.
"""

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from solver.backends.problem import Problem
from solver.case import Bools, Floats, Ints
from solver.model.orders.curves import Curves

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
    nodes: int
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
        moved = np.asarray(abs(self.matrix[: self.nodes]).sum(axis=0)).ravel()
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
        return float(moved_mw.sum() + np.abs(self.box.row_low[: self.nodes]).sum())

    def constraints(self, box: Box) -> Problem:
        """The program within a box, without an objective."""
        problem = Problem.of(self.matrix, box.row_low, box.row_high, box.low, box.high)
        return replace(problem, farthest=self.farthest_mw)

    def with_cuts(self, matrix: sparse.csr_matrix, low: Floats) -> "Program":
        """The same program with more lazy rows, each at least `low`."""
        box, height = self.box, len(self.lazy)
        rows = np.append(box.row_low, low), np.append(box.row_high, np.full(len(low), np.inf))
        return replace(
            self,
            matrix=sparse.vstack([self.matrix, matrix], format="csr"),
            box=Box(box.low, box.high, *rows),
            lazy=np.append(self.lazy, height + np.arange(len(low))),
        )

    def padded(self, box: Box) -> Box:
        """A box of the program without its latest cuts, as a box of this one."""
        height, own = len(box.row_low), self.box
        rows = np.append(box.row_low, own.row_low[height:]), np.append(box.row_high, own.row_high[height:])
        return Box(box.low, box.high, *rows)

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


class Builder:
    """Collects columns, rows and entries, in bulk."""

    def __init__(self) -> None:
        self.width = self.height = 0
        self.constant = 0.0
        self._columns: list[Floats] = []
        self._rows: list[Floats] = []
        self._entries: list[list[np.ndarray]] = []
        self._column_labels: list[tuple[int, Label | None]] = []
        self._row_labels: list[tuple[int, Label | None]] = []

    def columns(self, low: ArrayLike, high: ArrayLike, cost: ArrayLike = 0.0, label: Label | None = None) -> Ints:
        self._columns.append(np.array(np.broadcast_arrays(low, high, cost), dtype=float).reshape(3, -1))
        self._column_labels.append((self.width, label))
        start, self.width = self.width, self.width + self._columns[-1].shape[1]
        return np.arange(start, self.width)

    def rows(self, low: ArrayLike, high: ArrayLike, label: Label | None = None, lazy: ArrayLike = -1) -> Ints:
        self._rows.append(np.array(np.broadcast_arrays(low, high, lazy), dtype=float).reshape(3, -1))
        self._row_labels.append((self.height, label))
        start, self.height = self.height, self.height + self._rows[-1].shape[1]
        return np.arange(start, self.height)

    def lazy_rows(self, low: Floats, high: Floats, label: Label | None = None, family: Ints | None = None) -> Ints:
        """Rows that seldom bind. Of one family, only the worst few are added at a time."""
        family = np.arange(len(low)) if family is None else family
        return self.rows(low, high, label, self.height + np.unique(family, return_inverse=True)[1])

    def put(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike) -> None:
        self._entries.append([part.ravel() for part in np.broadcast_arrays(rows, columns, values)])

    def build(self, curves: Curves, span: Floats, nodes: int) -> Program:
        low, high, cost = np.concatenate(self._columns, axis=1)
        row_low, row_high, lazy = np.concatenate(self._rows, axis=1)
        rows, columns, values = (np.concatenate(parts) for parts in zip(*self._entries, strict=True))
        matrix = sparse.csr_matrix(
            (values.astype(float), (rows.astype(np.int64), columns.astype(np.int64))), shape=(self.height, self.width)
        )
        matrix.eliminate_zeros()
        box = Box(low, high, row_low, row_high)
        labels = self._column_labels, self._row_labels
        return Program(curves, span, nodes, matrix, cost, self.constant, box, lazy.astype(np.int64), *labels)
