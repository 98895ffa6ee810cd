"""The arithmetic of the multifrontal method.

A front is a lower triangle of 4 x 4 tiles, packed column by column at the end of the factor, where its pivots' columns
then stay. Its entry (i, j) is at `column[j] + i`. The right-hand side is its last row, and so is eliminated with it.
"""

import numpy as np

from solver.backends.cholesky.fronts import Fronts
from solver.backends.cholesky.quads import less_product, load, spread, store
from solver.backends.cholesky.terms import Indices, Terms
from solver.backends.compiled import compiled
from solver.case import Floats


@compiled
def solve_by_fronts(terms: Terms, fronts: Fronts, floor: Floats, target: Floats) -> Floats:
    """Only rounding can bring a pivot nearer to 0 than its `floor`."""
    diagonal, weight, term_start, term_node, term_value, _, _ = terms
    pivots, children, start, nodes, first_term, next_term = fronts
    kept = np.zeros(len(start), dtype=np.uint32)  # by front: where it begins in the factor
    passed = 0
    largest = 0
    for front in range(len(pivots)):
        height = _whole_tiles(start[front + 1] - start[front])
        kept[front + 1] = kept[front] + _entries(height, pivots[front])
        passed += _entries(height, height) - _entries(height, pivots[front])
        largest = max(largest, height)
    factor = np.empty(kept[len(pivots)] + largest * largest)
    stack = np.empty(passed)  # what remains of the fronts whose parents are still to come
    stack_end = np.zeros(len(start), dtype=np.uint32)
    waiting = np.zeros(len(start), dtype=np.uint32)
    local = np.zeros(len(diagonal) + 1, dtype=np.uint32)  # by node: its place in the present front
    spot = np.zeros(len(diagonal) + 1, dtype=np.uint32)
    column = np.zeros(largest + 1, dtype=np.uint32)
    scratch = np.empty(5 * largest)
    depth = 0
    for front in range(len(pivots)):
        members = nodes[start[front] : start[front + 1]]
        own = np.int64(pivots[front])
        height = _whole_tiles(len(members))
        end = np.int64(kept[front])
        for j in range(height):
            column[j] = end - (j & ~3)
            end += height - (j & ~3)
        for at in range(kept[front], end, 4):
            store(factor, at, spread(0.0))
        for j in range(len(members)):
            local[members[j]] = j
        for j in range(own):
            factor[column[j] + j] = diagonal[members[j]]
            factor[column[j] + len(members) - 1] = target[members[j]]

        link = first_term[front]
        while link:
            term = np.uint32(link - 1)
            link = next_term[term]
            first = term_start[term]
            length = term_start[term + 1] - first
            for k in range(length):
                spot[k] = local[term_node[first + k]]
            if weight[term] == 0:
                factor[column[min(spot[0], spot[1])] + max(spot[0], spot[1])] += term_value[first + 1]
                continue
            for k in range(length):
                amount = weight[term] * term_value[first + k]
                for i in range(k, length):
                    factor[column[min(spot[i], spot[k])] + max(spot[i], spot[k])] += amount * term_value[first + i]

        for _ in range(children[front]):
            depth -= 1
            child = waiting[depth]
            length = start[child + 1] - start[child]
            for k in range(pivots[child], length):
                spot[k] = local[nodes[start[child] + k]]
            source = np.int64(stack_end[depth])
            for j in range(np.int64(pivots[child]), np.int64(length) - 1):
                source -= j & ~3
                to = column[spot[j]]
                for i in range(np.uint64(j), length):
                    factor[to + spot[i]] += stack[np.uint64(source) + i]
                source += _whole_tiles(length)

        _eliminate(factor, column, height, members[:own], floor, scratch)
        rest = np.int64(kept[front + 1])
        for at in range(0, end - rest, 4):
            store(stack, stack_end[depth] + at, load(factor, rest + at))
        stack_end[depth + 1] = stack_end[depth] + end - rest
        waiting[depth] = front
        depth += 1
    return _substitute(factor, kept, fronts, len(diagonal), scratch)


@compiled
def _whole_tiles(length: int) -> int:
    return (np.int64(length) + 3) & ~3


@compiled
def _entries(height: int, columns: int) -> int:
    """In the first columns of a front."""
    tiles = np.int64(columns) >> 2
    return columns * (height - 4 * tiles) + 8 * tiles * (tiles + 1)


@compiled
def _eliminate(factor: Floats, column: Indices, height: int, pivots: Indices, floor: Floats, scratch: Floats) -> None:
    """Four columns at a time take off what all pivots before them give. The columns are left as those of L D."""
    inverse = 4 * height  # where the pivots' inverses stand in the scratch, after four multiples for each
    for left in range(0, height, 4):
        done = np.uint64(min(left, len(pivots)))
        for k in range(done):
            store(
                scratch,
                4 * k,
                less_product(spread(0.0), load(factor, column[k] + left), spread(scratch[np.uint64(inverse + k)])),
            )
        length = height - left
        for row in range(left, height if done else 0, 4):
            at = column[left] + row
            first = load(factor, at)
            second = load(factor, at + length)
            third = load(factor, at + 2 * length)
            fourth = load(factor, at + 3 * length)
            for k in range(done):
                entries = load(factor, column[k] + row)
                first = less_product(first, entries, spread(scratch[np.uint64(4 * k)]))
                second = less_product(second, entries, spread(scratch[np.uint64(4 * k + 1)]))
                third = less_product(third, entries, spread(scratch[np.uint64(4 * k + 2)]))
                fourth = less_product(fourth, entries, spread(scratch[np.uint64(4 * k + 3)]))
            store(factor, at, first)
            store(factor, at + length, second)
            store(factor, at + 2 * length, third)
            store(factor, at + 3 * length, fourth)

        for j in range(left, min(left + 4, len(pivots))):
            least = floor[pivots[j]]
            pivot = max(factor[column[j] + j], least) if least > 0 else min(factor[column[j] + j], least)
            factor[column[j] + j] = pivot
            scratch[inverse + j] = -1 / pivot
            for other in range(j + 1, left + 4):
                multiple = spread(factor[column[j] + other] / pivot)
                for row in range(left, height, 4):
                    at = column[other] + row
                    store(factor, at, less_product(load(factor, at), load(factor, column[j] + row), multiple))


@compiled
def _substitute(factor: Floats, kept: Indices, fronts: Fronts, size: int, known: Floats) -> Floats:
    """From the last pivot to the first. With -1 for the right-hand side, each column sums to 0 with the solution."""
    pivots, _, start, nodes, _, _ = fronts
    solution = np.zeros(size + 1)
    solution[size] = -1.0
    parts = np.empty(4)
    for front in range(len(pivots) - 1, -1, -1):
        members = nodes[start[front] : start[front + 1]]
        height = _whole_tiles(len(members))
        store(known, height - 4, spread(0.0))
        for j in range(len(members)):
            known[j] = solution[members[j]]
        end = np.int64(kept[front + 1])
        for j in range(np.int64(pivots[front]) - 1, -1, -1):
            total = spread(0.0)
            for row in range(height - 4, (j & ~3) - 1, -4):
                total = less_product(total, load(factor, end - height + row), load(known, row))
            store(parts, 0, total)
            known[j] = ((parts[0] + parts[1]) + (parts[2] + parts[3])) / factor[end - height + j]
            solution[members[j]] = known[j]
            end -= height - (j & ~3)
    return solution
