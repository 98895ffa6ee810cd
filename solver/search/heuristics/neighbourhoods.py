"""Short searches near the incumbent. They only find solutions: their bounds prove nothing."""

from collections.abc import Iterator
from itertools import cycle, islice, product

import numpy as np

from solver.case import Bools
from solver.model.states import ON, States
from solver.search.node import Node
from solver.search.node_queue import NodeQueue
from solver.search.tree import Candidates, Tree

STEPS = 40
KEPT_SHARES = (0.7, 0.5)  # of the active complex orders
WINDOW_SHARES = (0.2, 0.4)  # of the day


class NeighbourhoodSearch:
    """In turn: keep only some of the active complex orders, or keep all but the blocks of some hours."""

    def __init__(self, tree: Tree) -> None:
        self.tree = tree
        self.market = tree.market
        self._rng = np.random.default_rng(0)
        kinds = [self._some_orders] if self.market.complex.optional.any() else []
        kinds += [self._all_but_a_window] if self.market.blocks.count else []
        self._neighbourhoods = cycle(product(range(2), kinds))

    def turn(self, step: int) -> Iterator[Candidates]:
        best = self.tree.incumbent.best
        if best is None:
            return
        for size, kept_of in islice(self._neighbourhoods, 1):
            states = np.where(kept_of(best.states, size), best.states, self.market.open_states())
            queue = NodeQueue(self.market, self.tree.incumbent)
            queue.push(Node(states, best.level, self.tree.bound()))
            yield self.tree.dive_from(queue)
            yield from islice(self.tree.branch_and_cut(queue, 1.0), STEPS)

    def _some_orders(self, states: States, size: int) -> Bools:
        drawn = self._rng.random(self.market.complex.count) < KEPT_SHARES[size]
        kept = np.zeros(len(states), dtype=bool)
        kept[self.market.of_complex] = drawn & (states[self.market.of_complex] == ON)
        return kept

    def _all_but_a_window(self, states: States, size: int) -> Bools:
        blocks = self.market.blocks
        periods = self.market.grid.periods
        middle = self._rng.uniform(0.5, periods + 0.5)
        reach = WINDOW_SHARES[size] * periods / 2
        kept = np.zeros(len(states), dtype=bool)
        kept[self.market.of_blocks] = (blocks.first_period > middle + reach) | (blocks.last_period < middle - reach)
        kept[self.market.of_complex] = True
        return kept
