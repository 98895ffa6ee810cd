"""From a whole selection to a valid solution, or to the reason why it has none."""

from dataclasses import dataclass, replace

import numpy as np

from solver.backends.minimise import minimise
from solver.case import Bools, Floats
from solver.model.curves import AT_BOUND_MW
from solver.model.market import Market
from solver.model.program import Box
from solver.model.relaxation import Relaxation
from solver.model.scarcity import Level
from solver.model.states import BACKWARD, FORWARD, ON, OPEN, States
from solver.settle import intuitive
from solver.settle.allocation import Allocation, allocate
from solver.settle.conditions import SOME_RATIO, span_means
from solver.settle.face import optimal_face
from solver.settle.levels import best_level
from solver.settle.price_problem import own_ranges
from solver.settle.prices import Prices, Refusal, find_prices
from solver.settle.pun import volumes_to_try

NOBODY = np.zeros(0, dtype=np.int64)
MAX_ADJUSTMENTS = 200
SURE_LOSS = 1e-5  # EUR/MWh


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
    def __init__(self, market: Market, relaxation: Relaxation) -> None:
        self.market, self.relaxation, self.work = market, relaxation, relaxation.work

    def clear(self, states: States, level: Level) -> Solution | Refusal:
        """`level` must be one that the selection can meet. Lossy lines may still be open."""
        box = self.market.box(states, level)
        if not self.market.pun.count:
            return self._clear_within(states, level, box, None)
        blaming: list[Refusal] = []
        for volume_mw in volumes_to_try(self.market, self.relaxation, box, lambda: bool(blaming)):
            self.market.pun.restrict(fixed := box.copy(), volume_mw)
            outcome = self._clear_within(states, level, fixed, volume_mw)
            if isinstance(outcome, Solution):
                return outcome
            blaming.extend([outcome] if len(outcome.culprits) else [])
        return Refusal(blaming[0].culprits if blaming else NOBODY, proved=False)

    def _clear_within(self, states: States, level: Level, box: Box, pun_mw: Floats | None) -> Solution | Refusal:
        market, adjusted = self.market, False
        for _ in range(MAX_ADJUSTMENTS):
            allocation = allocate(self.relaxation, box.copy())
            if allocation is None and (worse := best_level(market.scarcity, market.program, box, self.work)):
                market.scarcity.restrict(box, level := worse)
                allocation = allocate(self.relaxation, box.copy())
            if allocation is None:
                return Refusal(NOBODY, proved=not adjusted)
            if self._adjust(allocation, box):
                adjusted = True
                if len(market.scarcity.columns) and level is not market.scarcity.calm:
                    level = best_level(market.scarcity, market.program, box, self.work) or level
                    market.scarcity.restrict(box, level)
                continue
            outcome = self._price(allocation, states, pun_mw)
            if isinstance(outcome, Prices):
                return Solution(states, level, outcome, pun_mw, adjusted or pun_mw is not None)
            return replace(outcome, proved=outcome.proved and not adjusted)
        return Refusal(NOBODY, proved=False)

    def _adjust(self, allocation: Allocation, box: Box) -> bool:
        """Tighten the box where the allocation breaks a rule that the program leaves out."""
        network = self.market.network
        forward_mw, backward_mw = allocation.x[network.lossy_forward], allocation.x[network.lossy_backward]
        if (burning := np.minimum(forward_mw, backward_mw) > AT_BOUND_MW / 10).any():
            network.restrict(box, np.where(burning, np.where(forward_mw >= backward_mw, FORWARD, BACKWARD), OPEN))
            return True
        return intuitive.drop_causes(self.market, allocation, box) or self._cap_spans(allocation, box)

    def _cap_spans(self, allocation: Allocation, box: Box) -> bool:
        """A price beyond its limit may draw in an order with a span that the cut price cannot pay."""
        book, grid = self.market.book, self.market.grid
        curves, dual = book.span_curves, allocation.duals[: grid.nodes]
        if not len(curves) or ((dual >= grid.floor - 1e-7) & (dual <= grid.ceiling + 1e-7)).all():
            return False
        low, high = own_ranges(self.market, allocation)
        means, sells = span_means(book.node[curves], book.span[curves], grid.nodes), book.sign[curves] > 0
        best = np.zeros(len(book.curves))
        best[curves] = np.where(sells, means @ high, means @ low)
        _, least_mw, most_mw = book.curves.at(curves, book.snap(best, 1e-7)[curves])
        over, under = allocation.x[curves] > most_mw + AT_BOUND_MW, allocation.x[curves] < least_mw - AT_BOUND_MW
        box.high[curves[over & sells]] = most_mw[over & sells]
        box.low[curves[under & ~sells]] = least_mw[under & ~sells]
        return bool((over & sells).any() or (under & ~sells).any())

    def _price(self, allocation: Allocation, states: States, pun_mw: Floats | None) -> Prices | Refusal:
        market, blocks, grid = self.market, self.market.blocks, self.market.grid
        outcome = self._sure_losers(allocation, states) or self._intuitive_prices(allocation, states, pun_mw)
        if isinstance(outcome, Prices):
            return outcome
        ratio, dual = allocation.x[blocks.columns], allocation.duals[: grid.nodes]
        proved = outcome.proved
        # Whether a partly accepted relative must be at the money depends on which of the best allocations is taken.
        relatives = blocks.columns[~blocks.alone & (blocks.min_ratio < 1) & (states[market.of_blocks] == ON)]
        if (~blocks.alone & (ratio > SOME_RATIO) & (ratio < 1 - SOME_RATIO)).any():
            face = optimal_face(allocation)
            slots = face.slot[relatives][face.slot[relatives] >= 0]
            for way in (-1.0, 1.0) if len(slots) else ():
                change = minimise(face.problem.cheapest(slots, way), self.work)
                if change is not None and np.abs(change[slots]).max() > SOME_RATIO:
                    other = replace(allocation, x=face.moved(allocation.x, change))
                    if isinstance(found := self._intuitive_prices(other, states, pun_mw), Prices):
                        return found
                    proved = False
        # A price beyond its limit moves partial blocks and spans that the cut price would have left elsewhere.
        beyond = (dual < grid.floor - 1e-6) | (dual > grid.ceiling + 1e-6)
        movable = (blocks.min_ratio < 1) & (states[market.of_blocks] == ON) & (blocks.weights @ beyond > 0)
        if movable.any() or self._spans_at_limits(allocation, beyond):
            proved = False
        return replace(outcome, proved=proved)

    def _spans_at_limits(self, allocation: Allocation, beyond: Bools) -> bool:
        """Does an order with a span, which is not plainly out of the money, cover one of these nodes?"""
        book, grid = self.market.book, self.market.grid
        curves, takers = book.span_curves, book.taker_span > 1
        means = span_means(book.node[curves], book.span[curves], grid.nodes)
        _, least_mw, most_mw = book.curves.at(
            curves, means @ allocation.duals[: grid.nodes].clip(grid.floor, grid.ceiling)
        )
        wanted_mw = np.maximum(np.abs(allocation.x[curves]), np.maximum(-least_mw, most_mw))
        covered = span_means(book.taker_node[takers], book.taker_span[takers], grid.nodes) @ beyond
        return bool(covered.any() or ((means @ beyond > 0) & (wanted_mw > AT_BOUND_MW)).any())

    def _sure_losers(self, allocation: Allocation, states: States) -> Refusal | None:
        """Most refusals need no price problem: an order loses even at the best prices that the plain orders allow."""
        market, blocks, orders = self.market, self.market.blocks, self.market.complex
        low, high = own_ranges(market, allocation)
        margin = np.where(blocks.sign > 0, blocks.margins(high), blocks.margins(low))
        loss = np.where(blocks.alone & (allocation.x[blocks.columns] > SOME_RATIO), -margin, 0.0)
        if orders.count:
            power_mw = allocation.x[orders.columns]
            earning = orders.sub_sign * (np.where(orders.sub_sign > 0, high[orders.node], low[orders.node]))
            indifferent = np.abs(allocation.reduced[orders.columns]) <= 1e-6
            markup = orders.sub_sign * (orders.price - orders.unit_cost)
            shift = indifferent * np.maximum(markup * (orders.quantity_mw - power_mw), -markup * power_mw)
            income = orders.total((earning - orders.sub_sign * orders.unit_cost) * power_mw + shift)
            short = (orders.fixed_cost - income) / np.maximum(orders.total(power_mw), 1.0)
            loss = np.append(loss, np.where((states[market.of_complex] == ON) & orders.optional, short, 0.0))
        losers = np.argsort(-loss, kind="stable")[: np.count_nonzero(loss > SURE_LOSS)]
        return Refusal(losers, each_alone=True) if len(losers) else None

    def _intuitive_prices(self, allocation: Allocation, states: States, pun_mw: Floats | None) -> Prices | Refusal:
        market = self.market
        outcome = find_prices(market, allocation, states, self.work, pun_mw)
        if isinstance(outcome, Refusal) or intuitive.is_intuitive(market, outcome.cut, outcome.allocation.x):
            return outcome
        outcome = find_prices(market, allocation, states, self.work, pun_mw, intuitive.rising_rows(market, allocation))
        if isinstance(outcome, Refusal):
            return replace(outcome, proved=False)
        return outcome if intuitive.is_intuitive(market, outcome.cut, outcome.allocation.x) else Refusal(NOBODY, False)
