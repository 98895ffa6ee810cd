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

DENSE_TERMS = 32  # the most in a front that are treated like the columns of earlier pivots
DENSE_HEIGHT = 6  # in a front that is higher by this factor than a term is long, it is added entry by entry


def solve_by_fronts(terms: Terms, fronts: Fronts, floor: Floats, target: Floats) -> Floats:
    """Only rounding can bring a pivot nearer to 0 than its `floor`."""
    factor, kept = _factorise(terms, fronts, floor, target)
    solution = np.append(np.zeros(len(target)), -1.0)
    _substitute(factor, kept, fronts.pivots, fronts.start, fronts.node, solution)
    return solution[:-1]


@compiled
def _factorise(terms: Terms, fronts: Fronts, floor: Floats, target: Floats) -> tuple[Floats, Indices]:
    """The factor, and where each front begins in it."""
    diagonal, weight, term_start, term_node, term_value, _, _ = terms
    pivots, children, start, nodes, first_term, next_term = fronts
    kept = np.zeros(len(start), dtype=np.uint32)
    passed = 0
    largest = 0
    for front in range(len(pivots)):
        height = _whole_tiles(np.int64(start[front + 1] - start[front]))
        own_entries = _entries(height, np.int64(pivots[front]))
        kept[front + 1] = kept[front] + own_entries
        passed += _entries(height, height) - own_entries
        largest = max(largest, height)
    factor = np.empty(kept[len(pivots)] + largest * (largest + DENSE_TERMS))
    stack = np.empty(passed)  # what remains of the fronts whose parents are still to come
    stack_end = np.zeros(len(start), dtype=np.uint32)
    waiting = np.zeros(len(start), dtype=np.uint32)
    local = np.zeros(len(diagonal) + 1, dtype=np.uint32)  # by node: its place in the present front
    spot = np.zeros(len(diagonal) + 1, dtype=np.uint32)
    sources = np.zeros(DENSE_TERMS + largest, dtype=np.uint32)  # the columns of dense terms, and then the front's
    column = sources[DENSE_TERMS:]
    weights = np.empty(len(sources))  # by source: what its outer product counts, for a pivot -1 over itself
    multiples = np.empty(4 * len(sources))
    depth = 0
    for front in range(len(pivots)):
        # An empty front, with the diagonal and the right-hand side of its pivots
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

        # The terms that begin here
        dense = DENSE_TERMS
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
            elif dense and length > 3 and DENSE_HEIGHT * length > height:
                dense -= 1
                sources[dense] = end + dense * height
                weights[dense] = weight[term]
                for at in range(0, height, 4):
                    store(factor, sources[dense] + at, spread(0.0))
                for k in range(length):
                    factor[sources[dense] + spot[k]] = term_value[first + k]
            else:
                for k in range(length):
                    amount = weight[term] * term_value[first + k]
                    for i in range(k, length):
                        factor[column[min(spot[i], spot[k])] + max(spot[i], spot[k])] += amount * term_value[first + i]

        # What remains of its children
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
                source += _whole_tiles(np.int64(length))

        _eliminate(
            factor, sources[dense:], weights[dense:], DENSE_TERMS - dense, height, members[:own], floor, multiples
        )
        rest = np.int64(kept[front + 1])
        for at in range(0, end - rest, 4):
            store(stack, stack_end[depth] + at, load(factor, rest + at))
        stack_end[depth + 1] = stack_end[depth] + end - rest
        waiting[depth] = front
        depth += 1
    return factor, kept


@compiled
def _whole_tiles(length: int | np.int64) -> int:
    return int((length + 3) & ~3)


@compiled
def _entries(height: int, columns: int | np.int64) -> int:
    """In the first columns of a front."""
    tiles = columns >> 2
    return int(columns * (height - 4 * tiles) + 8 * tiles * (tiles + 1))


@compiled
def _eliminate(
    factor: Floats,
    sources: Indices,
    weights: Floats,
    terms: int,
    height: int,
    pivots: Indices,
    floor: Floats,
    multiples: Floats,
) -> None:
    """Four columns at a time take in all the sources before them. The pivots' columns are left as those of L D."""
    column = sources[terms:]
    for left in range(0, height, 4):
        done = np.uint64(terms + min(left, len(pivots)))
        for k in range(done):
            store(multiples, 4 * k, less_product(spread(0.0), load(factor, sources[k] + left), spread(weights[k])))
        length = height - left
        for row in range(left, height if done else 0, 4):
            at = column[left] + row
            first = load(factor, at)
            second = load(factor, at + length)
            third = load(factor, at + 2 * length)
            fourth = load(factor, at + 3 * length)
            for k in range(done):
                entries = load(factor, sources[k] + row)
                first = less_product(first, entries, spread(multiples[np.uint64(4 * k)]))
                second = less_product(second, entries, spread(multiples[np.uint64(4 * k + 1)]))
                third = less_product(third, entries, spread(multiples[np.uint64(4 * k + 2)]))
                fourth = less_product(fourth, entries, spread(multiples[np.uint64(4 * k + 3)]))
            store(factor, at, first)
            store(factor, at + length, second)
            store(factor, at + 2 * length, third)
            store(factor, at + 3 * length, fourth)

        for j in range(left, min(left + 4, len(pivots))):
            least = floor[pivots[j]]
            pivot = max(factor[column[j] + j], least) if least > 0 else min(factor[column[j] + j], least)
            factor[column[j] + j] = pivot
            weights[terms + j] = -1 / pivot
            for other in range(j + 1, left + 4):
                multiple = spread(factor[column[j] + other] / pivot)
                for row in range(left, height, 4):
                    at = column[other] + row
                    store(factor, at, less_product(load(factor, at), load(factor, column[j] + row), multiple))


@compiled
def _substitute(
    factor: Floats, kept: Indices, pivots: Indices, start: Indices, nodes: Indices, solution: Floats
) -> None:
    """From the last pivot to the first. With -1 for the right-hand side, each column sums to 0 with the solution."""
    known = np.empty(len(solution) + 3)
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
