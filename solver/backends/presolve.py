"""Make a problem smaller by arithmetic, before a solver sees it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import qdldl
from scipy import sparse

from solver.backends.problem import Problem
from solver.case import Bools, Floats, Ints
from solver.tolerances import FEASIBLE, FIXED_WIDTH, NOISE_IN_PROBE

SMALLEST_PIVOT = 1e-2  # dividing by less would blow rounding errors up into bounds
FIRST_ROUNDS = 3  # these find most: after them, each round only follows chains one link further
REGULARISATION = 1e-10  # as equalities may repeat each other
PROJECTIONS = 4


class Reduced(NamedTuple):
    core: Problem
    columns: Ints  # those of the core
    x: Floats  # the values of the others
    tightened: Problem  # its bounds are those that the rows imply, for all columns


class Conflict(NamedTuple):
    """Rows that seem to contradict each other. Only a linear program gives the proof."""

    rows: Bools


def presolve(problem: Problem, rounds: int | None = None) -> Reduced | Conflict:
    """Turn rows of one open column into bounds, again and again, or for so many rounds."""
    low = problem.low.copy()
    high = problem.high.copy()
    matrix = problem.matrix.copy()
    matrix.eliminate_zeros()
    pattern = matrix.copy()
    pattern.data[:] = 1.0
    live = np.ones(matrix.shape[0], dtype=bool)
    bounded = np.full(len(live), -1)  # by row: the column whose bound it became
    numbers = np.arange(problem.width, dtype=float)
    done = 0
    while True:
        is_open = high - low > FIXED_WIDTH
        x = np.where(is_open, 0.0, np.clip(low, problem.low, problem.high))
        activity = matrix @ x
        counts = pattern @ is_open.astype(float)
        row_low = problem.row_low - activity
        row_high = problem.row_high - activity
        empty = live & (counts == 0)
        broken = empty & ((row_low > FEASIBLE) | (row_high < -FEASIBLE))
        crossed = low > high + FEASIBLE
        if broken.any() or crossed.any():
            return Conflict(_causes(pattern, bounded, broken, crossed))
        factor = matrix @ is_open.astype(float)
        single = np.flatnonzero(live & (counts == 1) & (np.abs(factor) >= SMALLEST_PIVOT))
        live &= ~empty
        if not len(single) or done == rounds:
            break
        done += 1
        live[single] = False
        column = bounded[single] = (pattern @ (numbers * is_open))[single].astype(np.int64)
        ends = row_low[single] / factor[single], row_high[single] / factor[single]
        least = np.minimum(*ends)
        most = np.maximum(*ends)
        slack = FEASIBLE * (1 / np.abs(factor[single]) - 1).clip(0)  # a row's tolerance, seen from its column
        np.maximum.at(low, column, np.where(least - slack <= high[column], least.clip(max=high[column]), least))
        np.minimum.at(high, column, np.where(most + slack >= low[column], most.clip(min=low[column]), most))
    live &= np.isfinite(row_low) | np.isfinite(row_high)
    tied = is_open & (pattern.T @ live.astype(float) > 0)
    alone = is_open & ~tied
    tightened = Problem(matrix, row_low, row_high, low, high, problem.cost, problem.curvature)
    x[alone] = tightened.ideal(np.zeros(problem.width))[alone]
    columns = np.flatnonzero(tied)
    return Reduced(tightened.part(np.flatnonzero(live), columns), columns, x, tightened)


def least_values(problem: Problem, rows: sparse.csr_matrix) -> Floats:
    """What some further rows come to at least, as far as the problem's bounds and its presolve show."""
    reduced = presolve(problem, FIRST_ROUNDS)
    bounds = reduced.tightened if isinstance(reduced, Reduced) else problem
    terms = rows.tocoo()
    ends = np.select([terms.data > 0, terms.data < 0], [bounds.low[terms.col], bounds.high[terms.col]])
    return np.asarray(np.bincount(terms.row, terms.data * ends, rows.shape[0]), dtype=float)


def _causes(pattern: sparse.csr_matrix, bounded: Ints, broken: Bools, crossed: Bools) -> Bools:
    """The broken rows, and all rows from which the bounds of their columns and of the crossed ones followed."""
    rows = broken
    while True:
        columns = crossed | (pattern.T @ rows.astype(float) > 0)
        wider = broken | (columns[bounded] & (bounded >= 0))
        if np.array_equal(wider, rows):
            return rows
        rows = wider


def without_pinned(problem: Problem) -> Problem:
    """Of a problem in which 0 is feasible: fix the columns that its equalities pin, and drop the rows that they do.

    A random direction is projected onto the equalities. Whatever then does not move cannot move at all.
    """
    is_equality = problem.row_low == problem.row_high
    equalities = problem.matrix[is_equality]
    if not equalities.nnz:
        return problem
    row_size = abs(problem.matrix) @ np.ones(problem.width)
    equalities.data /= np.repeat(row_size[is_equality], np.diff(equalities.indptr))
    normal = equalities @ equalities.T + REGULARISATION * sparse.identity(equalities.shape[0])
    factor = qdldl.Solver(sparse.csc_matrix(normal))
    probe = np.random.default_rng(0).random(problem.width) - 0.5
    for _ in range(PROJECTIONS):
        probe -= equalities.T @ factor.solve(equalities @ probe)
    pinned = np.abs(probe) <= NOISE_IN_PROBE
    varies = np.abs(problem.matrix @ probe) > NOISE_IN_PROBE * row_size.clip(max=1.0)
    rest = problem.with_only(is_equality | varies)
    return replace(rest, low=np.where(pinned, 0.0, rest.low), high=np.where(pinned, 0.0, rest.high))
