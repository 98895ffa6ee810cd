"""Propose a selection in the model, solve it, and propose again from its true prices."""

from functools import partial

import numpy as np

from solver.case import Bools, Floats, Ints
from solver.clearing.allocation import Allocation
from solver.clearing.selection import Clearing, Solution
from solver.model.relaxation import Point
from solver.model.states import OFF, ON, OPEN, States
from solver.search.heuristics.annealing.effects import Effects, surpluses
from solver.search.heuristics.annealing.walk import Model, walk
from solver.search.heuristics.dive import try_dive
from solver.search.node import Node
from solver.search.tree import Tree
from solver.tolerances import CLEAR_LOSS, SAME_RATIO
from solver.work import NumericalFailure

NEAR_THE_MONEY = 600  # orders
STAGES = 40
TRIES_A_STAGE = 6  # for each order
COOLING = 0.88
FIRST_THRESHOLDS_EUR = (1000.0, 150.0, 40.0)  # by round of a chain; later ones take the last
CUSHIONS = (0.01, 0.004, 0.001)  # EUR/MWh, likewise
DISTRUST = 0.04  # the share of its own effect that changing an order costs, for each time it was changed before
FORCING_EUR = 1e8
CLOSE_EUR = 20.0
DOUBT_EUR = 60.0  # by how much the model may underrate a selection
WORTH_CLEARING = 0.3  # a share of the gap
MAX_ROUNDS = 6


class Chain:
    def __init__(self, tree: Tree, effects: Effects, clearing: Clearing, seed: int) -> None:
        self.tree = tree
        self.market = tree.market
        self._effects = effects
        self._clearing = clearing
        self._rng = np.random.default_rng(seed)
        self._parent = np.full(self.market.order_binary_count, -1)
        self._parent[self.market.blocks.child] = self.market.blocks.parent
        self._group = np.append(self.market.blocks.group, np.full(self.market.complex.count, -1))
        self.restart(tree.root_point)

    def restart(self, point: Point | Allocation, forced: int | None = None) -> None:
        """The first proposal changes the `forced` order, which no threshold would let a large one do."""
        self._point = point
        self._forced = forced
        self._best: States | None = None  # of its selections without a loss, if that is not cleared yet
        self._best_bound = -np.inf
        self._rounds = 0
        self._is_stuck = False
        self._changes = np.zeros(self.market.order_binary_count)

    @property
    def has_ended(self) -> bool:
        return self._is_stuck or self._rounds >= MAX_ROUNDS

    def advance(self) -> Solution | None:
        """Clearing takes far longer than a round, so a small gain waits for the end of the chain."""
        tree = self.tree
        cutoff = tree.incumbent.cutoff(tree.root.level)
        self._try_next(max(cutoff, self._best_bound))
        gain = self._best_bound - cutoff
        if self._best is None or gain <= CLOSE_EUR:
            return None
        if not self.has_ended and gain < WORTH_CLEARING * (tree.root_point.bound - cutoff):
            return None
        node = Node(self._best, tree.root.level, np.inf)
        self._best = None
        return try_dive(self._clearing, tree.binaries, tree.incumbent, node)

    def _try_next(self, to_beat: float) -> None:
        tree = self.tree
        states, gain = self._propose()
        self._rounds += 1
        self._forced = None
        self._is_stuck |= self._point.bound + gain < to_beat - DOUBT_EUR / self.market.hours
        if self._is_stuck:
            return
        point = None
        try:
            point = self._clearing.relaxation.solve_closely(self.market.box(states, tree.root.level), CLOSE_EUR)
        except NumericalFailure:
            tree.work.fallbacks += 1
        if point is None:
            self._is_stuck = True
            return
        self._point = point
        is_last_hope = self.has_ended and self._best is None  # the dive may yet get rid of its losers
        if point.bound > to_beat and (is_last_hope or not self._losers(point).any()):
            self._best = states
            self._best_bound = point.bound

    def own_effects(self) -> tuple[Ints, Floats]:
        """The orders near the money, and what each takes from its own surplus."""
        orders = self._candidates(self._shares(self._point))
        return orders, self._effects.among(orders, self.tree.work).diagonal()

    def strayed(self, point: Allocation) -> Ints:
        """The orders that stand otherwise than at the root, those that move the prices most first."""
        change = self._shares(point) - self._shares(self.tree.root_point)
        orders = np.flatnonzero((np.abs(change) > 0.5) & self._is_free)
        own_effects = self._effects.among(orders, self.tree.work).diagonal()
        return orders[np.argsort(-own_effects, kind="stable")]

    def _shares(self, point: Point | Allocation) -> Floats:
        shares = np.ones(self.market.order_binary_count)
        shares[self.tree.binaries.direct] = point.x[self.tree.binaries.columns]
        return shares

    def _losers(self, point: Point | Allocation) -> Bools:
        """The accepted orders that lose, even with their children's surplus."""
        earned = surpluses(self.market, point.duals[: self.market.grid.cells]) * self._shares(point)
        has_parent = self._parent >= 0
        family = earned
        for _ in range(_depths(self._parent).max(initial=0)):
            family = earned + np.bincount(self._parent[has_parent], family[has_parent], len(earned))
        return np.asarray((family < -CLEAR_LOSS * self.tree.binaries.size_mw) & self._is_free)

    @property
    def _is_free(self) -> Bools:
        return np.asarray(self.tree.root.states[: self.market.order_binary_count] == OPEN)

    def _propose(self) -> tuple[States, float]:
        """A selection, and what the model expects it to gain."""
        market = self.market
        tree = self.tree
        shares = self._shares(self._point)
        orders = self._candidates(shares)
        effects = self._effects.among(orders, tree.work)
        place = np.full(len(shares) + 1, -1)
        place[orders] = np.arange(len(orders))
        # A divisible block that is partly accepted stays so. Any other share is rounded, which moves the prices.
        least = np.append(market.blocks.min_ratio, np.ones(market.complex.count))
        is_partial = (shares > least + SAME_RATIO) & (shares < 1)
        start = self._rounded(shares) | is_partial
        rounding = np.where(is_partial, 0.0, start - shares)[orders]
        surplus = surpluses(market, self._point.duals[: market.grid.cells])[orders] - (effects * rounding).sum(axis=1)
        cushion = CUSHIONS[min(self._rounds, len(CUSHIONS) - 1)] * tree.binaries.size_mw[orders]
        cushion[is_partial[orders]] = -np.inf
        change_cost = DISTRUST * self._changes[orders] * effects.diagonal()
        change_cost[orders == self._forced] = -FORCING_EUR
        is_strict = ~np.isin(orders, self._parent) & (orders != self._forced)
        kin = place[self._parent[orders]], self._group[orders]
        model = Model(effects, surplus, cushion, change_cost, *kin, is_strict)
        accepted = start.copy()
        accepted[orders] = tree.work.wait_for(partial(walk, model, start[orders], *self._schedule(len(orders))))
        self._changes += accepted != start
        self._is_stuck = bool((accepted == start).all() and not rounding.any() and not self._losers(self._point).any())
        states = tree.root.states.copy()
        states[np.flatnonzero(self._is_free)] = np.where(accepted, ON, OFF)[self._is_free]
        change = 1.0 * accepted[orders] - start[orders]
        gain = (change * (surplus - (effects * change).sum(axis=1) / 2)).sum()
        return states, float(gain + (rounding * (surplus + (effects * rounding).sum(axis=1) / 2)).sum())

    def _rounded(self, shares: Floats) -> Bools:
        """Down, since an order that is rounded up would lose. Only a full group keeps a share of over a half."""
        is_grouped = self._group >= 0
        filled = np.bincount(self._group + 1, shares)[self._group + 1]
        start = shares > np.where(is_grouped & (filled > 1 - SAME_RATIO), 0.5 + SAME_RATIO, 1 - SAME_RATIO)
        for _ in range(_depths(self._parent).max(initial=0)):
            start &= (self._parent < 0) | start[self._parent]
        return start

    def _candidates(self, shares: Floats) -> Ints:
        """Those nearest to the money at the root or here, and all that lose or differ from the root, with their kin."""
        tree = self.tree
        root = tree.root_point
        cost = np.maximum(*tree.binaries.costs_of_states(root.reduced))
        prices = root.duals[: self.market.grid.cells]
        surplus = surpluses(self.market, prices)
        cost[self.market.of_complex] = np.abs(surplus)[self.market.of_complex]
        rise = surpluses(self.market, self._point.duals[: self.market.grid.cells]) - surplus
        cost += np.where(self._shares(root) > 0, rise, -rise).clip(max=0)
        root_mw = np.sqrt(tree.binaries.size_mw)
        ranked = np.argsort(np.where(self._is_free, cost / (root_mw * np.sqrt(root_mw)), np.inf), kind="stable")
        chosen = self._losers(self._point) | (shares != self._shares(root)) | (shares % 1 > 0)
        chosen[ranked[:NEAR_THE_MONEY]] = True
        has_parent = self._parent >= 0
        while True:
            count = chosen.sum()
            chosen[self._parent[chosen & has_parent]] = True
            is_rival = np.isin(self._group, self._group[chosen & (self._group >= 0)])
            chosen |= (shares > 0) & (is_rival | (has_parent & chosen[self._parent]))
            if chosen.sum() == count:
                break
        orders = np.flatnonzero(chosen & self._is_free)
        return orders[np.argsort(_depths(self._parent)[orders], kind="stable")]

    def _schedule(self, count: int) -> tuple[Ints, Floats]:
        first_eur = FIRST_THRESHOLDS_EUR[min(self._rounds, len(FIRST_THRESHOLDS_EUR) - 1)]
        cooled = first_eur / self.market.hours * np.cumprod(np.full(STAGES, COOLING))
        shape = STAGES, TRIES_A_STAGE * count
        return self._rng.integers(max(count, 1), size=shape), cooled[:, None] * self._rng.random(shape)


def _depths(parent: Ints) -> Ints:
    depths = np.zeros(len(parent), dtype=np.int64)
    ancestor = parent
    while (ancestor >= 0).any():
        depths += ancestor >= 0
        ancestor = np.where(ancestor >= 0, parent[ancestor], -1)
    return depths
