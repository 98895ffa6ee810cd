"""Rule 7: the least curtailment that a box allows. Local matching yields as little as it can, and then the penalty."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from solver.backends.minimise import minimise
from solver.backends.problem import Problem, entries
from solver.case import Floats, Ints
from solver.clearing.lazy_rows import LazyRows
from solver.model.curtailment.penalty import Level, Scarcity
from solver.model.program import Box, Program
from solver.tolerances import EXACT_MW
from solver.work import NumericalFailure, Work


def best_level(scarcity: Scarcity, program: Program, box: Box, work: Work) -> Level | None:
    """None where no amount of curtailment gives a solution."""
    box = box.copy()
    rows = LazyRows(program, work)
    level = Level(0.0, np.inf, scarcity.unmatched_mw)
    scarcity.restrict(box, level)
    x = rows.solve(program.constraints(box).cheapest(*scarcity.budget))
    if x is None:  # which is rare, so the yield is not looked for first
        yielding = _least_yield(scarcity, program, box, rows)
        if yielding is None:
            return None
        level = yielding
        scarcity.restrict(box, level)
        x = rows.solve(program.constraints(box).cheapest(*scarcity.budget))
    if x is None:
        raise NumericalFailure("the least yield of local matching could not be met again")
    if scarcity.kind == "none":
        return replace(level, penalty=0.0)
    curtailed_mw = x[scarcity.columns].clip(0)
    if scarcity.is_quadratic and curtailed_mw.sum() > EXACT_MW:
        curtailed_mw = _least_squares(scarcity, program.constraints(box), x, rows, work)
    curtailed_mw[curtailed_mw <= EXACT_MW / 100] = 0.0
    if not scarcity.is_quadratic:
        return replace(level, penalty=scarcity.penalty(curtailed_mw))
    squares = scarcity.weight, scarcity.measure @ curtailed_mw
    return Level(level.yielded_mw, scarcity.penalty(curtailed_mw), curtailed_mw, squares)


def _least_yield(scarcity: Scarcity, program: Program, box: Box, rows: LazyRows) -> Level | None:
    """With any penalty."""
    scarcity.restrict(box, scarcity.unlimited)
    x = rows.solve(program.constraints(box).cheapest(scarcity.yielded, scarcity.yield_weight))
    if x is None:
        return None
    yielded_mw = float((scarcity.yield_weight * x[scarcity.yielded]).sum())
    if yielded_mw <= EXACT_MW:
        return Level(0.0, np.inf, scarcity.unmatched_mw)
    return Level(yielded_mw, np.inf, scarcity.total_mw)


def with_measures(problem: Problem, measure: sparse.csr_matrix) -> tuple[Problem, Ints]:
    """Add a column that equals each row of `measure`."""
    count = measure.shape[0]
    columns = problem.width + np.arange(count)
    problem = problem.with_columns(np.full(count, -np.inf), np.full(count, np.inf))
    defined = sparse.hstack([measure, -sparse.identity(count)])
    return problem.with_rows(defined, 0.0, 0.0), columns


def _least_squares(scarcity: Scarcity, problem: Problem, start: Floats, rows: LazyRows, work: Work) -> Floats:
    count = len(scarcity.columns)
    measure = scarcity.measure @ entries(np.arange(count), scarcity.columns, 1.0, (count, problem.width))
    weight = scarcity.weight / np.median(scarcity.weight)
    relaxed = _without_calm_periods(scarcity, problem, start)
    while True:
        known = len(rows.rows)
        extended, measured = with_measures(rows.reduced(relaxed), measure)
        best = minimise(extended.nearest(measured, 0.0, weight), work, np.append(start, measure @ start))
        if best is None:
            raise NumericalFailure("the curtailment penalty could not be minimised")
        # The simplex method must find these caps feasible too, so let it add what rounding took away.
        caps_mw = best[scarcity.columns].clip(0)
        capped = problem.with_bounds(scarcity.columns, 0.0, caps_mw)
        capped = capped.with_columns(0 * caps_mw, scarcity.total_mw - caps_mw, 1.0, problem.matrix[:, scarcity.columns])
        repaired = rows.solve(capped)
        added_mw = 0 * caps_mw if repaired is None else repaired[problem.width :].clip(0)
        # More than rounding may be due to a row that was still waiting.
        if (len(rows.rows) == known and relaxed is problem) or added_mw.max() <= EXACT_MW:
            return np.asarray(caps_mw + added_mw)
        if len(rows.rows) == known:
            relaxed = problem


def _without_calm_periods(scarcity: Scarcity, problem: Problem, x: Floats) -> Problem:
    """Periods in which `x` curtails nothing seldom limit the others, so their balances wait too."""
    grid = scarcity.plain.grid
    short = scarcity.places[scarcity.measure @ x[scarcity.columns] > 0] // 2 % grid.periods
    calm = np.flatnonzero(~np.isin(np.arange(grid.cells) % grid.periods, short))
    if not len(calm):
        return problem
    row_low = problem.row_low.copy()
    row_high = problem.row_high.copy()
    row_low[calm] = -np.inf
    row_high[calm] = np.inf
    return replace(problem, row_low=row_low, row_high=row_high)
