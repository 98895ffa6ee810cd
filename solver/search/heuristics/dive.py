"""The quick way to a valid solution: reject whatever is fractional or at a loss, and solve again."""

import numpy as np

from solver.case import Ints
from solver.clearing.curtailment_levels import best_level
from solver.clearing.prices.mid_points import Refusal
from solver.clearing.prices.pricing import NOBODY
from solver.clearing.pun import likely_volumes
from solver.clearing.selection import Clearing, Solution
from solver.model.program import Box
from solver.model.relaxation import Point
from solver.model.states import BACKWARD, FORWARD, OFF, ON, OPEN, States
from solver.search.binaries import Binaries
from solver.search.heuristics.remedies import to_reject
from solver.search.incumbent import Incumbent
from solver.search.node import Node
from solver.tolerances import CLEAR_LOSS, EXACT_RATIO, SAME_PRICE
from solver.work import NumericalFailure

MAX_ROUNDS = 80
ROUNDS_TO_MOVE = 8  # for flexible orders, which would otherwise try one period after the other
DIVE_EUR_PER_CURVE = 0.02
ROUGH_EUR_PER_CURVE = (200.0, 10.0, 1.0)  # in the first rounds towards a first solution
SAFE_MARGIN = 1.0  # EUR/MWh: a block with less might come to lose, which would take another round
SHARE_OF_LOSS = 0.002  # a dive that has given up much welfare need not count the cents


def try_dive(
    clearing: Clearing, binaries: Binaries, incumbent: Incumbent, node: Node, favoured: int | None = None
) -> Solution | None:
    """Gives up once the bound falls to the incumbent's welfare. Other orders give way to a `favoured` binary."""
    try:
        return _Dive(clearing, binaries, node, incumbent.cutoff(node.level)).run(favoured)
    except NumericalFailure:
        clearing.work.fallbacks += 1
        return None


class _Dive:
    def __init__(self, clearing: Clearing, binaries: Binaries, node: Node, cutoff: float) -> None:
        self.market = clearing.market
        self.clearing = clearing
        self.binaries = binaries
        self.cutoff = cutoff
        self.states = node.states.copy()
        self._given = node.states
        self.level = node.level
        self._just_rejected = NOBODY
        self._changes = np.zeros(len(self.states), dtype=np.int64)
        self._first_bound = -np.inf
        is_hasty = cutoff == -np.inf and clearing.relaxation.is_gradual
        self._is_first_with_reliefs = bool(self.market.intuitive) and not clearing.is_thorough
        self._rough_rounds = ROUGH_EUR_PER_CURVE if is_hasty else ()
        self._pun_mw = likely_volumes(self.market, clearing.relaxation, self.market.box(self.states, self.level))

    def run(self, favoured: int | None) -> Solution | None:
        for done in range(MAX_ROUNDS):
            box = self.market.box(self.states, self.level)
            point = self._relax(box, done)
            if point is None:
                if not self._loosen(box):
                    return None
                continue
            if point.bound <= self.cutoff:
                return None
            rivals = NOBODY if favoured is None else to_reject(self.market, point, self.states, favoured)
            if len(rivals):
                if favoured in rivals:
                    return None
                self.states[rivals] = OFF
                self._just_rejected = NOBODY
            elif done < len(self._rough_rounds):
                self._hurry(point, done)
            elif not self._round(point, done):
                selection = self.binaries.selection(point.x, self.states)
                outcome = self.clearing.clear(selection, self.level)
                if isinstance(outcome, Solution):
                    return outcome
                if self._is_first_with_reliefs:  # the LP's prices are not the clearing's, so newcomers might lose too
                    alone = np.flatnonzero(self.market.blocks.alone)
                    self.states[alone] = selection[alone]
                if not self._flip_culprits(outcome, selection):
                    return None
        return None

    def _relax(self, box: Box, done: int) -> Point | None:
        if self._pun_mw is not None:
            self.market.pun.restrict(box, self._pun_mw)
        point = self.clearing.relaxation.solve(box)
        if point is None:
            return None
        self._first_bound = max(self._first_bound, point.bound)
        loss = self._first_bound - point.bound
        tolerance = max(DIVE_EUR_PER_CURVE * len(self.market.plain.curves), SHARE_OF_LOSS * loss)
        if done < len(self._rough_rounds):
            tolerance = self._rough_rounds[done] * len(self.market.plain.curves)
        return self.clearing.relaxation.refined(point, box, tolerance, self.cutoff)

    def _hurry(self, point: Point, done: int) -> None:
        """Round a point that is still rough, so that one approach to the optimum serves the whole dive."""
        self._round(point, done)
        blocks = self.market.blocks
        rejected = point.x[blocks.columns] <= EXACT_RATIO
        if not done:
            rejected |= blocks.alone & (blocks.margins(point.duals[: self.market.grid.cells]) < SAFE_MARGIN)
        self.states[np.flatnonzero(rejected & (self.states[self.market.of_blocks] == OPEN))] = OFF

    def _loosen(self, box: Box) -> bool:
        """The box holds no solution. Give up the guess of the PUN volume, the last rejections, or the level."""
        if self._pun_mw is not None:
            self._pun_mw = None
            return True
        if len(self._just_rejected):
            self.states[self._just_rejected] = ON
            self._just_rejected = NOBODY
            return True
        if self.cutoff > -np.inf:
            return False
        worse = best_level(self.market.scarcity, self.market.program, box, self.clearing.work)
        if worse is None or not worse.compare(self.level):
            return False
        self.level = worse
        return True

    def _round(self, point: Point, done: int) -> bool:
        """Reject what is fractional or plainly loses, and give each burning line a direction. Was there any?"""
        fractional, _ = self.binaries.fractions(point.x, self.states)
        burning = self.binaries.burning(point.x)
        losers = _clear_losers(self.binaries, point, self.states)
        needless = self._needless_directions(point)
        if not (len(fractional) or len(burning) or len(losers) or len(needless)):
            return False
        self.states[needless] = OPEN
        self._changes[needless] += 1
        network = self.market.network
        lines = burning - self.market.order_binary_count
        forward = point.x[network.lossy_forward[lines]] >= point.x[network.lossy_backward[lines]]
        self.states[burning] = np.where(forward, FORWARD, BACKWARD)
        self.states[fractional] = self.states[losers] = OFF
        self._just_rejected = fractional
        if done >= ROUNDS_TO_MOVE:
            self.states[_idle_periods(self.binaries, point, self.states)] = OFF
        return True

    def _needless_directions(self, point: Point) -> Ints:
        """Those that this dive gave, and that now hold a line back though burning power would no longer pay."""
        market = self.market
        network = market.network
        states = self.states[market.of_lines]
        barred = np.where(states == FORWARD, network.lossy_backward, network.lossy_forward)
        gains = (point.reduced[barred] < -SAME_PRICE) & (network.burn_cost(point.duals[: market.grid.cells]) >= 0)
        is_own = (states != OPEN) & (self._given[market.of_lines] == OPEN) & (self._changes[market.of_lines] < 2)
        return market.order_binary_count + np.flatnonzero(gains & is_own)

    def _flip_culprits(self, refusal: Refusal, selection: States) -> bool:
        free = self.binaries.free
        culprits = refusal.culprits[(self._changes[refusal.culprits] < 2) & free[refusal.culprits]]
        if not len(culprits):  # nobody is to blame in particular, so try without every order that has a choice
            culprits = np.flatnonzero(((selection == ON) & free)[: self.market.order_binary_count])
        if refusal.proved:  # rejecting some may save the rest, but a clearing that needed heuristics is too dear
            culprits = culprits[: 1 + len(culprits) // 2]
        self._changes[culprits] += 1
        self.states[culprits] = np.where(selection[culprits] == ON, OFF, ON)
        self._just_rejected = NOBODY
        return bool(len(culprits))


def _idle_periods(binaries: Binaries, point: Point, states: States) -> Ints:
    """The open periods of flexible orders that the point does not use."""
    blocks = binaries.market.blocks
    return np.flatnonzero(blocks.flexible & (point.x[blocks.columns] <= EXACT_RATIO) & (states[: blocks.count] == OPEN))


def _clear_losers(binaries: Binaries, point: Point, states: States) -> Ints:
    """The worst of the orders that plainly lose at the point's own prices. Rejecting them may save the others."""
    market = binaries.market
    blocks = binaries.market.blocks
    orders = binaries.market.complex
    prices = point.duals[: market.grid.cells].clip(market.grid.floor, market.grid.ceiling)
    ratio = point.x[blocks.columns]
    margin = blocks.margins(prices)
    is_partial = (ratio > EXACT_RATIO) & (ratio < 1 - EXACT_RATIO)
    is_partial[blocks.parent[ratio[blocks.child] > EXACT_RATIO]] = False
    # Of the partly accepted in a full group, the smaller shares make room for the largest.
    crowded = np.flatnonzero(
        is_partial
        & binaries.free[: blocks.count]
        & (blocks.group >= 0)
        & (margin > CLEAR_LOSS)
        & (ratio < 0.5 + EXACT_RATIO)
    )
    if not len(binaries.incomes):
        return crowded
    power_mw = point.x[orders.columns]
    energy = orders.total(power_mw * ~orders.stop)
    short = -orders.excess_income(prices, power_mw) / np.maximum(energy, 1.0)
    short *= (energy > EXACT_RATIO) & ~orders.scalable & (states[market.of_complex] == OPEN)
    count = np.count_nonzero(short > CLEAR_LOSS)
    return np.append(crowded, blocks.count + np.argsort(-short, kind="stable")[: (count + 1) // 2])
