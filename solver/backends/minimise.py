"""Solve a `Problem` by the cheapest means: arithmetic, then HiGHS, then Clarabel."""

from dataclasses import replace

import numpy as np

from solver.backends.linear import solve_linear
from solver.backends.problem import Problem, entries
from solver.backends.quadratic import shifted, solve_quadratic
from solver.case import Bools, Floats, Ints
from solver.tolerances import FEASIBLE, FIXED_WIDTH
from solver.work import NumericalFailure, Work

SMALLEST_PIVOT = 1e-2  # dividing by less would blow rounding errors up into bounds
MANY_COLUMNS = 1000


def minimise(problem: Problem, work: Work, start: Floats | None = None) -> Floats | None:
    """The optimum, or None with proof that no point is feasible. A feasible `start` saves a linear program."""
    reduced = _presolve(problem)
    if reduced is None:  # only a linear program gives the proof
        return _solve_core(problem, work, None)
    core, columns, x = reduced
    if len(columns):
        values = _solve_core(core, work, None if start is None else start[columns])
        if values is None:
            return None
        x[columns] = values
    return x


def _solve_core(core: Problem, work: Work, start: Floats | None) -> Floats | None:
    curved = bool(core.curvature.any())
    if start is not None:
        start = np.clip(start, core.low, core.high)
    if start is None or core.violation(start) > FEASIBLE or (core.cost.any() and not curved):
        vertex = solve_linear(replace(core, cost=0 * core.cost) if curved else core, work)
        if vertex is None:
            return None
        start = np.clip(vertex[0], core.low, core.high)
    if not curved:
        return start
    ideal = _unconstrained(core, start)
    if np.isfinite(ideal).all() and core.violation(ideal) <= FIXED_WIDTH:
        return ideal
    moving = _may_improve(core, start, ideal) if core.width > MANY_COLUMNS else np.ones(core.width, dtype=bool)
    if not moving.any():
        return start
    local = _part(shifted(core, start), moving)
    # The start is feasible only to a tolerance: move the rows onto it, so that the problem is feasible exactly.
    miss = np.clip(0.0, local.row_low, local.row_high)
    local = replace(local, row_low=local.row_low - miss, row_high=local.row_high - miss)
    try:
        start[moving] += solve_quadratic(local, work)[0]
    except NumericalFailure:
        work.fallbacks += 1  # the start is valid, though not the best among equals
    return np.clip(start, core.low, core.high)


def _may_improve(problem: Problem, start: Floats, ideal: Floats) -> Bools:
    """The columns that rows tie, however indirectly, to one that is not at its best. Often just a few periods."""
    from scipy.sparse.csgraph import connected_components  # slow to load

    height = len(problem.row_low)
    links = entries(problem.entry_rows, height + problem.matrix.indices, 1.0, (height + problem.width,) * 2)
    component = connected_components(links, directed=False)[1][height:]
    return np.isin(component, component[start != ideal])


def _part(problem: Problem, columns: Bools) -> Problem:
    """Of columns that share no row with the others."""
    matrix = problem.matrix[:, columns]
    rows = np.diff(matrix.indptr) > 0
    return Problem(
        matrix[rows],
        problem.row_low[rows],
        problem.row_high[rows],
        problem.low[columns],
        problem.high[columns],
        problem.cost[columns],
        problem.curvature[columns],
    )


def _unconstrained(problem: Problem, start: Floats) -> Floats:
    """The optimum without the rows."""
    downhill = np.where(problem.cost > 0, -np.inf, np.where(problem.cost < 0, np.inf, start))
    curved = problem.curvature > 0
    ideal = np.where(curved, -problem.cost / np.where(curved, problem.curvature, 1.0), downhill)
    return np.clip(ideal, problem.low, problem.high)


def _presolve(problem: Problem) -> tuple[Problem, Ints, Floats] | None:
    """Turn rows of one open column into bounds, again and again. Gives the rest, its columns and the other values."""
    low, high = problem.low.copy(), problem.high.copy()
    matrix = problem.matrix.copy()
    matrix.eliminate_zeros()
    pattern = matrix.copy()
    pattern.data[:] = 1.0
    live, numbers = np.ones(matrix.shape[0], dtype=bool), np.arange(problem.width, dtype=float)
    while True:
        if (low > high + FEASIBLE).any():
            return None
        is_open = high - low > FIXED_WIDTH
        x = np.where(is_open, 0.0, np.clip(low, problem.low, problem.high))
        activity, counts = matrix @ x, pattern @ is_open.astype(float)
        row_low, row_high = problem.row_low - activity, problem.row_high - activity
        empty = live & (counts == 0)
        if (row_low[empty] > FEASIBLE).any() or (row_high[empty] < -FEASIBLE).any():
            return None
        factor = matrix @ is_open.astype(float)
        single = np.flatnonzero(live & (counts == 1) & (np.abs(factor) >= SMALLEST_PIVOT))
        live &= ~empty
        live[single] = False
        if not len(single):
            break
        column = (pattern @ (numbers * is_open))[single].astype(np.int64)
        ends = np.sort([row_low[single] / factor[single], row_high[single] / factor[single]], axis=0)
        slack = FEASIBLE * (1 / np.abs(factor[single]) - 1).clip(0)  # a row's tolerance, seen from its column
        np.maximum.at(low, column, np.where(ends[0] - slack <= high[column], ends[0].clip(max=high[column]), ends[0]))
        np.minimum.at(high, column, np.where(ends[1] + slack >= low[column], ends[1].clip(min=low[column]), ends[1]))
    live &= np.isfinite(row_low) | np.isfinite(row_high)
    tied = is_open & (pattern.T @ live.astype(float) > 0)
    alone = is_open & ~tied
    x[alone] = _unconstrained(replace(problem, low=low, high=high), np.zeros(problem.width))[alone]
    columns, rows = np.flatnonzero(tied), np.flatnonzero(live)
    core = Problem(
        matrix[rows][:, columns],
        row_low[rows],
        row_high[rows],
        low[columns],
        high[columns],
        problem.cost[columns],
        problem.curvature[columns],
    )
    return core, columns, x
