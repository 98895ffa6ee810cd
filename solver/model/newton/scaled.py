"""The program with every column and row in MW, so that one set of thresholds serves them all.

Its *variables* are the columns, followed by the rows' activities. Each row then reads: entries - activity = 0.
"""

from dataclasses import dataclass

import numpy as np
import qdldl
from scipy import sparse

from solver.backends.cholesky.terms import Lines
from solver.backends.compiled import compiled
from solver.case import Floats, Ints
from solver.model.market import Market
from solver.model.newton.gates import Gates
from solver.model.newton.stores import Stores
from solver.model.program import Box, Program
from solver.model.relaxation import Point, dual_bound
from solver.tolerances import CLEAR_MW, EXACT_MW, EXACT_PRICE, LEAST_MW, SAME_WELFARE

NARROW = 4  # the most balances in a column that is multiplied out
WIDE_MOBILITY = 3.0
CURVE_MOBILITY = 10.0  # they have few sharp kinks
UNBOUNDED_MOBILITY = 3.0
LINK_MOBILITY = 0.3  # of the room in links and groups, whose kinks would cut steps short
TOP_MOBILITY = 1e6  # the last bit of a price then moves a variable by 1e-8 MW
USUAL_SLOPE = 100.0  # MW for each EUR/MWh


@dataclass(frozen=True, eq=False)
class Iterate:
    wishes: Floats  # by variable: its value, were every gate open
    duals: Floats
    curve_points: Ints  # breakpoints near the curves' prices, from which to look for them


class Scaled:
    def __init__(self, market: Market) -> None:
        self.stores = Stores(market.storage)
        self.program = program = market.program
        self.gates = gates = Gates(market.complex)
        self.height, self.width = program.matrix.shape
        self._grid = market.grid
        self.order_columns = market.order_columns
        self.curve_count = len(program.curves)
        self.is_used = np.ones(self.height, dtype=bool)
        self.is_used[gates.rows] = False
        matrix = sparse.diags(1.0 * self.is_used) @ program.matrix
        column_unit, self.row_unit = _units(program, matrix)
        column_unit[gates.columns] = 1.0
        self.unit = np.append(column_unit, self.row_unit)
        self.matrix = sparse.csr_matrix(sparse.diags(1 / self.row_unit) @ matrix @ sparse.diags(column_unit))
        self.matrix.sort_indices()
        by_row = sparse.hstack([self.matrix, -sparse.identity(self.height, format="csr")], format="csr")
        self.by_row = Lines.of(by_row)
        self._program_rows = Lines.of(program.matrix)
        self.cost = np.append(program.cost * column_unit, np.zeros(self.height))
        balances = abs(by_row[: program.cells]).tocsc()
        self.is_wide = np.diff(balances.indptr) > NARROW
        self.size_mw = np.asarray(balances.sum(axis=0)).ravel().clip(1.0)

        self.size_mw[gates.columns] = np.bincount(gates.owner, gates.most_mw).clip(1.0)
        self.is_tied = np.zeros(len(self.unit), dtype=bool)
        self.is_tied[gates.tied] = self.is_tied[self.width + gates.rows] = True

        self._unbounded = np.flatnonzero(np.isinf(program.box.low) & np.isinf(program.box.high))
        self._links = sparse.csr_matrix(program.transposed[self._unbounded] @ sparse.diags(1.0 * program.equalities))
        if len(self._unbounded):
            squares = self._links @ self._links.T + 1e-12 * sparse.identity(len(self._unbounded))
            self._link_factor = qdldl.Solver(squares)

        self.mobility = np.ones(len(self.unit))  # as a multiple of a round's own
        self.mobility[self.is_wide] = WIDE_MOBILITY
        self.mobility[: self.curve_count] = CURVE_MOBILITY
        self.mobility[self._unbounded] = UNBOUNDED_MOBILITY
        self.mobility[self.width + np.append(market.blocks.link_rows, market.blocks.group_rows)] = LINK_MOBILITY
        self.mobility[gates.columns] = 1 / np.bincount(gates.owner, gates.most_mw * gates.most_mw).clip(1.0)
        self.top_mobility = np.full(len(self.unit), TOP_MOBILITY)
        self.top_mobility[self.stores.columns] = TOP_MOBILITY / 10  # a level adds up the rounding of many periods

    def bounds(self, box: Box) -> tuple[Floats, Floats]:
        low = np.append(box.low, np.where(self.is_used, box.row_low, -np.inf))
        high = np.append(box.high, np.where(self.is_used, box.row_high, np.inf))
        may_open = (high[self.gates.columns] > 0)[self.gates.owner]
        low[self.gates.tied] = self.gates.least_mw * may_open
        high[self.gates.tied] = self.gates.most_mw * may_open
        return low / self.unit, high / self.unit

    def columns_at(self, wishes: Floats) -> Floats:
        columns = wishes[: self.width].copy()
        columns[self.gates.tied] *= columns[self.gates.columns][self.gates.owner]
        return columns

    def gain(self, duals: Floats) -> Floats:
        gain = _combine(self.by_row, duals, len(self.cost))
        gain -= self.cost
        return gain

    def _reduced_costs(self, duals: Floats) -> Floats:
        return self.program.cost - _combine(self._program_rows, duals, self.width)

    def first_iterate(self, low: Floats, high: Floats) -> Iterate:
        """Nothing trades, and all prices are those of the median curve's middle."""
        curves = self.program.curves
        duals = np.zeros(self.height)
        duals[: self.program.cells] = np.median(curves.price[(curves.first + curves.last) // 2])
        wishes = np.clip(0.0, low, high)
        self.stores.complete(wishes, duals, np.zeros(self.stores.storage.level.shape))
        points = curves.locate(curves.all, self.gain(duals)[: len(curves)] / self.program.span)
        return Iterate(wishes, duals, points)

    def error_of(self, point: Point, box: Box, is_at_rest: bool) -> float:
        """An estimate of how far the point's bound is above the optimum. It is 0 only for the exact optimum."""
        program = self.program
        activity = program.matrix @ point.x
        excess = activity - activity.clip(box.row_low, box.row_high)
        excess_mw = np.abs(excess)
        if excess_mw.max() > CLEAR_MW and self._grid.beyond_limit(point.duals[: program.cells]).any():
            return np.inf  # the box may be empty
        at_bounds = program.welfare(point.x) + float((point.duals * excess).sum())
        count = self.curve_count
        room = np.where(point.reduced > 0, point.x - box.low, box.high - point.x)[count:] * program.size_mw[count:]
        is_eager = (np.abs(point.reduced / program.size_mw)[count:] > EXACT_PRICE / 10) & (room > EXACT_MW)
        error = abs(point.bound - at_bounds) + float((excess_mw * excess_mw).sum()) / USUAL_SLOPE
        is_exact = is_at_rest and excess_mw.max() <= EXACT_MW and not is_eager.any()
        return 0.0 if is_exact else max(error, SAME_WELFARE)

    def point_at(self, at: Iterate, box: Box) -> Point:
        """With duals that give a finite bound: of the right signs, and with no gain for an unbounded column."""
        program = self.program
        duals = at.duals / self.row_unit
        activity = at.wishes[self.width :] * self.row_unit
        duals[(activity > box.row_low) & (activity < box.row_high) & (np.abs(at.duals) < EXACT_PRICE)] = 0.0
        duals[np.isinf(np.where(duals > 0, box.row_low, box.row_high))] = 0.0
        if len(self._unbounded):
            duals += self._links.T @ self._link_factor.solve(self._reduced_costs(duals)[self._unbounded])
        self.gates.add_duals(duals, self._reduced_costs(duals))
        duals[np.isinf(np.where(duals > 0, box.row_low, box.row_high))] = 0.0
        reduced = self._reduced_costs(duals)
        x = (self.columns_at(at.wishes) * self.unit[: self.width]).clip(box.low, box.high)
        return Point(x, duals, reduced, dual_bound(program, box, duals, reduced))


@compiled
def _combine(rows: Lines, duals: Floats, width: int) -> Floats:
    """The sum of the rows, each times its dual. Most have none, and are skipped."""
    start, column, value = rows
    total = np.zeros(width)
    for row in range(len(duals)):
        dual = duals[row]
        if dual != 0:
            for entry in range(start[row], start[row + 1]):
                total[column[entry]] += dual * value[entry]
    return total


def _units(program: Program, matrix: sparse.csr_matrix) -> tuple[Floats, Floats]:
    """A column is measured by what it moves in the balances, a row by its columns, and any other column by its rows."""
    squares = matrix.multiply(matrix).tocsr()
    moved = np.asarray(squares[: program.cells].sum(axis=0)).ravel()
    moved[: len(program.curves)] = 1.0
    inverse = np.divide(1.0, moved, out=np.zeros(len(moved)), where=moved > 0)
    row_squares = (squares @ sparse.diags(inverse)).max(axis=1).toarray().ravel()
    row_squares[row_squares == 0] = row_squares[: program.cells] = 1.0
    by_rows = (squares.T @ np.ones(len(row_squares))) / (squares.sign().T @ row_squares).clip(LEAST_MW)
    moved = np.where(moved > 0, moved, by_rows)
    return 1 / _root(np.where(moved > 0, moved, 1.0)), _root(row_squares)


def _root(squares: Floats) -> Floats:
    """To the nearest power of two, by which scaling rounds nothing."""
    return np.ldexp(1.0, np.frexp(squares)[1] // 2)
