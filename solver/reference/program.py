"""The form of every problem here: bounded columns x, with `injections` @ x = 0 and `rows` @ x = 0.

A cell is a zone in a period: cell z * periods + t is zone z in period t + 1.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from solver.case import Bools, Case, Floats

Terms = Mapping[int, float]  # factors by column, or by cell
Option = dict[int, tuple[float, float]]  # bounds by column
NO = (0.0, 0.0)
YES = (1.0, 1.0)
AT_BOUND = 1e-6


class Box(NamedTuple):
    low: Floats
    high: Floats

    def within(self, option: Option) -> "Box":
        box = self.copy()
        for column, (least, most) in option.items():
            box.low[column] = max(box.low[column], least)
            box.high[column] = min(box.high[column], most)
        return box

    def copy(self) -> "Box":
        return Box(self.low.copy(), self.high.copy())

    def hold(self, columns: Sequence[int] | Bools, x: Floats) -> None:
        self.low[columns] = x[columns]
        self.high[columns] = x[columns]

    def release(self, columns: Sequence[int] | Bools, wider: "Box") -> None:
        self.low[columns] = wider.low[columns]
        self.high[columns] = wider.high[columns]


class Column(NamedTuple):
    low: float
    high: float
    gain: float = 0.0  # EUR an hour for the first unit,
    slope: float = 0.0  # and how much less each further unit gains
    injects: Terms = {}  # MW by cell, for one unit
    unclipped: bool = False  # for this column, a price at a limit stands for any price beyond it
    size_mw: float = 0.0  # what one unit moves, where that is more than it injects


class Program:
    def __init__(self, cells: int) -> None:
        self.cells = cells
        self.columns: list[Column] = []
        self.decisions: list[list[Option]] = []  # a selection takes one option of each
        self._rows: list[Terms] = []
        self._derived: dict[int, list[tuple[Terms, float]]] = {}  # each is the largest of some sums less constants

    def add(self, column: Column) -> int:
        self.columns.append(column)
        return len(self.columns) - 1

    def total(self, terms: Terms, low: float = -np.inf, high: float = np.inf) -> int:
        """A new column that equals a sum of others, so that a limit on the sum is one more bound."""
        column = self.add(Column(low, high))
        self._rows.append({**terms, column: -1.0})
        self._derived[column] = [(terms, 0.0)]
        return column

    def excess(self, *sums: tuple[Terms, float]) -> int:
        """A new column that is at least 0, and at least each sum less its threshold."""
        column = self.add(Column(0, np.inf))
        self._derived[column] = [({}, 0.0), *sums]
        for terms, threshold in sums:
            self.total({**terms, column: -1.0}, high=threshold)
        return column

    def completed(self, x: Floats) -> Floats:
        """With each total and excess worked out from the other columns."""
        values = x.tolist()
        for column, sums in self._derived.items():
            values[column] = max(sum(values[k] * f for k, f in terms.items()) - less for terms, less in sums)
        return np.array(values, dtype=float)

    def box(self) -> Box:
        return Box(self._values("low"), self._values("high"))

    def _values(self, field: str) -> Floats:
        return np.array([getattr(column, field) for column in self.columns], dtype=float)

    def vector(self, terms: Terms) -> Floats:
        return np.asarray(self.matrix([terms]).toarray()[0])

    def matrix(self, rows: Sequence[Terms]) -> sparse.csr_array:
        return _matrix(rows, len(self.columns))

    @cached_property
    def gain(self) -> Floats:
        return self._values("gain")

    @cached_property
    def slope(self) -> Floats:
        return self._values("slope")

    @cached_property
    def unclipped(self) -> Bools:
        return self._values("unclipped") > 0

    @cached_property
    def size_mw(self) -> Floats:
        return np.asarray(np.max([abs(self.injections).sum(axis=0), self._values("size_mw")], axis=0, initial=1))

    @cached_property
    def injections(self) -> sparse.csr_array:
        """[cell, column]"""
        return _matrix([column.injects for column in self.columns], self.cells).T.tocsr()

    @cached_property
    def rows(self) -> sparse.csr_array:
        return self.matrix([*self._rows, {}])

    @cached_property
    def equations(self) -> sparse.csr_array:
        return sparse.vstack([self.injections, self.rows], format="csr")

    def welfare(self, x: Floats) -> float:
        """EUR an hour."""
        return float(self.gain @ x - self.slope @ x**2 / 2)


def cells_of(case: Case, zone: str) -> range:
    first = case.zone_index[zone] * case.periods
    return range(first, first + case.periods)


def combine(*parts: tuple[float, Terms]) -> Terms:
    """A weighted sum of sums."""
    total = defaultdict[int, float](float)
    for weight, terms in parts:
        for column, factor in terms.items():
            total[column] += weight * factor
    return total


def _matrix(rows: Sequence[Terms], width: int) -> sparse.csr_array:
    factors = np.array([factor for terms in rows for factor in terms.values()], dtype=float)
    columns = np.array([column for terms in rows for column in terms], dtype=np.int64)
    starts = np.cumsum([0, *map(len, rows)])
    matrix = sparse.csr_array((factors, columns, starts), shape=(len(rows), width))
    matrix.eliminate_zeros()
    return matrix
