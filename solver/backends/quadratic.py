"""Clarabel, and a polish that moves its interior answer onto the exact one."""

from dataclasses import replace

import clarabel
import numpy as np
from scipy import sparse

from solver.backends.factor import Factor
from solver.backends.problem import Problem
from solver.case import Floats, Ints
from solver.tolerances import LP_FEASIBLE, LP_LOOSELY_FEASIBLE, QP_OPTIMAL
from solver.work import NumericalFailure, Work

POLISH_ROUNDS = 12
REFINEMENTS = 12
REGULARISATION = 1e-9
RUNAWAY_DUAL = 1e9  # the guessed bounds contradict each other, and a guess seldom recovers from that
ATTEMPTS = (
    {"tol_gap_abs": 1e-10, "tol_gap_rel": 1e-11, "tol_feas": 1e-10},
    {"equilibrate_enable": False, "static_regularization_constant": 1e-7, "max_step_fraction": 0.9},
)
HASTY = {**ATTEMPTS[0], "equilibrate_enable": False, "iterative_refinement_enable": False}


def solve_quadratic(problem: Problem, work: Work) -> tuple[Floats, Floats]:
    """The optimum and the row duals of a problem that is known to be feasible."""
    rough = None
    for options in ATTEMPTS:
        x, y, sides, converged = _interior_point(problem, options, work)
        if np.isfinite(x).all() and np.isfinite(y).all():
            if polished := _polish(problem, x, y, sides, work):
                return polished
            if converged and rough is None and problem.violation(x) <= LP_LOOSELY_FEASIBLE:
                rough = np.clip(x, problem.low, problem.high), y
        work.fallbacks += 1
    if rough is None:
        raise NumericalFailure("Clarabel did not converge")
    return rough


def solve_hastily(problem: Problem, work: Work) -> tuple[Floats, Floats] | None:
    """The same optimum in half the time, or None. The polish needs only to learn which bounds hold."""
    x, y, sides, converged = _interior_point(problem, HASTY, work)
    return _polish(problem, x, y, sides, work) if converged else None


def solve_from_guess(problem: Problem, x: Floats, y: Floats, work: Work) -> tuple[Floats, Floats] | None:
    """The optimum, if the bounds at which a nearly optimal point stands are nearly the right ones."""
    low, high = np.concatenate([problem.low, problem.row_low]), np.concatenate([problem.high, problem.row_high])
    value = np.concatenate([x, problem.matrix @ x])
    dual = np.concatenate([problem.cost + problem.curvature * x - problem.transposed @ y, y])
    sides = np.where(value >= high - LP_FEASIBLE, 1, np.where(value <= low + LP_FEASIBLE, -1, 0))
    sides[(np.abs(dual) <= QP_OPTIMAL) & (low < high)] = 0
    return _polish(problem, x, y, sides, work, RUNAWAY_DUAL)


def _interior_point(problem: Problem, options: dict, work: Work) -> tuple[Floats, Floats, Ints, bool]:
    """Also guesses where each column, then each row, stands: -1 at its lower bound, 1 at its upper, else 0."""
    width = problem.width
    stacked = sparse.vstack([sparse.identity(width, format="csr"), problem.matrix], format="csr")
    low, high = np.concatenate([problem.low, problem.row_low]), np.concatenate([problem.high, problem.row_high])
    equal = np.flatnonzero(low == high)
    above, below = (np.flatnonzero(np.isfinite(bound) & (low < high)) for bound in (high, low))
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.direct_solve_method = False, 1, "qdldl"
    for name, value in options.items():
        setattr(settings, name, value)
    solver = clarabel.DefaultSolver(
        sparse.diags(problem.curvature, format="csc"),
        problem.cost,
        sparse.vstack([stacked[equal], stacked[above], -stacked[below]], format="csc"),
        np.concatenate([high[equal], high[above], -low[below]]),
        [clarabel.ZeroConeT(len(equal)), clarabel.NonnegativeConeT(len(above) + len(below))],
        settings,
    )
    solver.set_termination_callback(lambda _: work.cause_to_stop() is not None)
    solution = solver.solve()
    work.check()
    parts = [len(equal), len(equal) + len(above)]
    multipliers, slacks = np.split(np.array(solution.z), parts), np.split(np.array(solution.s), parts)
    duals, sides = np.zeros(len(low)), np.zeros(len(low), dtype=np.int64)
    duals[equal] = -multipliers[0]
    duals[above] -= multipliers[1]
    duals[below] += multipliers[2]
    sides[above[(multipliers[1] > slacks[1]) & (duals[above] < 0)]] = 1
    sides[below[(multipliers[2] > slacks[2]) & (duals[below] > 0)]] = -1
    sides[equal] = 1
    return np.array(solution.x), duals[width:], sides, str(solution.status) in ("Solved", "AlmostSolved")


def _polish(
    problem: Problem, x: Floats, y: Floats, sides: Ints, work: Work, farthest_dual: float = np.inf
) -> tuple[Floats, Floats] | None:
    """Solve the optimality equations on the guessed active set, and correct the guess until every sign is right."""
    low, high = np.concatenate([problem.low, problem.row_low]), np.concatenate([problem.high, problem.row_high])
    for _ in range(POLISH_ROUNDS):
        work.check()
        try:
            exact_x, exact_y = _stationary_point(problem, x, y, sides)
        except NumericalFailure:  # the factor is singular
            return None
        if np.abs(exact_y).max(initial=0.0) > farthest_dual:
            return None
        value = np.concatenate([exact_x, problem.matrix @ exact_x])
        gradient = problem.cost + problem.curvature * exact_x - problem.transposed @ exact_y
        dual = np.concatenate([gradient, exact_y])
        primal_tolerance = QP_OPTIMAL * (10 + 1e-3 * np.abs(value))
        dual_tolerance = QP_OPTIMAL * (1 + 1e-3 * np.abs(exact_y).max(initial=0.0))
        loose = sides == 0
        over, under = loose & (value > high + primal_tolerance), loose & (value < low - primal_tolerance)
        released = (sides * dual > dual_tolerance) & (low < high)
        if over.any() or under.any():
            sides = sides + over - under
        elif released.any():
            sides = np.where(released, 0, sides)
        else:
            held = np.where(sides > 0, high, np.where(sides < 0, low, value))
            if (np.abs(held - value) <= 5 * primal_tolerance).all() and (np.abs(dual[loose]) <= dual_tolerance).all():
                return np.clip(exact_x, problem.low, problem.high), exact_y
            return None
    return None


def _stationary_point(problem: Problem, x: Floats, y: Floats, sides: Ints) -> tuple[Floats, Floats]:
    """Proximal steps keep what the equations leave open near the interior point, which is feasible."""
    column_side, row_side = sides[: problem.width], sides[problem.width :]
    x = np.where(column_side > 0, problem.high, np.where(column_side < 0, problem.low, x))
    y = np.where(row_side != 0, y, 0.0)
    free, active = np.flatnonzero(column_side == 0), np.flatnonzero(row_side)
    if not len(free):
        return x, y
    target = np.where(row_side > 0, problem.row_high, problem.row_low)[active]
    count, diagonal = len(free), np.arange(len(free) + len(active))
    place = np.full(len(sides), -1)
    place[np.append(free, problem.width + active)] = diagonal
    row, column = place[problem.width + problem.entry_rows], place[problem.matrix.indices]
    inside = (row >= 0) & (column >= 0)
    row, column, data = row[inside], column[inside], problem.matrix.data[inside]
    pivots = np.concatenate([problem.curvature[free] + REGULARISATION, np.full(len(active), -REGULARISATION)])
    system = sparse.csc_matrix(
        (
            np.concatenate([pivots, data, data]),
            (
                np.concatenate([diagonal, row, column]),
                np.concatenate([diagonal, column, row]),
            ),
        ),
        shape=(len(diagonal), len(diagonal)),
    )
    factor, last = Factor(system), np.inf
    for _ in range(REFINEMENTS):
        gradient = problem.cost + problem.curvature * x - problem.transposed @ y
        residual = np.concatenate([-gradient[free], target - (problem.matrix @ x)[active]])
        size = np.abs(residual).max()
        if size < 1e-13 or size > 0.7 * last:
            break
        step, last = factor.solve(residual), size
        x[free] += step[:count]
        y[active] -= step[count:]
    return x, y


def shifted(problem: Problem, origin: Floats) -> Problem:
    """The same problem in x - origin. Small numbers keep an interior-point method accurate."""
    activity = problem.matrix @ origin
    return replace(
        problem,
        row_low=problem.row_low - activity,
        row_high=problem.row_high - activity,
        low=problem.low - origin,
        high=problem.high - origin,
        cost=problem.cost + problem.curvature * origin,
    )
