"""The form of every problem here: bounded columns x, with `injections` @ x = 0 and `rows` @ x = 0."""

import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from solver.case import Floats

Terms = Mapping[int, float]  # factors by column, or by node
Option = dict[int, tuple[float, float]]  # bounds by column
AT_BOUND = 1e-6
# The active-set method gives exact corners. Where it stalls, the next settings take over.
SOLVERS: tuple[dict[str, Any], ...] = (
    {
        "solver": "HIGHS",
        "presolve": "off",  # it calls some problems infeasible whose bounds lie very close together
        "mip_feasibility_tolerance": 1e-9,
        "qp_regularization_value": 0,
        "qp_iteration_limit": 2000,
    },
    {"solver": "CLARABEL", "tol_gap_abs": 1e-12, "tol_gap_rel": 1e-14, "tol_feas": 1e-12},
    {"solver": "CLARABEL"},
    {"solver": "HIGHS", "qp_iteration_limit": 2000},
)


class Box(NamedTuple):
    low: Floats
    high: Floats

    def within(self, option: Option) -> "Box":
        low, high = self.low.copy(), self.high.copy()
        for column, (least, most) in option.items():
            low[column], high[column] = max(low[column], least), min(high[column], most)
        return Box(low, high)


class Column(NamedTuple):
    low: float
    high: float
    gain: float = 0.0  # EUR an hour for the first unit,
    slope: float = 0.0  # and how much less each further unit gains
    injects: Terms = {}  # MW by node, for one unit
    uncut: bool = False  # for this column, a price at a limit stands for any price beyond it


class Program:
    def __init__(self, nodes: int) -> None:
        self.nodes = nodes
        self.columns: list[Column] = []
        self.decisions: list[list[Option]] = []  # a selection takes one option of each
        self._rows: list[Terms] = []

    def add(self, column: Column) -> int:
        self.columns.append(column)
        return len(self.columns) - 1

    def total(self, terms: Terms, low: float = -np.inf, high: float = np.inf) -> int:
        """A new column that equals a sum of others, so that a limit on the sum is one more bound."""
        column = self.add(Column(low, high))
        self._rows.append({**terms, column: -1.0})
        return column

    def box(self) -> Box:
        return Box(self._values("low"), self._values("high"))

    def _values(self, field: str) -> Floats:
        return np.array([getattr(column, field) for column in self.columns], dtype=float)

    @cached_property
    def gain(self) -> Floats:
        return self._values("gain")

    @cached_property
    def slope(self) -> Floats:
        return self._values("slope")

    @cached_property
    def injections(self) -> Floats:
        return _matrix([column.injects for column in self.columns], self.nodes).T

    @cached_property
    def rows(self) -> Floats:
        return _matrix([*self._rows, {}], len(self.columns))

    @cached_property
    def equations(self) -> Floats:
        return np.vstack([self.injections, self.rows])

    def welfare(self, x: Floats) -> float:
        """EUR an hour."""
        return float(self.gain @ x - self.slope @ x**2 / 2)

    def minimise(self, box: Box, linear: Floats, square: Floats) -> Floats | None:
        """The x in the box with the least linear @ x + square @ x^2, or None if the box holds none."""
        if (box.low > box.high).any():
            return None
        x, curved = cp.Variable(len(self.columns), bounds=[box.low, box.high]), np.flatnonzero(square)
        cost = linear @ x + (cp.quad_form(x, np.diag(square), assume_PSD=True) if len(curved) else 0)
        return np.clip(np.asarray(x.value), *box) if is_solved(cost, [self.equations @ x == 0]) else None


def is_solved(cost: Any, constraints: list[Any]) -> bool:
    """Minimise the cost, and leave the answer in the variables. False if the constraints conflict."""
    problem, doubted = cp.Problem(cp.Minimize(cost), constraints), False
    for settings in SOLVERS:
        try:
            with warnings.catch_warnings(action="ignore"):  # of an inaccurate answer; the status says so too
                problem.solve(warm_start=False, **settings)  # a warm start would keep the last settings
        except (cp.SolverError, ValueError):
            continue
        if problem.status.startswith("infeasible"):
            if doubted or problem.objective.expr.is_affine() or not is_solved(0, constraints):
                return False
            doubted = True
        # The active-set method may miss every feasible point, or call one optimal that misses a constraint.
        if problem.status.startswith("optimal") and all(np.all(rule.violation() < 1e-5) for rule in constraints):
            return True
    raise ArithmeticError("no solver could settle a problem of the reference model")


def combine(*parts: tuple[float, Terms]) -> Terms:
    """A weighted sum of sums."""
    total = defaultdict[int, float](float)
    for weight, terms in parts:
        for column, factor in terms.items():
            total[column] += weight * factor
    return total


def _matrix(rows: Sequence[Terms], width: int) -> Floats:
    matrix = np.zeros((len(rows), width))
    for row, terms in zip(matrix, rows, strict=True):
        row[list(terms)] = list(terms.values())
    return matrix
