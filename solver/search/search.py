"""The phases of the search, one node of work at a time. Nothing here looks at the clock or at the limits."""

from collections.abc import Iterator

import numpy as np

from solver.model.market import Market
from solver.model.relaxation import Point, Relaxation
from solver.model.scarcity import Level
from solver.search.dive import CLOSE_EUR_PER_CURVE, dive
from solver.search.pseudo_costs import PseudoCosts
from solver.search.reinsertion import reinsert
from solver.search.standing import Standing
from solver.search.switches import Switches
from solver.search.tree import Node, Tree
from solver.settle.clearing import Clearing, Solution
from solver.settle.levels import best_level
from solver.work import NumericalFailure, Work

DIVE_EVERY = 25
PATIENCE = 300  # selections without a gain, once a heuristic rule keeps the gap from closing
REACH = 3.0  # EUR/MWh


class Search:
    def __init__(self, market: Market, work: Work) -> None:
        self.market, self.work = market, work
        self.standing, self.switches = Standing(market.hours), Switches(market)
        self.tree: Tree | None = None
        self.loose_bound = np.inf  # whatever the curtailment
        self.started = False

    def nodes(self) -> Iterator[Solution | None]:
        """Yields after each node, with a solution that beats the best. The caller makes it the best, or not."""
        market, states = self.market, self.market.open_states()
        root = self._root()
        if root is None:
            self.started = True
            return
        relaxation, level, point = root
        size_mw = np.zeros(market.switches)
        size_mw[market.of_blocks] = market.blocks.size_mw
        size_mw[market.of_complex] = market.complex.total(market.complex.quantity_mw)
        tree = self.tree = Tree(Clearing(market, relaxation), self.switches, self.standing, PseudoCosts(size_mw))
        tree.push(Node(states, level, point.bound))
        self.started = True
        yield self._offer(tree, self._dive(tree, Node(states, level, point.bound)))

        relaxation = Relaxation(market.program, market.box(states, level), self.work, point.duals, REACH)
        tree.clearing, last_gain, count = Clearing(market, relaxation), 0, 0
        while tree and not (self._is_stuck(tree) and tree.clearings - last_gain > PATIENCE):
            count += 1
            found = tree.step()
            if found is None and count % DIVE_EVERY == 0 and tree:
                found = self._dive(tree, tree.peek())
            if (found := self._offer(tree, found)) is not None:
                last_gain = tree.clearings
            yield found

    def _root(self) -> tuple[Relaxation, Level, Point] | None:
        market, states, scarcity = self.market, self.market.open_states(), self.market.scarcity
        close = CLOSE_EUR_PER_CURVE * len(market.book.curves)
        box = market.box(states, scarcity.calm)
        relaxation = Relaxation(market.program, box, self.work)
        point = relaxation.solve_closely(box, close)
        if point is not None:
            return relaxation, scarcity.calm, point
        level = best_level(scarcity, market.program, box, self.work)
        if level is None:
            return None
        point = relaxation.solve_closely(market.box(states, level), close)
        if point is None:
            raise NumericalFailure("the least curtailment could not be met again")
        return relaxation, level, point

    def _dive(self, tree: Tree, node: Node) -> Solution | None:
        try:
            return dive(tree.clearing, self.switches, node.states, node.level, self.standing.cutoff(node.level))
        except NumericalFailure:
            self.work.fallbacks += 1
            return None

    def _offer(self, tree: Tree, solution: Solution | None) -> Solution | None:
        if solution is None or not self.standing.is_improved_by(solution):
            return None
        try:
            solution = reinsert(tree.clearing, solution)
            if solution.level is not self.market.scarcity.calm and self.loose_bound == np.inf:
                box = self.market.box(self.market.open_states(), self.market.scarcity.unlimited)
                loose = Relaxation(self.market.program, box, self.work, solution.prices.allocation.duals)
                if (point := loose.solve_closely(box, self.standing.margin * 100)) is not None:
                    self.loose_bound = point.bound
        except NumericalFailure:
            self.work.fallbacks += 1
        return solution

    def _is_stuck(self, tree: Tree) -> bool:
        """Can no more branching lower the bound?"""
        best, top = self.standing.best, tree.peek()
        return best is not None and any(
            level.compare(top.level) < 0 or (not level.compare(top.level) and bound >= top.bound)
            for level, bound in tree.unresolved
            if bound > self.standing.cutoff(level)
        )

    def bound(self) -> tuple[float, bool]:
        """The most welfare that a result with the best one's penalty can have, and whether that penalty is least."""
        best = self.standing.best
        if self.tree is None:
            return (-np.inf if self.started else np.inf), True
        parts = self.tree.open_parts()
        if best is None:
            return max((bound for _, bound in parts), default=-np.inf), True
        orders = [level.compare(best.level) for level, _ in parts]
        if min(orders, default=0) < 0:
            return max(self.loose_bound, best.welfare), False
        same = (bound for order, (_, bound) in zip(orders, parts, strict=True) if order == 0)
        return max(min(max(same, default=-np.inf), self.loose_bound), best.welfare), True
