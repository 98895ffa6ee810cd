"""Newton systems (A W A' + E) y = b, with diagonal W and E, whose pattern changes a little from one to the next.

Narrow columns of A are multiplied out. A wide one would fill a large square, so it becomes a node of its own in an
LDL' factor, with the pivot -1 / weight. One order of elimination serves many systems.
"""

from typing import NamedTuple

import numpy as np
import qdldl
from numpy.typing import NDArray
from scipy import sparse

from solver.backends.compiled import compiled
from solver.case import Floats, Ints

Indices = NDArray[np.uint32]  # unsigned, which spares each access the test for a negative index
WORK_TO_ORDER_A_NODE = 3000  # multiplications
ORDERING_SHARE = 0.1  # of a factor's work, which a new order might save in any case


class Lines(NamedTuple):
    """The rows or the columns of a sparse matrix."""

    start: Indices
    place: Indices  # of each entry, in the other dimension
    value: Floats

    @classmethod
    def of(cls, matrix: sparse.csr_matrix | sparse.csc_matrix) -> "Lines":
        return cls(matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data)


class Order:
    """Ranks for all rows and wide columns that a system may have, by their names."""

    def __init__(self, names: int) -> None:
        self.rank = np.full(names, np.inf)  # one that is not known yet comes last
        self.least_work = 0.0  # of a factor since the last ordering
        self.wasted_work = np.inf

    def renew(self, names: Ints, upper: Lines) -> None:
        """By approximate minimum degree, which QDLDL finds for a matrix of the same pattern."""
        size = len(names)
        value = np.zeros(upper.start[-1])
        value[upper.start[:-1]] = 1.0
        pattern = sparse.csc_matrix((value, upper.place[: len(value)], upper.start), shape=(size, size))
        self.rank = np.full(len(self.rank), np.inf)
        self.rank[names[qdldl.Solver(pattern, upper=True).factors()[2]]] = np.arange(size)
        self.least_work = np.inf
        self.wasted_work = 0.0


def solve_newton_system(
    by_row: Lines,
    by_column: Lines,
    weight: Floats,
    diagonal: Floats,
    wide: Lines,
    wide_pivots: Floats,
    target: Floats,
    names: Ints,
    order: Order,
) -> Floats:
    """`names` are those of the rows and then of the wide columns."""
    while True:
        sequence = np.argsort(order.rank[names], kind="stable").astype(np.uint32)
        place = np.empty(len(names), dtype=np.uint32)
        place[sequence] = np.arange(len(names))
        upper = _assemble(by_row, by_column, weight, diagonal, wide, wide_pivots, sequence, place)
        parent, counts = _analyse(upper)
        work = float(np.square(counts, dtype=float).sum()) / 2
        order.least_work = min(order.least_work, work)
        order.wasted_work += work - order.least_work + ORDERING_SHARE * work
        if order.wasted_work <= WORK_TO_ORDER_A_NODE * len(names) + 2 * order.least_work:
            break
        order.renew(names[sequence], upper)
    floor = np.append(diagonal, np.where(wide_pivots < 0, wide_pivots, 1e-13 * wide_pivots))[sequence]
    solution = np.append(target, np.zeros(len(wide_pivots)))[sequence]
    _factor_and_solve(upper, parent, counts, floor, solution)
    return solution[place[: len(target)]]


@compiled
def _assemble(
    by_row: Lines,
    by_column: Lines,
    weight: Floats,
    diagonal: Floats,
    wide: Lines,
    wide_pivots: Floats,
    sequence: Indices,
    place: Indices,
) -> Lines:
    """The upper triangle by columns, in the order of elimination. Each column begins with its diagonal entry."""
    row_start, row_index, row_value = by_row
    column_start, column_index, column_value = by_column
    wide_start, wide_index, wide_value = wide
    height = len(diagonal)
    size = len(sequence)
    most = size + len(wide_index)
    for column in range(len(weight)):
        if weight[column] > 0:
            length = np.int64(column_start[column + 1]) - np.int64(column_start[column])
            most += int(length * (length - 1) // 2)

    # An entry of a wide column belongs to whichever of its two nodes comes later.
    head = np.zeros(size, dtype=np.uint32)
    following = np.zeros(len(wide_index) + 1, dtype=np.uint32)
    earlier = np.zeros(len(wide_index) + 1, dtype=np.uint32)
    for number in range(len(wide_pivots)):
        for entry in range(wide_start[number], wide_start[number + 1]):
            later = max(place[height + number], place[wide_index[entry]])
            earlier[entry + 1] = min(place[height + number], place[wide_index[entry]])
            following[entry + 1] = head[later]
            head[later] = entry + 1

    start = np.zeros(size + 1, dtype=np.uint32)
    index = np.empty(most, dtype=np.uint32)
    value = np.empty(most)
    slot = np.zeros(size, dtype=np.uint32)
    count = np.uint32(0)
    for here in range(size):
        node = sequence[here]
        first = count
        slot[here] = first
        index[first] = here
        value[first] = diagonal[node] if node < height else wide_pivots[node - height]
        count = np.uint32(count + 1)
        link = head[here]
        while link:
            index[count] = earlier[link]
            value[count] = wide_value[link - 1]
            count = np.uint32(count + 1)
            link = following[link]
        if node < height:
            for entry in range(row_start[node], row_start[node + 1]):
                column = row_index[entry]
                if weight[column] > 0:
                    factor = weight[column] * row_value[entry]
                    for partner in range(column_start[column], column_start[column + 1]):
                        other = place[column_index[partner]]
                        if other > here:
                            continue
                        if slot[other] < first:
                            slot[other] = count
                            index[count] = other
                            value[count] = 0.0
                            count = np.uint32(count + 1)
                        value[slot[other]] += factor * column_value[partner]
        start[here + 1] = count
    return Lines(start, index, value)


@compiled
def _analyse(upper: Lines) -> tuple[Indices, Indices]:
    """Each node's parent in the elimination tree, or 0, and the entries in its column of L."""
    start, index, _ = upper
    size = len(start) - 1
    parent = np.zeros(size, dtype=np.uint32)
    counts = np.zeros(size, dtype=np.uint32)
    seen_by = np.zeros(size, dtype=np.uint32)
    for here in range(size):
        seen_by[here] = here
        for entry in range(start[here], start[here + 1]):
            node = index[entry]
            while seen_by[node] != here:
                if parent[node] == 0:
                    parent[node] = here
                counts[node] += 1
                seen_by[node] = here
                node = parent[node]
    return parent, counts


@compiled
def _factor_and_solve(upper: Lines, parent: Indices, counts: Indices, floor: Floats, solution: Floats) -> None:
    """L is found row by row. Only rounding can bring a pivot nearer to 0 than its `floor`."""
    start, index, value = upper
    size = len(parent)
    begin = np.zeros(size + 1, dtype=np.uint32)
    end = np.zeros(size, dtype=np.uint32)
    for node in range(size):
        end[node] = begin[node]
        begin[node + 1] = begin[node] + counts[node]
    lower_index = np.empty(begin[size], dtype=np.uint32)
    lower_value = np.empty(begin[size])
    pivots = np.zeros(size)
    row = np.zeros(size)
    seen_by = np.zeros(size, dtype=np.uint32)
    path = np.zeros(size, dtype=np.uint32)
    pattern = np.zeros(size, dtype=np.uint32)
    for here in range(size):
        seen_by[here] = here
        top = size
        for entry in range(start[here], start[here + 1]):
            node = index[entry]
            row[node] += value[entry]
            length = 0
            while seen_by[node] != here:
                path[length] = node
                length += 1
                seen_by[node] = here
                node = parent[node]
            top -= length
            for step in range(length):
                pattern[top + step] = path[step]
        pivot = row[here]
        row[here] = 0.0
        for step in range(top, size):
            node = pattern[step]
            amount = row[node]
            row[node] = 0.0
            for entry in range(begin[node], end[node]):
                row[lower_index[entry]] -= lower_value[entry] * amount
            factor = amount / pivots[node]
            pivot -= factor * amount
            solution[here] -= factor * solution[node]
            lower_index[end[node]] = here
            lower_value[end[node]] = factor
            end[node] += 1
        pivots[here] = max(pivot, floor[here]) if floor[here] > 0 else min(pivot, floor[here])
    for node in range(size - 1, -1, -1):
        total = solution[node] / pivots[node]
        for entry in range(begin[node], end[node]):
            total -= lower_value[entry] * solution[lower_index[entry]]
        solution[node] = total
