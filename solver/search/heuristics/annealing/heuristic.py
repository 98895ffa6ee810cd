"""The chains' turns in the search."""

from collections.abc import Iterator
from itertools import cycle, islice

import numpy as np

from solver.clearing.selection import Clearing
from solver.search.heuristics.annealing.chain import Chain
from solver.search.heuristics.annealing.effects import Effects
from solver.search.tree import Candidates, Tree
from solver.work import NumericalFailure

ROOT_CHAINS = 2
LARGE_ORDERS = 32
LARGE_A_TURN = 12
STRAYED_A_TURN = 10


class Annealing:
    """In its first turn all chains start from the root's point. Later ones start from the incumbent."""

    def __init__(self, tree: Tree) -> None:
        self.tree = tree
        self._chains: list[Chain] = []
        self._large: Iterator[int] = iter(())

    def turn(self, step: int) -> Iterator[Candidates]:
        tree = self.tree
        if not tree.queue:
            return
        if not self._chains:
            self._begin()
            yield from self._run(self._chains[:ROOT_CHAINS], [])
        if self._chains and tree.incumbent.best is not None:
            strayed = self._chains[0].strayed(tree.incumbent.best.prices.allocation)[:STRAYED_A_TURN].tolist()
            yield from self._run([], list(dict.fromkeys([None, *strayed, *islice(self._large, LARGE_A_TURN)])))

    def _run(self, running: list[Chain], waiting: list[int | None]) -> Iterator[Candidates]:
        """Each chain that is free starts again from the incumbent, with the next of the `waiting` orders forced."""
        tree = self.tree
        while self._chains and tree.incumbent.best is not None:
            for chain in self._chains:
                if waiting and chain not in running:
                    chain.restart(tree.incumbent.best.prices.allocation, waiting.pop(0))
                    running = [*running, chain]
            if not running:
                return
            yield tree.work.side_by_side([chain.advance for chain in running])
            running = [chain for chain in running if not chain.has_ended]

    def _begin(self) -> None:
        tree = self.tree
        try:
            effects = Effects(tree.market, tree.root_point)
        except NumericalFailure:
            tree.work.fallbacks += 1
            return
        for seed, worker in enumerate(tree.workers):
            clearing = Clearing(tree.market, worker.clearing.relaxation.for_proposals())
            self._chains.append(Chain(tree, effects, clearing, seed))
        orders, own_effects = self._chains[0].own_effects()
        tree.pseudo_costs.inform(orders, own_effects / 2)
        cost = np.maximum(*tree.binaries.costs_of_states(tree.root_point.reduced))[orders]
        self._large = cycle(orders[np.argsort(4 * cost - own_effects, kind="stable")[:LARGE_ORDERS]].tolist())
