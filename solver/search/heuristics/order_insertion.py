"""Let a rejected order in, by rejecting the orders that would spoil its prices at the least cost."""

from collections import Counter
from collections.abc import Iterator
from functools import partial

import numpy as np

from solver.clearing.selection import Solution
from solver.model.market import Market
from solver.model.states import OFF, ON, States
from solver.search.heuristics.dive import try_dive
from solver.search.heuristics.remedies import movable_orders, remedy
from solver.search.heuristics.sensitivity import Sensitivity
from solver.search.node import Node
from solver.search.tree import Candidates, Tree
from solver.work import NumericalFailure, Work

STEPS_A_TURN = 8
HOPE = 0.5  # the share of its gain by which an order's estimate may be too low
MOST_ESTIMATES = 200
MOST_FAILURES = 4
LEAST_SHARE_OF_GAP = 0.002
LARGE_SHARE = 0.5  # of the inserted order's energy: such blocks are not given up without comparing the cost


class OrderInsertion:
    """Dive with one more order held in, for each of the rejected ones that promise a gain."""

    def __init__(self, tree: Tree) -> None:
        self.tree = tree
        self._best: Solution | None = None
        self._waiting: list[int] = []
        self._failures: Counter[int] = Counter()
        self._failed_in_a_row = 0

    def turn(self, step: int) -> Iterator[Candidates]:
        tree = self.tree
        for _ in range(STEPS_A_TURN):
            best = tree.incumbent.best
            if best is None:
                return
            if best is not self._best:
                self._rank_against(best)
            if not self._waiting or self._failed_in_a_row >= MOST_FAILURES:
                return
            dives = {}
            for worker in tree.workers[: len(self._waiting)]:
                binary = self._waiting.pop(0)
                node = Node(_with_order(tree.market, best, binary), best.level, np.inf)
                dives[binary] = partial(try_dive, worker.clearing, tree.binaries, tree.incumbent, node, binary)
            found = tree.work.side_by_side(list(dives.values()))
            self._failed_in_a_row += 1  # until a new incumbent says otherwise
            self._failures.update(binary for binary, solution in zip(dives, found, strict=True) if solution is None)
            yield [*found, self._merged(best, [solution for solution in found if solution is not None])]

    def _merged(self, best: Solution, gains: list[Solution]) -> Solution | None:
        """Insertions that are far apart seldom disturb each other, so all their changes are tried at once."""
        if len(gains) < 2:
            return None
        states = best.states.copy()
        for gain in gains:
            states = np.where(gain.states != best.states, gain.states, states)
        tree = self.tree
        return try_dive(tree.workers[0].clearing, tree.binaries, tree.incumbent, Node(states, best.level, np.inf))

    def _rank_against(self, best: Solution) -> None:
        self._best = best
        self._failed_in_a_row = 0
        least_gain = LEAST_SHARE_OF_GAP * (self.tree.bound() - best.welfare)
        try:
            promising = _worth_trying(self.tree.market, best, least_gain, self.tree.work)
        except NumericalFailure:
            self.tree.work.fallbacks += 1
            promising = []
        self._waiting = sorted(promising, key=self._failures.__getitem__)


def _worth_trying(market: Market, solution: Solution, least_gain: float, work: Work) -> list[int]:
    """The rejected orders that may be worth more than making room for them costs, the most promising first."""
    rejected = solution.states[: market.order_binary_count] == OFF
    movable = movable_orders(market)
    rejected &= movable & ((market.twin < 0) | ~rejected[market.twin])
    rejected[market.of_blocks] &= market.blocks.alone & (market.blocks.margins(solution.prices.clipped) > 0)
    if not rejected.any():
        return []
    near = Sensitivity(market, solution.prices.allocation)
    promise = {}
    wanted = np.flatnonzero(rejected & (near.surplus > least_gain))
    for binary in wanted[np.argsort(-near.surplus[wanted], kind="stable")][:MOST_ESTIMATES].tolist():
        work.check()
        effect = near.effects_on(binary)
        gain = near.surplus[binary] - effect[binary] / 2
        shortfall = effect[binary] - near.excess[binary]
        cost = remedy(near, binary, effect, shortfall, movable)[0] if shortfall > 0 else 0.0
        if (1 + HOPE) * gain - cost > least_gain:
            promise[binary] = gain - cost
    return sorted(promise, key=lambda binary: -promise[binary])


def _with_order(market: Market, solution: Solution, binary: int) -> States:
    """The solution with one more order. Blocks are open again, unless rejected in the money, or large and accepted."""
    states = market.open_states()
    blocks = market.blocks
    own = solution.states[market.of_blocks]
    size_mw = blocks.size_mw[binary] if binary < blocks.count else np.inf
    large = blocks.alone & (blocks.size_mw >= LARGE_SHARE * size_mw)
    kept = np.where(own == ON, large, blocks.margins(solution.prices.clipped) > 0)
    states[market.of_blocks][kept] = own[kept]
    states[market.of_complex] = solution.states[market.of_complex]
    states[binary] = ON
    return states
