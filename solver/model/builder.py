"""Collects the rules of a program: their columns, rows and entries, and what all of them preserve."""

from collections.abc import Callable
from typing import Concatenate, ParamSpec

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from solver.case import Floats, Ints
from solver.model.orders.curves import Curves
from solver.model.preserves import EVERYTHING, NOTHING, Preserves
from solver.model.program import Box, Label, Program

P = ParamSpec("P")


class Builder:
    def __init__(self) -> None:
        self.width = self.height = 0
        self.constant = 0.0
        self.preserved = EVERYTHING
        self._entry_count = 0
        self._columns: list[Floats] = []
        self._rows: list[Floats] = []
        self._entries: list[list[np.ndarray]] = []
        self._column_labels: list[tuple[int, Label | None]] = []
        self._row_labels: list[tuple[int, Label | None]] = []

    def apply(
        self, rule: Callable[Concatenate["Builder", P], Preserves | None], *args: P.args, **kwargs: P.kwargs
    ) -> None:
        """Add a rule. It returns what it preserves, which counts unless the case gave it nothing to add."""
        before = self.width, self.height, self._entry_count
        preserves = rule(self, *args, **kwargs) or NOTHING
        if before != (self.width, self.height, self._entry_count):
            self.preserved &= preserves

    def columns(self, low: ArrayLike, high: ArrayLike, cost: ArrayLike = 0.0, label: Label | None = None) -> Ints:
        self._columns.append(np.array(np.broadcast_arrays(low, high, cost), dtype=float).reshape(3, -1))
        self._column_labels.append((self.width, label))
        start = self.width
        self.width = self.width + self._columns[-1].shape[1]
        return np.arange(start, self.width)

    def rows(self, low: ArrayLike, high: ArrayLike, label: Label | None = None, lazy: ArrayLike = -1) -> Ints:
        self._rows.append(np.array(np.broadcast_arrays(low, high, lazy), dtype=float).reshape(3, -1))
        self._row_labels.append((self.height, label))
        start = self.height
        self.height = self.height + self._rows[-1].shape[1]
        return np.arange(start, self.height)

    def lazy_rows(self, low: Floats, high: Floats, label: Label | None = None, family: Ints | None = None) -> Ints:
        """Rows that seldom bind. Of one family, only the worst few are added at a time."""
        family = np.arange(len(low)) if family is None else family
        return self.rows(low, high, label, self.height + np.unique(family, return_inverse=True)[1])

    def open_rows(self, count: int) -> Ints:
        """Lazy rows that only a box bounds."""
        return self.lazy_rows(np.full(count, -np.inf), np.full(count, np.inf))

    def put(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike) -> None:
        self._entries.append([part.ravel() for part in np.broadcast_arrays(rows, columns, values)])
        self._entry_count += len(self._entries[-1][0])

    def build(self, curves: Curves, span: Floats, cells: int) -> Program:
        low, high, cost = np.concatenate(self._columns, axis=1)
        row_low, row_high, lazy = np.concatenate(self._rows, axis=1)
        rows, columns, values = (np.concatenate(parts) for parts in zip(*self._entries, strict=True))
        matrix = sparse.csr_matrix(
            (values.astype(float), (rows.astype(np.int64), columns.astype(np.int64))), shape=(self.height, self.width)
        )
        matrix.eliminate_zeros()
        box = Box(low, high, row_low, row_high)
        labels = self._column_labels, self._row_labels
        return Program(curves, span, cells, matrix, cost, self.constant, box, lazy.astype(np.int64), *labels)
