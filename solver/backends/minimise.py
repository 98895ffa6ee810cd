"""Solve a `Problem` by the cheapest means: arithmetic, then HiGHS, then Clarabel."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from solver.backends.linear import solve_linear
from solver.backends.parts import Parts
from solver.backends.presolve import FIRST_ROUNDS, Conflict, presolve, without_pinned
from solver.backends.problem import Problem
from solver.backends.quadratic import shifted, solve_hastily, solve_quadratic
from solver.case import Bools, Floats
from solver.tolerances import FEASIBLE, FIXED_WIDTH
from solver.work import NumericalFailure, Work

FEW_COLUMNS = 200  # up to here, haste would save nothing
MANY_COLUMNS = 1000  # beyond this, it pays to take a problem apart
SHORT_ROW = 4  # entries: such a row costs a solver too little to be left out
NEAR = 100.0  # in its own units: a row with no more room is never left out

Method = Callable[[Problem, Work, Floats | None], Floats | None]


def minimise(problem: Problem, work: Work, start: Floats | None = None) -> Floats | None:
    """The optimum, or None with proof that no point is feasible. A feasible `start` saves a linear program."""
    if problem.width <= MANY_COLUMNS:
        return _presolved(_solve_whole, problem, work, start)
    return _presolved(_solve_large, problem, work, start, FIRST_ROUNDS)


def _presolved(
    method: Method, problem: Problem, work: Work, start: Floats | None, rounds: int | None = None
) -> Floats | None:
    """Give `method` what the presolve leaves."""
    reduced = presolve(problem, rounds)
    if isinstance(reduced, Conflict):
        if problem.width > MANY_COLUMNS and _is_infeasible(problem, reduced.rows, work):
            return None
        return _solve_whole(problem, work, None)
    core, columns, x, _ = reduced
    if len(columns):
        values = method(core, work, None if start is None else start[columns])
        if values is None:
            return None
        x[columns] = values
    return x


def _is_infeasible(problem: Problem, rows: Bools, work: Work) -> bool:
    """With these rows alone."""
    few = problem.part(rows, np.unique(problem.matrix[rows].indices))
    return solve_linear(few.without_objective(), work) is None


def _solve_whole(problem: Problem, work: Work, start: Floats | None) -> Floats | None:
    curved = bool(problem.curvature.any())
    if start is not None:
        start = np.clip(start, problem.low, problem.high)
    if start is None or problem.violation(start) > FEASIBLE or (problem.cost.any() and not curved):
        vertex = solve_linear(replace(problem, cost=0 * problem.cost) if curved else problem, work)
        if vertex is None:
            return None
        start = np.clip(vertex[0], problem.low, problem.high)
    if not curved:
        return start
    ideal = problem.ideal(start)
    if np.isfinite(ideal).all() and problem.violation(ideal) <= FIXED_WIDTH:
        return ideal
    local = _around(problem, start)
    found = solve_hastily(local, work) if problem.width > FEW_COLUMNS else None
    try:
        start += (found or solve_quadratic(local, work))[0]
    except NumericalFailure:
        work.fallbacks += 1  # the start is valid, though not the best among equals
    return np.clip(start, problem.low, problem.high)


def _around(problem: Problem, start: Floats) -> Problem:
    """In the moves from a start. That is feasible only to a tolerance, so the rows are moved onto it."""
    local = shifted(problem, start)
    miss = np.clip(0.0, local.row_low, local.row_high)
    return replace(local, row_low=local.row_low - miss, row_high=local.row_high - miss)


def _solve_large(problem: Problem, work: Work, start: Floats | None) -> Floats | None:
    """Make the start feasible in the parts where it is not. From there, few columns can move at all."""
    start = np.clip(np.zeros(problem.width) if start is None else start, problem.low, problem.high)
    broken = problem.room(start) < -FEASIBLE
    if broken.any():
        parts = Parts.of(problem)
        rows, columns = parts.whole(parts.of_row[broken])
        mended = _presolved(_solve_whole, problem.part(rows, columns).without_objective(), work, None)
        if mended is None:
            return None
        start[columns] = mended
    if np.array_equal(problem.ideal(start), start):
        return start
    work.check()
    move = _presolved(_solve_parts, without_pinned(_around(problem, start)), work, None)
    return start if move is None else np.clip(start + move, problem.low, problem.high)


def _solve_parts(problem: Problem, work: Work, _start: Floats | None) -> Floats:
    """Of a problem in which 0 is feasible."""
    x = np.zeros(problem.width)
    parts = Parts.of(problem)
    batches = parts.batches(parts.of_column[problem.ideal(x) != 0])
    jobs = [partial(_solve_lazily, problem.part(rows, columns), work) for rows, columns in batches]
    for (_, columns), values in zip(batches, work.side_by_side(jobs), strict=True):
        x[columns] = values
    return x


def _solve_lazily(problem: Problem, work: Work) -> Floats:
    """Of a problem in which 0 is feasible. Long rows with much room wait until a part breaks one."""
    x = np.zeros(problem.width)
    waits = (np.diff(problem.matrix.indptr) > SHORT_ROW) & (problem.room(x) > NEAR)
    waits &= np.isfinite(problem.ideal(x)).all()  # or they may be all that bounds the objective
    rows = np.ones(len(waits), dtype=bool)
    columns = np.ones(problem.width, dtype=bool)
    while True:
        values = _solve_whole(problem.part(rows & ~waits, columns), work, np.zeros(columns.sum()))
        x[columns] = 0.0 if values is None else values
        room = problem.room(x)
        broken = waits & (room < -FIXED_WIDTH)
        if not broken.any():
            return x
        waits &= room > NEAR
        parts = Parts.of(problem)
        rows, columns = parts.whole(parts.of_row[broken])
