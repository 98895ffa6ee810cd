"""The chains' turns in the search."""

from collections.abc import Iterator

from solver.search.heuristics.annealing.chain import Chain
from solver.search.heuristics.annealing.effects import Effects
from solver.search.tree import Candidates, Tree
from solver.work import NumericalFailure

CHAINS = 2


class Annealing:
    """In its first turn all chains start from the root's point. Later, the first starts from the incumbent."""

    def __init__(self, tree: Tree) -> None:
        self.tree = tree
        self._chains: list[Chain] = []

    def turn(self, step: int) -> Iterator[Candidates]:
        tree = self.tree
        if not tree.queue:
            return
        for chain in self._chains:
            chain.restart(tree.root_point)
        if not self._chains:
            self._begin()
        elif tree.incumbent.best is not None:
            self._chains[0].restart(tree.incumbent.best.prices.allocation)
        running = self._chains
        while running:
            yield tree.work.side_by_side([chain.advance for chain in running])
            running = [chain for chain in running if not chain.has_ended]

    def _begin(self) -> None:
        tree = self.tree
        try:
            effects = Effects(tree.market, tree.root_point)
        except NumericalFailure:
            tree.work.fallbacks += 1
            return
        workers = tree.workers[:CHAINS]
        self._chains = [Chain(tree, effects, worker.clearing, seed) for seed, worker in enumerate(workers)]
        orders, own_effects = self._chains[0].own_effects()
        tree.pseudo_costs.inform(orders, own_effects / 2)
