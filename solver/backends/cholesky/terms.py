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
    """A term is its weight x the outer product of its values. One of weight 0 is a single entry between two nodes."""

    diagonal: Floats
    weight: Floats
    start: Indices  # by term, into the next two
    node: Indices
    value: Floats
    node_start: Indices  # by node, into the next
    term: Indices

    @classmethod
    def of(cls, narrow: Lines, weight: Floats, wide: Lines, diagonal: Floats) -> "Terms":
        """The nodes are the rows and then the wide columns."""
        most = len(weight) + len(wide.place)
        entries = len(narrow.place) + 2 * len(wide.place)
        terms = cls(
            diagonal.copy(),
            np.empty(most),
            np.empty(most + 1, dtype=np.uint32),
            np.empty(entries, dtype=np.uint32),
            np.empty(entries),
            np.zeros(len(diagonal) + 1, dtype=np.uint32),
            np.empty(entries, dtype=np.uint32),
        )
        return terms._replace(weight=terms.weight[: _collect(narrow, weight, wide, terms)])


@compiled
def _collect(narrow: Lines, narrow_weight: Floats, wide: Lines, terms: Terms) -> int:
    """Fills in the terms, and returns their number."""
    diagonal, weight, start, node, value, node_start, term = terms
    narrow_start, narrow_row, narrow_value = narrow
    wide_start, wide_row, wide_value = wide
    count = 0
    end = 0
    start[0] = 0
    for column in range(len(narrow_weight)):
        first = narrow_start[column]
        if narrow_start[column + 1] == first + 1:
            diagonal[narrow_row[first]] += narrow_weight[column] * narrow_value[first] * narrow_value[first]
        elif narrow_weight[column] > 0 and narrow_start[column + 1] > first:
            for entry in range(first, narrow_start[column + 1]):
                node[end] = narrow_row[entry]
                value[end] = narrow_value[entry]
                end += 1
            weight[count] = narrow_weight[column]
            count += 1
            start[count] = end

    wide_count = len(wide_start) - 1
    latest = np.zeros(len(diagonal), dtype=np.uint32)  # by row: where its last link to a wide column ends
    for column in range(wide_count):
        begin = end
        for entry in range(wide_start[column], wide_start[column + 1]):
            row = wide_row[entry]
            if latest[row] <= begin:
                node[end] = len(diagonal) - wide_count + column
                node[end + 1] = row
                value[end + 1] = 0.0
                end += 2
                latest[row] = end
                weight[count] = 0.0
                count += 1
                start[count] = end
            value[latest[row] - 1] += wide_value[entry]

    for entry in range(end):
        node_start[node[entry]] += 1
    for here in range(len(diagonal)):
        node_start[here + 1] += node_start[here]
    for number in range(count):
        for entry in range(start[number], start[number + 1]):
            node_start[node[entry]] -= 1
            term[node_start[node[entry]]] = number
    return count
