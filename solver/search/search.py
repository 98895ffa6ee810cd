"""The phases of the search, one node of work at a time. Nothing here looks at the clock or at the limits."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from solver.model.market import Market
from solver.model.relaxation import Relaxation
from solver.search.dive import dive
from solver.search.frontier import Frontier
from solver.search.lane import Lane
from solver.search.node import Node, Split
from solver.search.pseudo_costs import PseudoCosts
from solver.search.reinsertion import reinsert
from solver.search.root import solve_root
from solver.search.standing import Standing, is_no_worse
from solver.search.switches import Switches
from solver.settle.clearing import Clearing, Solution
from solver.work import NumericalFailure, T, Work

LARGE_GRID = 1500  # from this many zones x periods, a second lane is worth its own LP
FIRST_DIVE_INTERVAL = 8
LAST_DIVE_INTERVAL = 256
PLUNGING_SHARE = 0.2
# Selections without a gain, once a heuristic rule keeps the gap from closing. A PUN search makes each one dear.
PATIENCE, PATIENCE_WITH_PUN = 100, 20


class Search:
    def __init__(self, market: Market, work: Work) -> None:
        self.market, self.work = market, work
        self.standing, self.switches = Standing(market.hours), Switches(market)
        self.frontier, self.pseudo_costs = Frontier(market, self.standing), PseudoCosts(self.switches.size_mw)
        self._loose_bound = np.inf  # whatever the curtailment
        self._started = False

    def nodes(self) -> Iterator[Solution | None]:
        """Yields after each node, with a solution that beats the best. The caller makes it `standing.best`."""
        market, frontier = self.market, self.frontier
        solved = solve_root(market, self.work)
        self._started = True
        if solved is None:
            return
        relaxation, level, point = solved
        frontier.push(root := Node(market.open_states(), level, point.bound))
        lanes = [Lane(Clearing(market, relaxation), self.switches, self.standing, root, point)]
        yield self._offer(lanes[0], [self._dive(lanes[0], root)])

        if market.grid.nodes >= LARGE_GRID:
            twin = relaxation.near(market.box(root.states, level), point)
            lanes.append(Lane(Clearing(market, twin), self.switches, self.standing, root, point))
        count = plunged = idle = 0
        patience = PATIENCE_WITH_PUN if market.pun.count else PATIENCE
        interval, next_dive = FIRST_DIVE_INTERVAL, FIRST_DIVE_INTERVAL
        while frontier and not (idle > patience and self._is_stuck()):
            count += 1
            if count == next_dive:
                found = self._dives(lanes)
                interval = FIRST_DIVE_INTERVAL if found else min(2 * interval, LAST_DIVE_INTERVAL)
                next_dive += interval
            else:
                plunge = frontier.is_plunging or plunged < PLUNGING_SHARE * count - 1
                plunged += plunge
                splits = self._branch(lanes, plunge)
                found = self._offer(lanes[0], [split.solution for split in splits])
                idle += sum(split.cleared for split in splits)
            idle = 0 if found else idle
            yield found

    def _each_lane(self, lanes: list[Lane], job: Callable[[Lane, Node], T]) -> tuple[list[Node], list[T]]:
        """Give the next nodes to the lanes. If the work is cut short, the nodes stay open."""
        nodes: list[Node] = []
        while len(nodes) < len(lanes) and self.frontier:
            nodes.append(self.frontier.pop())
        try:
            return nodes, self.work.side_by_side([partial(job, *pair) for pair in zip(lanes, nodes, strict=False)])
        except BaseException:
            for node in nodes:
                self.frontier.push(node)
            raise

    def _branch(self, lanes: list[Lane], plunge: bool) -> list[Split]:
        _, splits = self._each_lane(lanes, lambda lane, node: lane.work_on(node, self.pseudo_costs))
        for split in splits:
            if split.node.branch is not None and split.fall is not None and np.isfinite(split.fall):
                self.pseudo_costs.observe(*split.node.branch, split.fall)
            self.frontier.take_in(split, plunge and split is splits[0])
        return splits

    def _dives(self, lanes: list[Lane]) -> Solution | None:
        nodes, found = self._each_lane(lanes, self._dive)
        for node in nodes:
            self.frontier.push(node)
        return self._offer(lanes[0], found)

    def _dive(self, lane: Lane, node: Node) -> Solution | None:
        try:
            return dive(lane.clearing, self.switches, node.states, node.level, self.standing.cutoff(node.level))
        except NumericalFailure:
            self.work.fallbacks += 1
            return None

    def _offer(self, lane: Lane, solutions: list[Solution | None]) -> Solution | None:
        best = None
        for solution in solutions:
            if solution and self.standing.is_improved_by(solution) and not (best and is_no_worse(best, solution)):
                best = solution
        if best is None:
            return None
        best = reinsert(lane.clearing, best)
        if best.level is not self.market.scarcity.calm and self._loose_bound == np.inf:
            box = self.market.box(self.market.open_states(), self.market.scarcity.unlimited)
            loose = Relaxation(self.market.program, box, self.work, best.prices.allocation.duals)
            if (point := loose.solve_closely(box, self.standing.margin * 100)) is None:
                raise NumericalFailure("a market with a solution was found to have none")
            self._loose_bound = point.bound
        return best

    def _is_stuck(self) -> bool:
        """Can no more branching lower the bound?"""
        top = self.frontier.peek()
        return self.standing.best is not None and any(
            level.compare(top.level) < 0 or (not level.compare(top.level) and bound >= top.bound)
            for level, bound in self.frontier.unresolved
            if bound > self.standing.cutoff(level)
        )

    def bound(self) -> tuple[float, bool]:
        """The most welfare that a result with the best one's penalty can have, and whether that penalty is least."""
        best, parts = self.standing.best, self.frontier.parts()
        if best is None:
            return max((bound for _, bound in parts), default=-np.inf if self._started else np.inf), True
        orders = [level.compare(best.level) for level, _ in parts]
        if min(orders, default=0) < 0:
            return max(self._loose_bound, best.welfare), False
        same = (bound for order, (_, bound) in zip(orders, parts, strict=True) if order == 0)
        return max(min(max(same, default=-np.inf), self._loose_bound), best.welfare), True
