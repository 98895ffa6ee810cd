"""The multifrontal method: nodes are eliminated in small groups, each in a dense triangle, its *front*.

A front holds its own nodes, the *pivots*, and then the later ones that they touch. What remains of it after the pivots
is added to its parent in the elimination tree. Nodes are counted by their places in the order of elimination.
"""

from typing import NamedTuple

import numpy as np

from solver.backends.cholesky.terms import Indices, Terms
from solver.backends.compiled import compiled

# What a front of its own costs, in multiplications
WORK_A_FRONT = 300
WORK_TO_PASS_AN_ENTRY = 5


class Tree(NamedTuple):
    parent: Indices  # by node. That of a root is the number of nodes.
    later: Indices  # by node: the entries in its column of L
    first: Indices  # by term: its earliest node


class Fronts(NamedTuple):
    """They are numbered so that each comes right after those below it. The arrays go by front, but for two."""

    pivots: Indices  # their number
    children: Indices  # their number
    start: Indices  # into the next
    node: Indices  # by its number among the terms. Each front ends with one more node, the right-hand side.
    first_term: Indices  # of those that begin in it, counted from 1
    next_term: Indices  # by term


@compiled
def find_tree(terms: Terms, sequence: Indices) -> Tree:
    node_start = terms.node_start
    term = terms.term
    size = len(sequence)
    parent = np.zeros(size, dtype=np.uint32)
    later = np.zeros(size, dtype=np.uint32)
    seen_by = np.zeros(size, dtype=np.uint32)
    first = np.zeros(len(terms.weight), dtype=np.uint32)
    for number in range(len(first)):
        first[number] = size
    for here in range(size):
        parent[here] = size
        seen_by[here] = here
        for entry in range(node_start[sequence[here]], node_start[sequence[here] + 1]):
            node = min(first[term[entry]], np.uint32(here))
            first[term[entry]] = node
            while seen_by[node] != here:
                seen_by[node] = here
                later[node] += 1
                above = min(parent[node], np.uint32(here))
                parent[node] = above
                node = above
    return Tree(parent, later, first)


@compiled
def find_fronts(terms: Terms, sequence: Indices, tree: Tree) -> Fronts:
    """A front joins its parent where the zeros that this brings cost less than a front of its own."""
    parent, later, first = tree
    node_start = terms.node_start
    term = terms.term
    size = len(parent)
    is_last = np.zeros(size, dtype=np.uint32)  # of its front's pivots
    gathered = np.zeros(size + 1, dtype=np.uint32)  # by node: the pivots of its front up to itself
    below = np.zeros(size + 1, dtype=np.uint32)  # by node: the fronts in its subtree
    for here in range(size):
        above = parent[here]
        gathered[here] += 1
        own = float(gathered[here])
        rest = float(later[here])
        zeros = 1.0 + gathered[above] + later[above] - rest if above < size else np.inf
        if own * zeros * (own + zeros + 2 * rest) < 2 * WORK_A_FRONT + WORK_TO_PASS_AN_ENTRY * rest * rest:
            gathered[above] += gathered[here]
        else:
            is_last[here] = 1
            below[here] += 1
        below[above] += below[here]

    count = np.int64(below[size])
    front = np.zeros(size + 1, dtype=np.uint32)  # by node
    front[size] = count
    pivots = np.zeros(count, dtype=np.uint32)
    children = np.zeros(count + 1, dtype=np.uint32)
    start = np.zeros(count + 1, dtype=np.uint32)
    upper = np.zeros(count, dtype=np.uint32)  # by front: its parent
    taken = np.zeros(count + 1, dtype=np.uint32)  # by front: the numbers below its own that are given away
    for here in range(size - 1, -1, -1):
        above = front[parent[here]]
        front[here] = above
        if is_last[here]:
            number = above - taken[above] - 1
            taken[above] += below[here]
            children[above] += 1
            front[here] = number
            upper[number] = above
            pivots[number] = gathered[here]
            start[number + 1] = gathered[here] + later[here] + 1
    for number in range(count):
        start[number + 1] += start[number]

    nodes = np.zeros(np.int64(start[count]), dtype=np.uint32)
    end = start.copy()
    seen_by = np.zeros(count, dtype=np.uint32)
    for here in range(size):
        node = sequence[here]
        seen_by[front[here]] = here
        nodes[end[front[here]]] = node
        end[front[here]] += 1
        for entry in range(node_start[node], node_start[node + 1]):
            lower = front[first[term[entry]]]
            while seen_by[lower] != here:
                seen_by[lower] = here
                nodes[end[lower]] = node
                end[lower] += 1
                lower = upper[lower]
    for number in range(count):
        nodes[end[number]] = size

    first_term = np.zeros(count, dtype=np.uint32)
    next_term = np.zeros(len(first), dtype=np.uint32)
    for number in range(len(first)):
        next_term[number] = first_term[front[first[number]]]
        first_term[front[first[number]]] = number + 1
    return Fronts(pivots, children, start, nodes, first_term, next_term)
