"""The ways to split a node, given its relaxed point. Each covers every solution of the node that beats the cutoff."""

import numpy as np

from solver.case import Bools, Ints
from solver.model.relaxation import Point
from solver.model.states import BACKWARD, FORWARD, IDLE, OFF, ON, OPEN, States
from solver.search.binaries import Binaries, other_states
from solver.search.bounds.min_income.subnetworks import Subnetworks
from solver.search.branching.pseudo_costs import PseudoCosts
from solver.search.node import Flips, Node, Split
from solver.tolerances import CLEAR_LOSS, SAME_MW

FEW_BINARIES = 8
ROUNDING_EUR = 1e-3  # so that a cost as high as the budget surely reaches the cutoff


class Branching:
    def __init__(self, binaries: Binaries, split: Split, point: Point) -> None:
        self.binaries = binaries
        self.market = binaries.market
        self.split = split
        self.point = point
        self.node = split.node
        is_open = self.node.states[: self.market.order_binary_count] == OPEN
        self.costs = np.array(binaries.costs_of_states(point.reduced)) * is_open  # by state, then by order

    def fixed_states(self) -> States:
        """Decide the orders whose other state would take the bound to the cutoff."""
        states = self.node.states.copy()
        room = self.point.bound - self.split.cutoff
        is_open = states[: self.market.order_binary_count] == OPEN
        for cost, state in zip(self.costs, (ON, OFF), strict=True):
            fixed = np.flatnonzero(is_open & (cost >= room))
            if len(fixed):
                states[fixed] = state
                self.split.drops(min(self.split.cutoff, self.point.bound - float(cost[fixed].min())))
        return states

    def on_fraction(self, pseudo_costs: PseudoCosts) -> bool:
        fractional, value = self.binaries.fractions(self.point.x, self.node.states)
        if len(fractional):
            falls = pseudo_costs.falls(fractional, value).clip(1e-9)
            best = int(np.argmax(falls[0] * falls[1]))
            states = self.fixed_states()
            binary = int(fractional[best])
            share = float(value[best])
            for state, distance in sorted(((OFF, share), (ON, 1 - share)), key=lambda side: -falls[side[0], best]):
                self._child(states, binary, state, distance)
        return bool(len(fractional))

    def on_burning(self) -> bool:
        burning = self.binaries.burning(self.point.x)
        if len(burning):
            for state in (IDLE, BACKWARD, FORWARD):
                self._child(self.node.states, int(burning[0]), state)
        return bool(len(burning))

    def on_income(self, subnetworks: Subnetworks) -> bool:
        """Where an active order falls short: charge each order what its income would cost, and split on a large one."""
        market = self.market
        orders = self.market.complex
        point = self.point
        node = self.node
        if not subnetworks.judged.any():
            return False
        prices = point.duals[: market.grid.cells]
        power_mw = point.x[orders.columns]
        active = self.binaries.as_they_stand(point.x, node.states)[market.of_complex] == ON
        short = -orders.excess_income(prices, power_mw) > CLEAR_LOSS * orders.total(power_mw).clip(1.0)
        short &= active & subnetworks.judged
        if not short.any():
            return False
        states = self.fixed_states()
        budget = point.bound - self.split.cutoff + ROUNDING_EUR
        costs, least = subnetworks.costs(states, prices, short, self.costs, budget)
        node.bound = min(node.bound, point.bound - least)
        if self.split.drops(node.bound):
            return True
        own = states[market.of_complex]
        (off, on) = self.costs[:, market.of_complex]
        on += costs
        hopeless = np.flatnonzero((own == OPEN) & (point.bound - on <= self.split.cutoff))
        own[hopeless] = OFF
        self.split.drops(point.bound - on[hopeless].min(initial=np.inf))
        node.bound = min(node.bound, point.bound - off[hopeless].sum())
        rivals = (own == OPEN) & active & (orders.sign > 0)
        rivals = np.flatnonzero(rivals & short if (rivals & short).any() else rivals)
        if active[hopeless].any() and off[hopeless].sum() >= off[rivals].max(initial=0.0):
            self.split.children.append(Node(states, node.level, node.bound))
        elif len(rivals):
            binary = market.blocks.count + int(rivals[np.argmax(off[rivals])])
            for state in np.argsort(-self.costs[:, binary], kind="stable").tolist():
                self._child(states, binary, state)
        else:
            return False
        return True

    def on_culprit(self, culprits: Ints, selection: States) -> bool:
        states = self.fixed_states()
        blamed = culprits[states[culprits] == OPEN]
        if len(blamed):
            for state in (int(selection[blamed[0]]), 1 - int(selection[blamed[0]])):
                self._child(states, int(blamed[0]), state)
        return bool(len(blamed))

    def exclude(self, relevant: Bools | None = None) -> None:
        """Go on with every other selection, or with those that differ in a `relevant` binary."""
        point = self.point
        free = np.ones(self.market.binary_count, dtype=bool) if relevant is None else relevant
        if self._is_allocation_of(self.binaries.as_they_stand(point.x, self.node.states)):
            free = free & ~self.binaries.without_effect(point.x, point.reduced)
        self.change_one_of(free)

    def change_one_of(self, some: Bools) -> None:
        """Go on with the selections that differ from the point's in one of some binaries."""
        binaries = self.binaries
        point = self.point
        node = self.node
        shown = binaries.as_they_stand(point.x, node.states)
        orders = np.arange(self.market.order_binary_count)
        cost = np.append(self.costs[1 - shown[orders], orders], binaries.costs_of_burning(point.duals))
        free = some & (node.states == OPEN) & (cost < np.inf)
        order = np.flatnonzero(free)[np.argsort(cost[free], kind="stable")]
        bounds = np.minimum(point.bound - cost[order], node.bound)
        kept = np.count_nonzero(bounds > self.split.cutoff) + 1
        if len(order):
            flips = Flips(order[:kept].copy(), shown[order[:kept]], bounds[:kept].copy())
            self.split.children.append(Node(node.states, node.level, float(bounds[0]), flips))

    def _is_allocation_of(self, selection: States) -> bool:
        """The point is not, if a cut holds it or if it breaks a gradient that only an active order has."""
        box = self.market.box(selection, self.node.level)
        activity = self.market.program.matrix @ self.point.x
        excess_mw = np.maximum(activity - box.row_high, box.row_low - activity)
        return bool(excess_mw.max() <= SAME_MW) and not self.point.duals[len(activity) :].any()

    def _child(self, states: States, binary: int, state: int, distance: float | None = None) -> None:
        cost = self.costs[state, binary] if binary < self.market.order_binary_count else 0.0
        bound = min(self.node.bound, self.point.bound - cost)
        if (child := self.binaries.decided(states, binary, state)) is not None:
            branch = None if distance is None else (binary, state, distance)
            self.split.children.append(Node(child, self.node.level, bound, branch=branch))


def next_flip(binaries: Binaries, split: Split, flips: Flips) -> None:
    node = split.node
    binary = int(flips.binaries[0])
    state = int(flips.states[0])
    if len(flips.binaries) > 1:
        states = node.states.copy()
        rest = Flips(flips.binaries[1:], flips.states[1:], flips.bounds[1:])
        states[binary] = state
        split.children.append(Node(states, node.level, float(rest.bounds[0]), rest))
    for other in other_states(binaries.market, binary, state):
        if (child := binaries.decided(node.states, binary, other)) is not None:
            split.children.append(Node(child, node.level, node.bound))


def split_blindly(binaries: Binaries, split: Split) -> None:
    """After a numerical failure nothing is known of the node, so whatever stands for it inherits its bound."""
    node = split.node
    split.children = []
    is_open = np.flatnonzero(node.states[: binaries.market.order_binary_count] == OPEN)
    if not 0 < len(is_open) <= FEW_BINARIES:
        split.unresolved = node.bound
        return
    for state in (ON, OFF):
        if (child := binaries.decided(node.states, int(is_open[0]), state)) is not None:
            split.children.append(Node(child, node.level, node.bound))
