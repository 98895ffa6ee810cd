"""A face: all the ways in which an allocation can change while given prices still fit it."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from solver.backends.problem import Problem
from solver.case import Bools, Floats, Ints
from solver.clearing.allocation import Allocation, is_indifferent, room_at_the_money
from solver.model.network.lines import Network
from solver.tolerances import EXACT_PRICE


@dataclass(frozen=True, eq=False)
class Face:
    """`problem` has one variable for the change in each of the program's `columns`, and holds its `rows`."""

    problem: Problem
    columns: Ints
    rows: Ints
    slot: Ints  # by column of the program: its variable, or -1

    def restricted(self, matrix: sparse.spmatrix) -> sparse.csr_matrix:
        """Rows over the program's columns, as rows over the face's variables."""
        return sparse.csr_matrix(sparse.csc_matrix(matrix)[:, self.columns])

    def moved(self, x: Floats, change: Floats) -> Floats:
        x = x.copy()
        x[self.columns] += change[: len(self.columns)]
        return x


def face_within(allocation: Allocation, low: Floats, high: Floats, priced: Bools) -> Face:
    """Columns stay between `low` and `high`, and the rows that have a price stay where they are."""
    box = allocation.box
    x = allocation.x
    columns = np.flatnonzero(high > low)
    matrix = sparse.csr_matrix(allocation.program.by_column[:, columns])
    rows = np.flatnonzero(np.diff(matrix.indptr))
    held = priced | (box.row_low == box.row_high)
    row_low = np.where(held, 0.0, np.minimum(box.row_low - allocation.activity, 0))
    row_high = np.where(held, 0.0, np.maximum(box.row_high - allocation.activity, 0))
    room = np.minimum(low - x, 0)[columns], np.maximum(high - x, 0)[columns]
    slot = np.full(len(x), -1)
    slot[columns] = np.arange(len(columns))
    return Face(Problem.of(matrix[rows], row_low[rows], row_high[rows], *room), columns, rows, slot)


def optimal_face(allocation: Allocation, network: Network) -> Face:
    """Every allocation with the same welfare, in which no lossy line turns round."""
    program = allocation.program
    margin = allocation.reduced / program.size_mw
    margin[network.unused_directions(allocation.x, is_indifferent(margin))] = np.inf
    room = room_at_the_money(allocation, margin, program.curve_prices(allocation.reduced))
    return face_within(allocation, *room, np.abs(allocation.duals) > EXACT_PRICE)


def two_way_lines(network: Network, margin: Floats) -> Bools:
    """The lossy lines that could run either way, as they can where both prices are 0."""
    return is_indifferent(margin[network.lossy_forward]) & is_indifferent(margin[network.lossy_backward])
