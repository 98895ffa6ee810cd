"""A bound on the welfare of every result that has at most the incumbent's curtailment penalty."""

from collections.abc import Iterator

import numpy as np

from solver.case import Floats
from solver.clearing.selection import Solution
from solver.model.curtailment.penalty import Level
from solver.model.curtailment.priced import penalty_cost, with_priced_penalty
from solver.model.market import Market
from solver.model.sampled import SampledRelaxation
from solver.search.tree import Candidates, Tree
from solver.tolerances import SAME_MW
from solver.work import NumericalFailure, Work

PRICES = (3e2, 1e3, 3e3, 1e4, 3e4, 1e5, 3e5, 1e6)  # EUR/MWh
TOLERANCE_EUR = 1.0


def bound_less_penalty(market: Market, price: float, duals: Floats, work: Work) -> float:
    """On welfare less the priced penalty, where local matching holds. The LP starts at the duals."""
    scarcity = market.scarcity
    box = market.box(market.open_states(), Level(0.0, np.inf, scarcity.unmatched_mw))
    program = with_priced_penalty(market.program, scarcity, price)
    try:
        point = SampledRelaxation(program, box, work, duals).solve_closely(box, TOLERANCE_EUR)
    except NumericalFailure:
        work.fallbacks += 1
        return np.inf
    return np.inf if point is None else point.bound


class PricedCurtailment:
    """Where the intuitive mode costs curtailment, which the nodes' bounds do not allow for."""

    def __init__(self, tree: Tree) -> None:
        self.tree = tree
        self._bounds: dict[float, float] = {}  # by price

    def turn(self, step: int) -> Iterator[Candidates]:
        tree = self.tree
        best = tree.incumbent.best
        if best is None or not tree.market.intuitive:
            return
        if best.level.yielded_mw > SAME_MW or best.level.compare(tree.root.level) <= 0:
            return
        bound = self._least_bound(best)
        if bound < tree.proved_bound:
            tree.proved_bound = bound
            yield []

    def _least_bound(self, best: Solution) -> float:
        """The bound is convex in the price, so the first rise ends the walk."""
        market = self.tree.market
        least = np.inf
        for price in PRICES:
            if price not in self._bounds:
                self._bounds[price] = bound_less_penalty(market, price, best.prices.allocation.duals, self.tree.work)
            bound = self._bounds[price] + penalty_cost(market.scarcity, best.level, price)
            if bound >= least:
                break
            least = bound
        return least
