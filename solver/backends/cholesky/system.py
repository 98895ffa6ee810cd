"""Newton systems (A W A' + E) y = b, with diagonal W and E, whose pattern changes a little from one to the next.

Narrow columns of A are multiplied out. A wide one would fill a large square, so it becomes a node of its own in an
LDL' factor, with the pivot -1 / weight. One order of elimination serves several systems.
"""

import numpy as np

from solver.backends.cholesky.factor import solve_by_fronts
from solver.backends.cholesky.fronts import Tree, find_fronts, find_tree
from solver.backends.cholesky.ordering import minimum_degree
from solver.backends.cholesky.terms import Indices, Lines, Terms
from solver.case import Floats, Ints

WORK_TO_ORDER_A_NODE = 2000  # multiplications
WORK_AN_ENTRY = 40  # of the factor, besides its own multiplications
ORDERING_SHARE = 0.05  # of a factor's work, which a new order might save in any case


class Order:
    """Ranks for all rows and wide columns that a system may have, by their names. A shallow copy is independent."""

    def __init__(self, names: int) -> None:
        self._rank = np.zeros(names, dtype=np.uint32)  # from 1, or 0 for one that is not known
        self._known = 0
        self._least_work = 0.0  # of a factor since the last ordering
        self._wasted_work = 0.0

    def plan(self, names: Ints, terms: Terms) -> tuple[Indices, Tree]:
        """The nodes in the old order, until the work that it has wasted would have paid for a new one."""
        if self._known:
            sequence = self._old_sequence(names)
            tree = find_tree(terms, sequence)
            work = _work(tree)
            self._least_work = min(self._least_work, work)
            self._wasted_work += work - self._least_work + ORDERING_SHARE * work
            if self._wasted_work <= WORK_TO_ORDER_A_NODE * len(names):
                return sequence, tree
        sequence = minimum_degree(terms)
        tree = find_tree(terms, sequence)
        self._known = len(names)
        self._rank = np.zeros_like(self._rank)
        self._rank[names[sequence]] = np.arange(1, len(names) + 1)
        self._least_work = _work(tree)
        self._wasted_work = 0.0
        return sequence, tree

    def _old_sequence(self, names: Ints) -> Indices:
        """Those that are not known yet come last."""
        rank = self._rank[names]
        by_rank = np.full(self._known + 1, -1)
        by_rank[rank] = np.arange(len(names))
        known = by_rank[1:]
        return np.append(known[known >= 0], np.flatnonzero(rank == 0)).astype(np.uint32)


def _work(tree: Tree) -> float:
    return float((tree.later * (tree.later / 2 + WORK_AN_ENTRY)).sum())


def solve_newton_system(
    columns: Lines,
    weight: Floats,
    diagonal: Floats,
    wide: Lines,
    wide_pivots: Floats,
    target: Floats,
    names: Ints,
    order: Order,
) -> Floats:
    """Each wide column is given as a sum of `columns`. `names` are those of the rows and then of the wide columns."""
    terms = Terms.of(columns, weight, wide, np.append(diagonal, wide_pivots))
    sequence, tree = order.plan(names, terms)
    floor = np.append(diagonal, np.where(wide_pivots < 0, wide_pivots, 1e-13 * wide_pivots))
    fronts = find_fronts(terms, sequence, tree)
    return solve_by_fronts(terms, fronts, floor, np.append(target, np.zeros(len(wide_pivots))))[: len(target)]
