"""Branch and bound over the switches. Every part that it drops leaves its bound behind, so the gap stays a proof."""

import heapq
from dataclasses import dataclass, field

import numpy as np

from solver.case import Floats, Ints
from solver.model.relaxation import Point
from solver.model.scarcity import Level
from solver.model.states import BACKWARD, FORWARD, IDLE, OFF, ON, OPEN, States
from solver.search.pseudo_costs import PseudoCosts
from solver.search.standing import Standing
from solver.search.switches import Switches, other_states
from solver.settle.allocation import Allocation, allocate
from solver.settle.clearing import Clearing, Solution
from solver.settle.levels import best_level
from solver.settle.prices import Refusal
from solver.work import NumericalFailure

QUEUE_BYTES = 400_000_000  # beyond this the search goes depth first, which adds next to nothing
BYTES_A_NODE = 500
MAX_REMEMBERED = 2000


@dataclass(frozen=True, eq=False)
class Flips:
    """The selections other than a refused one, by the first of these switches in which they differ from it."""

    switches: Ints
    states: States  # as they stand in the refused selection
    bounds: Floats  # falling


@dataclass(eq=False, slots=True)
class Node:
    states: States
    level: Level
    bound: float
    flips: Flips | None = None
    branch: tuple[int, int, float] | None = None  # switch, state and distance from the parent's point


@dataclass(eq=False)
class Tree:
    clearing: Clearing
    switches: Switches
    standing: Standing
    costs: PseudoCosts
    # The best bound, at each level, of the parts that were dropped without a proof that they hold nothing better.
    unresolved: list[tuple[Level, float]] = field(default_factory=list)
    clearings: int = 0

    def __post_init__(self) -> None:
        self.market = self.clearing.market
        self._queue: list[tuple[float, float, float, int, Node]] = []
        self._stack: list[Node] = []
        self._pushed = 0
        self._room = QUEUE_BYTES // (BYTES_A_NODE + self.market.switches)
        self._refusals: dict[bytes, Refusal] = {}
        self._dropped: tuple[Level, float] | None = None
        self.current: Node | None = None

    def __bool__(self) -> bool:
        while not self._stack and self._queue and self._is_dropped((top := self._queue[0][-1]).level, top.bound):
            heapq.heappop(self._queue)
        return bool(self._queue or self._stack)

    def peek(self) -> Node:
        return self._stack[-1] if self._stack else self._queue[0][-1]

    def push(self, node: Node) -> None:
        if self._is_dropped(node.level, node.bound):
            return
        self._pushed += 1
        if len(self._queue) >= self._room:
            self._stack.append(node)
        else:
            heapq.heappush(self._queue, (node.level.yielded_mw, node.level.penalty, -node.bound, -self._pushed, node))

    def open_parts(self) -> list[tuple[Level, float]]:
        """Levels and bounds that cover every solution which the search has not ruled out."""
        nodes = [*self._stack, *([self.current] if self.current else [])]
        if self._queue:
            first = self._queue[0][-1]
            nodes += [first] if first.level is self.market.scarcity.calm else [entry[-1] for entry in self._queue]
        dropped = [self._dropped] if self._dropped else []
        return [(node.level, node.bound) for node in nodes] + self.unresolved + dropped

    def step(self) -> Solution | None:
        """Work on one node. Gives a valid solution if it meets one, better than the best or not."""
        node = self.current = self._stack.pop() if self._stack else heapq.heappop(self._queue)[-1]
        found = None
        if node.flips is not None:
            self._next_flip(node, node.flips)
        elif not self._is_dropped(node.level, node.bound):
            try:
                found = self._solve(node)
            except NumericalFailure:
                self.clearing.work.fallbacks += 1
                self._split_blindly(node)
        self.current = None
        return found

    def _is_dropped(self, level: Level, bound: float) -> bool:
        cutoff = self.standing.cutoff(level)
        if bound > cutoff or cutoff == -np.inf:
            return False
        if cutoff < np.inf and (not self._dropped or self._dropped[0].compare(level) or bound > self._dropped[1]):
            self._dropped = level, bound
        return True

    def _leave_unresolved(self, level: Level, bound: float) -> None:
        same = [known for other, known in self.unresolved if not other.compare(level)]
        self.unresolved = [entry for entry in self.unresolved if entry[0].compare(level)] + [
            (level, max([bound, *same]))
        ]

    def _solve(self, node: Node) -> Solution | None:
        market, relaxation, cutoff = self.market, self.clearing.relaxation, self.standing.cutoff(node.level)
        box = market.box(node.states, node.level)
        point = relaxation.solve_closely(
            box, max(self.standing.margin, min(0.03 * (node.bound - cutoff), 50.0)), cutoff
        )
        if point is None:
            self._try_worse_level(node)
            return None
        if node.branch is not None and np.isfinite(node.bound):
            self.costs.observe(*node.branch, node.bound - point.bound)
        if self._drop_or_branch(node, point):
            return None
        exact = allocate(relaxation, box)
        if exact is None:
            raise NumericalFailure("a node was feasible, and then was not")
        if self._drop_or_branch(node, Point(exact.x, exact.duals, exact.reduced, exact.bound)):
            return None
        return self._settle(node, exact)

    def _try_worse_level(self, node: Node) -> None:
        scarcity = self.market.scarcity
        if len(scarcity.columns) and self.standing.cutoff(node.level) == -np.inf:
            level = best_level(
                scarcity, self.market.program, self.market.box(node.states, node.level), self.clearing.work
            )
            if (
                level is not None
                and np.array_equal(level.caps_mw, node.level.caps_mw)
                and not level.compare(node.level)
            ):
                raise NumericalFailure("a level of curtailment was feasible, and then was not")
            if level is not None:
                self.push(Node(node.states, level, np.inf))

    def _drop_or_branch(self, node: Node, point: Point) -> bool:
        node.bound = min(node.bound, point.bound)
        if self._is_dropped(node.level, node.bound):
            return True
        fractional, value = self.switches.fractions(point.x, node.states)
        burning = self.switches.burning(point.x)
        if not len(fractional) and not len(burning):
            return False
        states = self._fixed_by_cost(node, point, fractional)
        if len(fractional):
            falls = self.costs.falls(fractional, value).clip(1e-9)
            best = int(np.argmax(falls[0] * falls[1]))
            switch, share = int(fractional[best]), float(value[best])
            for state, distance in sorted(((OFF, share), (ON, 1 - share)), key=lambda side: -falls[side[0], best]):
                self._push_child(node, states, switch, state, node.bound, (switch, state, distance))
        else:
            for state in (IDLE, BACKWARD, FORWARD):
                self._push_child(node, states, int(burning[0]), state, node.bound)
        return True

    def _push_child(
        self, node: Node, states: States, switch: int, state: int, bound: float, branch: tuple | None = None
    ) -> None:
        if (child := self.switches.decided(states, switch, state)) is not None:
            self.push(Node(child, node.level, bound, branch=branch))

    def _fixed_by_cost(self, node: Node, point: Point, spared: Ints) -> States:
        """Decide the orders whose other state would take the bound below the cutoff."""
        room, states = point.bound - self.standing.cutoff(node.level), node.states.copy()
        if room < np.inf:
            is_open = states[: self.market.order_switches] == OPEN
            is_open[spared] = False
            for cost, state in zip(self.switches.costs_of_states(point.reduced), (ON, OFF), strict=True):
                if len(fixed := np.flatnonzero(is_open & (cost >= room))):
                    states[fixed] = state
                    self._is_dropped(node.level, point.bound - float(cost[fixed].min()))
        return states

    def _settle(self, node: Node, exact: Allocation) -> Solution | None:
        """The relaxation shows a whole selection. If it is not valid at the full bound, go on with all the others."""
        selection = self.switches.selection(exact.x, node.states)
        key = selection.tobytes() + np.array([node.level.yielded_mw, node.level.penalty]).tobytes()
        outcome: Solution | Refusal | None = self._refusals.get(key)
        if outcome is None:
            self.clearings += 1
            outcome = self.clearing.clear(selection, node.level)
        if isinstance(outcome, Solution):
            if not outcome.level.compare(node.level) and outcome.welfare >= node.bound - self.standing.margin:
                self._leave_unresolved(node.level, node.bound)
                return outcome
            if outcome.adjusted:
                self._leave_unresolved(node.level, node.bound)
            self._exclude(node, exact)
            return outcome
        if len(self._refusals) >= MAX_REMEMBERED:
            self._refusals.clear()
        self._refusals[key] = outcome
        if len(blamed := outcome.culprits[node.states[outcome.culprits] == OPEN]):
            point = Point(exact.x, exact.duals, exact.reduced, exact.bound)
            states, switch = self._fixed_by_cost(node, point, blamed[:1]), int(blamed[0])
            for state in (int(selection[switch]), 1 - int(selection[switch])):
                cost = self.switches.costs_of_states(exact.reduced)[state][switch]
                self._push_child(node, states, switch, state, min(node.bound, exact.bound - cost))
            return None
        if not outcome.proved:
            self._leave_unresolved(node.level, node.bound)
        self._exclude(node, exact)
        return None

    def _exclude(self, node: Node, exact: Allocation) -> None:
        standing, count = self.switches.as_they_stand(exact.x, node.states), self.market.order_switches
        off, on = self.switches.costs_of_states(exact.reduced)
        cost = np.append(np.where(standing[:count] == ON, off, on), self.switches.costs_of_burning(exact.duals))
        free = (node.states == OPEN) & ~self.switches.without_effect(exact.x, exact.reduced) & (cost < np.inf)
        order = np.flatnonzero(free)[np.argsort(cost[free], kind="stable")]
        bounds = np.minimum(exact.bound - cost[order], node.bound)
        kept = np.count_nonzero(bounds > self.standing.cutoff(node.level)) + 1
        if len(order):
            flips = Flips(order[:kept].astype(np.int32), standing[order[:kept]], bounds[:kept].copy())
            self.push(Node(node.states, node.level, float(bounds[0]), flips))

    def _next_flip(self, node: Node, flips: Flips) -> None:
        switch, state = int(flips.switches[0]), int(flips.states[0])
        states = node.states.copy()
        states[switch] = state
        if len(flips.switches) > 1:
            rest = Flips(flips.switches[1:], flips.states[1:], flips.bounds[1:])
            self.push(Node(states, node.level, float(rest.bounds[0]), rest))
        for other in other_states(self.market, switch, state):
            self._push_child(node, node.states, switch, other, node.bound)

    def _split_blindly(self, node: Node) -> None:
        """Nothing is known of this node, so its parts inherit its bound."""
        is_open = np.flatnonzero(node.states[: self.market.order_switches] == OPEN)
        if not len(is_open) or len(is_open) > 8:
            self._leave_unresolved(node.level, node.bound)
            return
        for state in (ON, OFF):
            self._push_child(node, node.states, int(is_open[0]), state, node.bound)
