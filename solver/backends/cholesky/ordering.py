"""An order of elimination that keeps the factor sparse: by approximate minimum degree.

The graph is kept as *cliques*, at first the terms. Eliminating a node joins all its cliques in a new one. Nodes that
lie in the same cliques are merged into one with their number as its *mass*.
"""

import numpy as np

from solver.backends.cholesky.terms import Indices, Terms
from solver.backends.compiled import compiled

BUCKETS = 1024  # in which to look for nodes with the same cliques
ROOM_FOR_MEMBERS = 8  # of all cliques that arise, over those of the terms


def minimum_degree(terms: Terms) -> Indices:
    """The nodes in their order of elimination."""
    size = len(terms.diagonal)
    term_start = terms.start[: len(terms.weight) + 1]
    entries = int(term_start[-1])
    sequence = np.empty(size, dtype=np.uint32)
    room = ROOM_FOR_MEMBERS * (entries + size)
    while True:
        member = np.empty(room, dtype=np.uint32)
        member[:entries] = terms.node[:entries]
        if _eliminate_all(term_start, member, terms.node_start, terms.term[:entries].copy(), sequence):
            return sequence
        room *= ROOM_FOR_MEMBERS


@compiled
def _eliminate_all(term_start: Indices, member: Indices, start: Indices, cliques: Indices, sequence: Indices) -> bool:
    """Fills in the sequence, unless `member` has too little room for the new cliques."""
    size = len(sequence)
    count = len(term_start) - 1
    none = np.uint32(size)

    # The members of each clique. That of an eliminated node is numbered after the terms.
    begin = np.zeros(count + size + 1, dtype=np.uint32)
    total = np.zeros(count + size, dtype=np.uint32)  # its mass, or 0 once it is part of another
    for clique in range(count):
        begin[clique + 1] = term_start[clique + 1]
        total[clique] = term_start[clique + 1] - term_start[clique]
    outside = np.zeros(count + size, dtype=np.uint32)  # its mass beyond the newest clique
    measured_for = np.zeros(count + size, dtype=np.uint32)

    # The cliques of each node
    end = np.zeros(size, dtype=np.uint32)
    mass = np.zeros(size, dtype=np.uint32)
    degree = np.zeros(size, dtype=np.uint32)
    joined = np.zeros(size, dtype=np.uint32)
    ring = np.zeros(size, dtype=np.uint32)  # the next of the nodes that are merged
    key = np.zeros(size, dtype=np.uint32)
    bucket = np.zeros(BUCKETS, dtype=np.uint32)
    for number in range(BUCKETS):
        bucket[number] = none
    in_bucket = np.zeros(size, dtype=np.uint32)

    # For each degree a ring of its nodes, which begins at `size` + the degree
    after = np.zeros(2 * size + 1, dtype=np.uint32)
    before = np.zeros(2 * size + 1, dtype=np.uint32)
    for node in range(2 * size + 1):
        after[node] = node
        before[node] = node
    for node in range(size):
        end[node] = start[node + 1]
        mass[node] = 1
        ring[node] = node
        touched = 0
        for entry in range(start[node], end[node]):
            touched += total[cliques[entry]] - 1
        degree[node] = min(touched, size)
        _put(after, before, np.uint32(node), np.uint32(size + degree[node]))

    done = 0
    least = 0
    new = count
    while done < size:
        # The next pivot, and the clique that it leaves
        while after[size + least] >= size:
            least += 1
        pivot = after[size + least]
        after[size + least] = after[pivot]
        before[after[pivot]] = size + least
        stamp = np.uint32(new + 1)
        first = np.int64(begin[new])
        if first + size > len(member):
            return False
        last = first
        gone = np.int64(mass[pivot])
        mass[pivot] = 0
        new_mass = 0
        for entry in range(start[pivot], end[pivot]):
            clique = cliques[entry]
            if total[clique]:
                total[clique] = 0
                for place in range(begin[clique], begin[clique + 1]):
                    node = member[place]
                    if mass[node] and joined[node] != stamp:
                        joined[node] = stamp
                        member[last] = node
                        last += 1
                        new_mass += mass[node]

        # How much of each neighbouring clique lies outside the new one
        for place in range(first, last):
            node = member[place]
            after[before[node]] = after[node]
            before[after[node]] = before[node]
            for entry in range(start[node], end[node]):
                clique = cliques[entry]
                left = outside[clique] if measured_for[clique] == stamp else total[clique]
                outside[clique] = left - mass[node]
                measured_for[clique] = stamp

        # Each member drops the cliques that the new one covers, and is merged with a twin if it has one
        for place in range(first, last):
            node = member[place]
            beyond = 0
            checksum = 0
            kept = start[node]
            for entry in range(start[node], end[node]):
                clique = cliques[entry]
                stays = np.uint32((total[clique] != 0) & (outside[clique] != 0))
                total[clique] *= stays
                beyond += outside[clique] * stays
                checksum += clique * stays
                cliques[kept] = clique
                kept = np.uint32(kept + stays)
            cliques[kept] = new
            end[node] = kept + 1
            if beyond == 0:  # it goes with the pivot, and fills nothing
                gone += mass[node]
                new_mass -= mass[node]
                mass[node] = 0
                _splice(ring, pivot, node)
                continue
            degree[node] = min(degree[node], beyond)
            key[node] = checksum
            twin = bucket[checksum % BUCKETS]
            while twin != none and not (key[twin] == key[node] and _are_equal(cliques, start, end, node, twin)):
                twin = in_bucket[twin]
            if twin == none:
                in_bucket[node] = bucket[checksum % BUCKETS]
                bucket[checksum % BUCKETS] = node
            else:
                mass[twin] += mass[node]
                mass[node] = 0
                _splice(ring, twin, node)

        # The pivot and its like are done, and the other members get their new degrees
        for _ in range(gone):
            sequence[done] = pivot
            pivot = ring[pivot]
            done += 1
        filled = first
        for place in range(first, last):
            node = member[place]
            if mass[node]:
                bucket[key[node] % BUCKETS] = none
                degree[node] = min(degree[node] + new_mass, size - done) - mass[node]
                least = min(least, degree[node])
                _put(after, before, node, np.uint32(size + degree[node]))
                member[filled] = node
                filled += 1
        total[new] = new_mass
        new += 1
        begin[new] = filled
    return True


@compiled
def _put(after: Indices, before: Indices, node: np.uint32, head: np.uint32) -> None:
    after[node] = after[head]
    before[node] = head
    before[after[head]] = node
    after[head] = node


@compiled
def _splice(ring: Indices, node: np.uint32, other: np.uint32) -> None:
    following = ring[node]
    ring[node] = ring[other]
    ring[other] = following


@compiled
def _are_equal(cliques: Indices, start: Indices, end: Indices, node: np.uint32, other: np.uint32) -> bool:
    """All nodes list their cliques in the same order."""
    length = end[node] - start[node]
    if end[other] - start[other] != length:
        return False
    same = np.uint64(0)
    while same < length and cliques[start[node] + same] == cliques[start[other] + same]:
        same += np.uint64(1)
    return same == length
