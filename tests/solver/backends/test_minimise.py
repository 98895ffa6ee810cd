"""A large problem is taken apart before it is solved, and must have the answer that it has as a whole."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from solver.backends import minimise as minimising
from solver.backends.minimise import MANY_COLUMNS, minimise
from solver.backends.presolve import least_values, presolve, without_pinned
from solver.backends.problem import Problem
from solver.work import Work

PARTS = 90
WIDTH = 12


def problem_of(rows, row_low, row_high):
    reach = np.full(len(rows[0]), 10.0)
    return Problem.of(np.array(rows, dtype=float), np.array(row_low, float), np.array(row_high, float), -reach, reach)


def in_parts(seed, curved):
    """With a feasible point. Each part has a repeated equality, two columns that a pair pins, and rows with room."""
    rng = np.random.default_rng(seed)
    blocks = rng.integers(-3, 4, (PARTS, 10, WIDTH)).astype(float)
    blocks[:, :2] = 0.0
    blocks[:, :2, :2] = [[1.0, 1.0], [1.0, -2.0]]
    blocks[:, 3] = blocks[:, 2] + blocks[:, 1]
    matrix = sparse.block_diag(blocks, format="csr")
    point = rng.uniform(-50, 50, PARTS * WIDTH)
    room = np.tile(np.arange(10) > 3, PARTS) * rng.uniform(0, 500, (2, PARTS * 10))
    reach = np.full(len(point), 200.0)
    problem = Problem.of(matrix, matrix @ point - room[0], matrix @ point + room[1], -reach, reach)
    columns = np.flatnonzero(rng.random(len(point)) < 0.5)
    aims = rng.uniform(-300, 300, len(columns))
    assert problem.width > MANY_COLUMNS
    return (problem.nearest(columns, aims) if curved else problem.cheapest(columns, aims)), point


@pytest.mark.parametrize("curved", [False, True])
@pytest.mark.parametrize("start_is", ["feasible", "partly feasible", "absent"])
def test_the_parts_give_the_optimum_of_the_whole(monkeypatch, curved, start_is):
    problem, point = in_parts(1, curved)
    start = {"feasible": point, "partly feasible": point * (np.arange(len(point)) > 40), "absent": None}[start_is]
    work = Work()
    found = minimise(problem, work, start)
    monkeypatch.setattr(minimising, "MANY_COLUMNS", np.inf)
    monkeypatch.setattr(minimising, "FEW_COLUMNS", np.inf)
    whole = minimise(problem, Work())
    assert problem.violation(found) < 1e-7
    assert problem.objective(found) == pytest.approx(problem.objective(whole), rel=1e-11)
    assert found[problem.curvature > 0] == pytest.approx(whole[problem.curvature > 0], abs=1e-6)
    assert work.fallbacks == 0


def test_threads_change_no_bit():
    problem, point = in_parts(2, curved=True)
    assert np.array_equal(minimise(problem, Work(threads=3), point), minimise(problem, Work(), point))


def test_a_row_with_room_may_be_all_that_bounds_the_objective():
    problem, point = in_parts(3, curved=False)
    wider = problem.with_columns(np.zeros(5), np.full(5, np.inf), -np.arange(5.0))
    wider = wider.with_rows(sparse.csr_matrix([np.arange(wider.width) >= problem.width], dtype=float), -np.inf, 900.0)
    assert minimise(wider, Work(), np.append(point, np.zeros(5)))[-5:] == pytest.approx([0, 0, 0, 0, 900])


@pytest.mark.parametrize("shown_by_bounds", [False, True])
def test_one_infeasible_part_leaves_no_answer(shown_by_bounds):
    problem, point = in_parts(4, curved=True)
    if shown_by_bounds:
        problem = problem.with_bounds([0], point[0] + 1, point[0] + 1)
    else:
        off = np.arange(len(problem.row_low)) == 3
        problem = replace(problem, row_low=problem.row_low + off, row_high=problem.row_high + off)
    assert minimise(problem, Work(), point) is None


def test_a_conflict_names_only_the_rows_that_lead_to_it():
    rows = [[1, 0, 0, 0], [1, -1, 0, 0], [0, 0, 0, 1], [0, 1, -1, 0], [0, 0, 1, 0]]
    conflict = presolve(problem_of(rows, [1, 0, 5, 0, 2], [1, 0, 5, 0, 9]))
    assert conflict.rows.tolist() == [True, True, False, True, True]


@pytest.mark.parametrize(("factor", "pinned"), [(-1.0, True), (1.0, False), (1.01, True)])
def test_equalities_pin_columns_only_if_they_differ(factor, pinned):
    rows = [[1, 1, 0, 0], [1, factor, 0, 0], [0, 0, 1, 1e-6], [1, 0, 0, 0], [0, 0, 1, 0]]
    rest = without_pinned(problem_of(rows, [0, 0, 0, -1, -1], [0, 0, 0, 1, 1]))
    assert (rest.low == rest.high).tolist() == [pinned, pinned, False, False]
    assert len(rest.row_low) == 5 - pinned


def test_the_least_value_of_a_row_follows_from_implied_bounds():
    problem = problem_of([[1, 0, 0], [1, -1, 0]], [2, -1], [2, 3]).with_bounds([2], -np.inf, 4.0)
    rows = sparse.csr_matrix([[0.0, 1, 0], [1, -2, 0], [0, 0, -1], [0, 0, 1]])
    assert least_values(problem, rows).tolist() == [-1, -4, -4, -np.inf]
