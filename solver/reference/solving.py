"""Hand a cvxpy problem to a solver, and believe the answer only if it meets the constraints."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from solver.case import Floats
from solver.reference.program import Box

Settings = Mapping[str, Any]
ACTIVE_SET: Settings = {
    "solver": "HIGHS",
    "presolve": "off",  # it calls some problems infeasible whose bounds lie very close together
    "mip_feasibility_tolerance": 1e-9,
    "qp_regularization_value": 0,
    "qp_iteration_limit": 2000,
}
INTERIOR_POINT: Settings = {"solver": "CLARABEL", "tol_gap_abs": 1e-12, "tol_gap_rel": 1e-14, "tol_feas": 1e-12}
LOOSER: tuple[Settings, ...] = ({"solver": "CLARABEL"}, {"solver": "HIGHS", "qp_iteration_limit": 2000})
# Where one stalls or cannot take the problem, the next takes over. Clarabel takes no integers.
EXACT_CORNERS = (ACTIVE_SET, INTERIOR_POINT, *LOOSER)
CLARABEL_FIRST = (INTERIOR_POINT, ACTIVE_SET, *LOOSER)
FEASIBLE = 1e-5


class Unsettled(ArithmeticError):
    """The reference can give no answer."""


class TooManyProblems(Unsettled):
    pass


@dataclass
class Solver:
    attempts: Sequence[Settings] = EXACT_CORNERS
    problems_left: float = np.inf

    def minimise(self, cost: Any, constraints: list[Any]) -> bool:
        """Leave the answer in the variables. False if the constraints conflict."""
        if self.problems_left <= 0:
            raise TooManyProblems
        self.problems_left -= 1
        problem = cp.Problem(cp.Minimize(cost), constraints)
        doubted = False
        for settings in self.attempts:
            try:
                with warnings.catch_warnings(action="ignore"):  # of an inaccurate answer; the status says so too
                    problem.solve(warm_start=False, **settings)  # a warm start would keep the last settings
            except (cp.SolverError, ValueError):
                continue
            if problem.status.startswith("infeasible"):
                # Only the simplex method is believed at once. With integers, the fine tolerance can lose a solution.
                is_simplex = settings is ACTIVE_SET and not problem.is_mixed_integer()
                if doubted or (is_simplex and problem.objective.expr.is_affine()):
                    return False
                if is_simplex and not self.minimise(0, constraints):
                    return False
                doubted = True
            elif problem.status.startswith("optimal") and all(map(_is_met, constraints)):
                return True
        raise Unsettled("no solver could settle a problem of the reference model")

    def best_point(self, start: Floats, box: Box, cost: tuple[Floats, Floats], rows: Any, limits: Box) -> Floats | None:
        """The x in the box with the least linear @ x + square @ x^2, and `rows` @ (x - start) within the limits.

        The variables are the moves from `start`. That keeps the numbers small, where the start is a good one.
        """
        if (box.low > box.high).any():
            return None
        linear, square = cost
        free = np.flatnonzero(box.low < box.high)
        x = np.where(box.low < box.high, start, box.low)
        shift = rows @ (x - start)
        if not len(free):
            return x if ((shift > limits.low - FEASIBLE) & (shift < limits.high + FEASIBLE)).all() else None
        move = cp.Variable(len(free), bounds=[(box.low - x)[free], (box.high - x)[free]])
        objective = (linear + 2 * square * x)[free] @ move
        if square[free].any():
            objective += cp.quad_form(move, sparse.diags_array(square[free]).tocsc(), assume_PSD=True)
        terms = sparse.csr_array(rows[:, free])
        low = limits.low - shift
        high = limits.high - shift
        matters = (np.diff(terms.indptr) > 0) | (low > FEASIBLE) | (high < -FEASIBLE)
        equal = matters & (low == high)
        above = matters & ~equal & np.isfinite(low)
        below = matters & ~equal & np.isfinite(high)
        constraints = [terms[equal] @ move == low[equal]] if equal.any() else []
        constraints += [terms[above] @ move >= low[above]] if above.any() else []
        constraints += [terms[below] @ move <= high[below]] if below.any() else []
        if not self.minimise(objective, constraints):
            return None
        x[free] += move.value
        return x.clip(*box)


def _is_met(constraint: Any) -> bool:
    return bool(np.all(constraint.violation() < FEASIBLE))
