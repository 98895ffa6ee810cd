"""HiGHS: a linear program that stays alive, so that the dual simplex re-solves it from its last basis."""

from collections.abc import Callable, Iterator
from functools import partial

import highspy
import numpy as np
from scipy import sparse

from solver.backends.farkas import proves_infeasible
from solver.backends.problem import Problem
from solver.case import Bools, Floats, Ints
from solver.tolerances import LP_FEASIBLE, LP_LOOSELY_FEASIBLE, MIP_FEASIBLE
from solver.work import NumericalFailure, Stopped, Work

Status = highspy.HighsModelStatus
# A long solve pauses after a fixed count of pivots, to look at the clock without being steered by it.
PIVOTS_BETWEEN_CHECKS = 4000
MAX_PAUSES = 500
PIVOTS_TO_START = 20  # what a solve costs before its first pivot
MAX_INTEGER_NODES = 2000
OPTIONS = {"output_flag": False, "threads": 1, "random_seed": 0, "presolve": "off", "solver": "simplex"}
USUAL = {
    "solver": "simplex",
    "simplex_strategy": 1,
    "simplex_scale_strategy": 2,
    "primal_feasibility_tolerance": LP_FEASIBLE,
}
FALLBACKS: tuple[dict, ...] = (
    {},
    {"simplex_strategy": 4},
    {"simplex_scale_strategy": 0},
    {"solver": "ipx"},  # the interior-point method that calls no BLAS
    {"primal_feasibility_tolerance": LP_LOOSELY_FEASIBLE},  # for what is infeasible by too little to prove it
)


def release_threads() -> None:
    """HiGHS keeps a pool for each calling thread, and refuses to run with another size than the pool has."""
    highspy.Highs.resetGlobalScheduler(True)


class LinearProgram:
    def __init__(self, work: Work) -> None:
        self.work = work
        self.pivots = 0
        self._highs = highspy.Highs()
        self._set({**OPTIONS, "simplex_iteration_limit": PIVOTS_BETWEEN_CHECKS})
        self._set({"simplex_dual_edge_weight_strategy": 1})  # Devex: exact weights cost more than a short re-solve

    def copy(self) -> "LinearProgram":
        """With the same basis."""
        twin = LinearProgram(self.work)
        twin._highs.passModel(self._highs.getLp())
        twin._highs.setBasis(self._highs.getBasis())
        return twin

    def add_columns(self, cost: Floats, low: Floats, high: Floats, matrix: sparse.csc_matrix) -> None:
        self._highs.addCols(len(cost), cost, low, high, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)

    def add_rows(self, low: Floats, high: Floats, matrix: sparse.csr_matrix) -> None:
        self._highs.addRows(len(low), low, high, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)

    def delete(self, columns: Ints, rows: Ints) -> None:
        """The basis survives if the columns are outside it and the rows are slack."""
        self._highs.deleteCols(len(columns), columns.astype(np.int32))
        self._highs.deleteRows(len(rows), rows.astype(np.int32))

    def bound_columns(self, columns: Ints, low: Floats, high: Floats) -> None:
        if len(columns):
            self._highs.changeColsBounds(len(columns), columns.astype(np.int32), low, high)

    def bound_rows(self, rows: Ints, low: Floats, high: Floats) -> None:
        for row, least, most in zip(rows.tolist(), low.tolist(), high.tolist(), strict=True):
            self._highs.changeRowBounds(row, least, most)

    def solve(self, is_proof: Callable[[Floats], bool]) -> tuple[Floats, Floats] | None:
        """The columns' values and the rows' duals, or None where `is_proof` accepts a ray that none exist."""
        for status in self._attempts():
            if status == Status.kOptimal:
                solution = self._highs.getSolution()
                return np.fromiter(solution.col_value, float), np.fromiter(solution.row_dual, float)
            if status == Status.kInfeasible and is_proof(np.array(self._highs.getDualRay()[2])):
                return None
        unproved = ", but without a certificate that holds" if status == Status.kInfeasible else ""
        raise NumericalFailure(f"HiGHS ended with {status}{unproved}")

    def _attempts(self) -> Iterator[Status]:
        yield self._run()
        for options in FALLBACKS:
            self.work.fallbacks += 1
            self._highs.clearSolver()
            self._set(options)
            try:
                status = self._run()
            finally:
                self._set(USUAL)
            yield status

    def solve_in_integers(self, integer: Bools) -> Floats | None:
        columns = np.flatnonzero(integer).astype(np.int32)
        self._highs.changeColsIntegrality(len(columns), columns, np.ones(len(columns), dtype=np.uint8))
        self._set({"presolve": "on", "solver": "choose", "mip_rel_gap": 0.0, "mip_max_nodes": MAX_INTEGER_NODES})
        self._set({"mip_feasibility_tolerance": MIP_FEASIBLE})
        if self._run() == Status.kInfeasible:
            self.work.uncertified += 1
            return None
        solution = self._highs.getSolution()
        if not solution.value_valid:
            raise NumericalFailure("HiGHS found no integer solution within its node limit")
        return np.array(solution.col_value)

    def _run(self) -> Status:
        for _ in range(MAX_PAUSES):
            self.work.check()
            self._highs.setOptionValue("time_limit", self._highs.getRunTime() + self.work.remaining_s)
            self._highs.run()
            if self._highs.getModelStatus() == Status.kNotset:  # other code in this thread has used HiGHS
                release_threads()
                self._highs.run()
            pivots = max(0, self._highs.getInfoValue("simplex_iteration_count")[1])
            self.pivots += pivots
            self.work.spend((pivots + PIVOTS_TO_START) * (self._highs.getNumRow() + self._highs.getNumCol()))
            status = self._highs.getModelStatus()
            if status == Status.kTimeLimit:
                raise Stopped("time_limit")
            if status != Status.kIterationLimit:
                break
        return status

    def _set(self, options: dict) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)


def load(problem: Problem, work: Work) -> LinearProgram:
    """The problem without its curvature."""
    program = LinearProgram(work)
    # HiGHS does not solve a model without columns, so there is always one more.
    problem = problem.with_columns(np.zeros(1), np.zeros(1))
    program.add_columns(problem.cost, problem.low, problem.high, sparse.csc_matrix((0, problem.width)))
    program.add_rows(problem.row_low, problem.row_high, problem.matrix)
    return program


def solve_linear(problem: Problem, work: Work) -> tuple[Floats, Floats] | None:
    solution = load(problem, work).solve(partial(proves_infeasible, problem))
    return None if solution is None else (solution[0][:-1], solution[1])


def solve_integer(problem: Problem, integer: Bools, work: Work) -> Floats | None:
    values = load(problem, work).solve_in_integers(integer)
    return None if values is None else values[:-1]
