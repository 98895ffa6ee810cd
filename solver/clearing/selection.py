"""From a whole selection to a valid solution, or to the reason why it has none."""

from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from solver.case import Floats
from solver.clearing.allocation import Allocation, allocate
from solver.clearing.curtailment_levels import best_level
from solver.clearing.intuitive import exchanges
from solver.clearing.intuitive.periods import drop_reliefs
from solver.clearing.intuitive.reliefs import Reliefs, with_same_reliefs
from solver.clearing.prices.clipped_prices import Change, cap_spans, fix_ratios, hold_stores, reject_spans
from solver.clearing.prices.mid_points import Prices, Refusal, find_prices
from solver.clearing.prices.pricing import NOBODY, Pricing
from solver.clearing.pun import volumes_to_try
from solver.model.curtailment.penalty import Level
from solver.model.market import Market
from solver.model.program import Box
from solver.model.relaxation import Relaxation
from solver.model.states import BACKWARD, FORWARD, OPEN, States
from solver.tolerances import SAME_MW

MAX_ADJUSTMENTS = 200
MAX_PUN_RESTARTS = 4
MAX_RELIEF_TRIALS = 600
MAX_RELIEF_TRIALS_A_SELECTION = 150


@dataclass(frozen=True, eq=False)
class Solution:
    states: States
    level: Level
    prices: Prices
    pun_mw: Floats | None
    adjusted: bool  # by a heuristic, so that the selection may have a better solution

    @property
    def welfare(self) -> float:
        return self.prices.allocation.welfare


class Clearing:
    def __init__(self, market: Market, relaxation: Relaxation, is_thorough: bool = False) -> None:
        """A thorough clearing looks for the cheapest reliefs to drop. Each is thorough once it has found a solution."""
        self.market = market
        self.relaxation = relaxation
        self.work = relaxation.work
        self._reliefs = Reliefs()
        self._relief_trials = MAX_RELIEF_TRIALS  # what is left of them: none, once there is a solution
        self.is_thorough = is_thorough

    def clear(self, states: States, level: Level, known: Allocation | None = None) -> Solution | Refusal:
        """`level` must be one that the selection can meet. Lossy lines may still be open.

        An allocation that is `known` saves finding one, if it is the selection's optimum too.
        """
        box = self.market.box(states, level)
        self._reliefs = Reliefs()
        outcome = self._clear(states, level, box.copy(), known)
        if isinstance(outcome, Refusal) and not outcome.proved:
            outcome = self._search_reliefs(states, level, box) or outcome
        if isinstance(outcome, Solution):
            self._relief_trials = 0
            self.is_thorough = True
        return outcome

    def _search_reliefs(self, states: States, level: Level, box: Box) -> Solution | None:
        trials = min(self._relief_trials, MAX_RELIEF_TRIALS_A_SELECTION)
        for tightened in islice(self._reliefs.boxes(self.market, box), trials):
            self._relief_trials -= 1
            outcome = self._clear(states, level, tightened)
            if isinstance(outcome, Solution):
                return replace(outcome, adjusted=True)
        return None

    def _clear(self, states: States, level: Level, box: Box, known: Allocation | None = None) -> Solution | Refusal:
        if not self.market.pun.count:
            return self._clear_within(states, level, box, None, known)
        if self.market.pun.quantity_mw.sum() <= SAME_MW:  # there is no volume to search for, so a refusal is proof
            box = box.copy()
            nothing_mw = np.zeros(self.market.pun.count)
            self.market.pun.restrict(box, nothing_mw)
            return self._clear_within(states, level, box, nothing_mw)
        return self._clear_with_pun(states, level, box, MAX_PUN_RESTARTS)

    def _clear_with_pun(self, states: States, level: Level, box: Box, restarts: int) -> Solution | Refusal:
        blaming: list[Refusal] = []
        most_yielded_mw = level.yielded_mw + SAME_MW
        for volume_mw in volumes_to_try(self.market, self.relaxation, box, lambda: bool(blaming)):
            fixed = box.copy()
            self.market.pun.restrict(fixed, volume_mw)
            outcome = self._clear_within(states, level, fixed, volume_mw)
            if isinstance(outcome, Solution) and volume_mw.any() and outcome.level.yielded_mw > most_yielded_mw:
                outcome = Refusal(NOBODY, proved=False)  # local matching does not yield to a PUN order
            # The volume was found with reliefs that are now gone, so it is looked for again without them.
            tightened = with_same_reliefs(self.market, box, fixed) if restarts else None
            if isinstance(outcome, Refusal) and tightened is not None:
                outcome = self._clear_with_pun(states, self._level_for(tightened, level), tightened, restarts - 1)
                restarts = 0
            if isinstance(outcome, Solution):
                return outcome
            if len(outcome.culprits):
                blaming.append(outcome)
        return Refusal(blaming[0].culprits if blaming else NOBODY, proved=False)

    def _level_for(self, box: Box, level: Level) -> Level:
        """`level`, or the worse one that a tightened box calls for, to which the box is then widened."""
        scarcity = self.market.scarcity
        least = best_level(scarcity, self.market.program, box, self.work)
        if least is None or least.compare(level) <= 0:
            return level
        scarcity.restrict(box, least)
        return least

    def _clear_within(
        self, states: States, level: Level, box: Box, pun_mw: Floats | None, known: Allocation | None = None
    ) -> Solution | Refusal:
        market = self.market
        adjusted = False
        refusal: Refusal | None = None
        for _ in range(MAX_ADJUSTMENTS):
            same = known and known.program is market.program and known.within(box.copy())
            allocation = same or allocate(self.relaxation, box.copy())
            known = None
            worse = best_level(market.scarcity, market.program, box, self.work) if allocation is None else None
            if worse is not None:
                level = worse
                market.scarcity.restrict(box, level)
                allocation = allocate(self.relaxation, box.copy())
            if allocation is None:
                return refusal or Refusal(NOBODY, proved=not adjusted)
            change = self._adjust(allocation, box)
            if change:
                adjusted |= change == Change.HEURISTIC
                continue
            outcome = Pricing(market, self.work).price(allocation, states, pun_mw)
            if isinstance(outcome, Prices):
                found = self._least_curtailed(Solution(states, level, outcome, pun_mw, adjusted or pun_mw is not None))
                return self._outbidding(found) or found
            if self._remove_causes_of(outcome, allocation, states, box, pun_mw):
                adjusted = True
                continue
            change = Change.NONE if outcome.proved else fix_ratios(market, self.relaxation, allocation, box)
            if change == Change.EXACT:
                continue
            refusal = refusal or replace(outcome, proved=outcome.proved and not adjusted)
            if outcome.proved:
                return refusal
            if not (
                change or hold_stores(market, self.relaxation, allocation, box) or reject_spans(market, allocation, box)
            ):
                return refusal
            adjusted = True
        return Refusal(NOBODY, proved=False)

    def _remove_causes_of(
        self, refusal: Refusal, allocation: Allocation, states: States, box: Box, pun_mw: Floats | None
    ) -> bool:
        """Duals far beyond the limits can look intuitive once clipped, where the smaller prices that fit are not."""
        market = self.market
        if exchanges.remove_causes(market, allocation, box, self.work, self._reliefs, refused=True):
            return True
        if refusal.proved or not market.intuitive or self._reliefs.troubled:
            return False
        prices = find_prices(market, allocation, states, self.work, pun_mw)
        if isinstance(prices, Refusal):
            return False
        priced = replace(prices.allocation, duals=prices.duals)
        return exchanges.remove_causes(market, priced, box, self.work, self._reliefs, refused=True)

    def _least_curtailed(self, found: Solution) -> Solution:
        """A level that came from another selection, or from other adjustments, may allow more than this one needs."""
        scarcity = self.market.scarcity
        allocation = found.prices.allocation
        if found.level is scarcity.calm:
            return found
        own = scarcity.level_of(allocation.x[scarcity.columns])
        if own.compare(found.level) >= 0:
            return found
        found = replace(found, level=own)
        box = allocation.box.copy()
        least = best_level(scarcity, self.market.program, box, self.work)
        if least is None or least.compare(own) >= 0:
            return found
        scarcity.restrict(box, least)
        other = self._clear_within(found.states, least, box, found.pun_mw)
        if isinstance(other, Refusal) or other.level.compare(own) >= 0:
            return found
        return replace(other, adjusted=other.adjusted or found.adjusted)

    def _outbidding(self, found: Solution) -> Refusal | None:
        """Local matching yields to the network, but not to blocks. Refuses those without which it would hold."""
        market = self.market
        blocks = self.market.blocks
        scarcity = self.market.scarcity
        x = found.prices.allocation.x
        box = found.prices.allocation.box.copy()
        if not found.level.yielded_mw or not x[blocks.columns].any():
            return None
        box.low[blocks.columns] = box.high[blocks.columns] = 0.0
        level = best_level(scarcity, market.program, box, self.work)
        if level is None or level.yielded_mw:
            return None
        short = x[scarcity.columns] > scarcity.unmatched_mw + SAME_MW
        rivals = np.zeros(blocks.count, dtype=bool)
        for cell, sign in zip(market.plain.taker_cell[short], market.plain.taker_sign[short], strict=True):
            period = cell % market.grid.periods + 1
            rivals |= (
                ((blocks.sign == sign) | blocks.is_loop)
                & (blocks.first_period <= period)
                & (period <= blocks.last_period)
            )
        return Refusal(np.flatnonzero(rivals & (x[blocks.columns] > 0)), proved=not found.adjusted, outbids=True)

    def _adjust(self, allocation: Allocation, box: Box) -> Change:
        """Tighten the box where the allocation breaks a rule that the program leaves out."""
        network = self.market.network
        forward_mw = allocation.x[network.lossy_forward]
        backward_mw = allocation.x[network.lossy_backward]
        burning = np.minimum(forward_mw, backward_mw) > SAME_MW / 10
        if burning.any():
            direction = np.where(forward_mw >= backward_mw, FORWARD, BACKWARD)
            network.restrict(box, np.where(burning, direction, OPEN))
            return Change.HEURISTIC
        self._reliefs.first = self._reliefs.first or allocation
        if not self._reliefs.decided and drop_reliefs(self.market, allocation, box, self.work, not self.is_thorough):
            return Change.HEURISTIC
        if exchanges.remove_causes(self.market, allocation, box, self.work, self._reliefs, refused=False):
            return Change.HEURISTIC
        return cap_spans(self.market, self.relaxation, allocation, box)
