"""A symmetric matrix as its diagonal and a sum of small dense terms, which are never multiplied out as a whole."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from solver.backends.compiled import compiled
from solver.case import Floats

Indices = NDArray[np.uint32]  # unsigned, which spares each access the test for a negative index


class Lines(NamedTuple):
    """The rows or the columns of a sparse matrix."""

    start: Indices
    place: Indices  # of each entry, in the other dimension
    value: Floats

    @classmethod
    def of(cls, matrix: sparse.csr_matrix | sparse.csc_matrix) -> "Lines":
        return cls(matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data)


class Terms(NamedTuple):
    """A term is its weight x the outer product of its values, and has no node twice.

    One of weight 0 is a *link* instead: its second value is the one entry between a wide column and a row.
    """

    diagonal: Floats
    weight: Floats
    start: Indices  # by term, into the next two
    node: Indices
    value: Floats
    node_start: Indices  # by node, into the next
    term: Indices  # those of each node, the latest first

    @classmethod
    def of(cls, columns: Lines, weight: Floats, wide: Lines, diagonal: Floats) -> "Terms":
        """The nodes are the rows and then the wide columns. Each of those is given as a sum of `columns`."""
        links = int((columns.start[wide.place + 1] - columns.start[wide.place]).sum())
        most = len(weight) + links
        entries = len(columns.place) + 2 * links
        terms = cls(
            diagonal.copy(),
            np.empty(most),
            np.empty(most + 1, dtype=np.uint32),
            np.empty(entries, dtype=np.uint32),
            np.empty(entries),
            np.zeros(len(diagonal) + 1, dtype=np.uint32),
            np.empty(entries, dtype=np.uint32),
        )
        return terms._replace(weight=terms.weight[: _collect(columns, weight, wide, terms)])


@compiled
def _collect(columns: Lines, column_weight: Floats, wide: Lines, terms: Terms) -> int:
    """Fills in the terms, and returns their number."""
    diagonal, weight, start, node, value, node_start, term = terms
    column_start, column_row, column_value = columns
    wide_start, wide_part, wide_factor = wide
    count = 0
    end = 0
    start[0] = 0
    for column in range(len(column_weight)):
        first = column_start[column]
        if column_start[column + 1] == first + 1:
            diagonal[column_row[first]] += column_weight[column] * column_value[first] * column_value[first]
        elif column_weight[column] > 0 and column_start[column + 1] > first:
            for entry in range(first, column_start[column + 1]):
                node[end] = column_row[entry]
                value[end] = column_value[entry]
                end += 1
            weight[count] = column_weight[column]
            count += 1
            start[count] = end

    wide_count = len(wide_start) - 1
    latest = np.zeros(len(diagonal), dtype=np.uint32)  # by row: where its last link to a wide column ends
    for column in range(wide_count):
        begin = end
        for part in range(wide_start[column], wide_start[column + 1]):
            for entry in range(column_start[wide_part[part]], column_start[wide_part[part] + 1]):
                row = column_row[entry]
                if latest[row] <= begin:
                    node[end] = len(diagonal) - wide_count + column
                    node[end + 1] = row
                    value[end + 1] = 0.0
                    end += 2
                    latest[row] = end
                    weight[count] = 0.0
                    count += 1
                    start[count] = end
                value[latest[row] - 1] += wide_factor[part] * column_value[entry]

    for entry in range(end):
        node_start[node[entry]] += 1
    for here in range(len(diagonal)):
        node_start[here + 1] += node_start[here]
    for number in range(count):
        for entry in range(start[number], start[number + 1]):
            node_start[node[entry]] -= 1
            term[node_start[node[entry]]] = number
    return count
