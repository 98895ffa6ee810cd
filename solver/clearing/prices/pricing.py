"""Valid prices for an allocation, or a refusal that says whether it is a proof."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from solver.backends.minimise import minimise
from solver.case import Bools, Floats
from solver.clearing.allocation import Allocation
from solver.clearing.intuitive import exchanges
from solver.clearing.intuitive.reliefs import priced_both_ways
from solver.clearing.prices.conditions import span_means
from solver.clearing.prices.face import optimal_face, two_way_lines
from solver.clearing.prices.mid_points import Prices, Refusal, find_prices
from solver.clearing.prices.price_problem import own_ranges
from solver.model.market import Market
from solver.model.states import ON, States
from solver.tolerances import EXACT_RATIO, SAME_MW, SAME_PRICE, SURE_LOSS
from solver.work import Work

NOBODY = np.zeros(0, dtype=np.int64)


class Pricing:
    def __init__(self, market: Market, work: Work) -> None:
        self.market = market
        self.work = work

    def price(self, allocation: Allocation, states: States, pun_mw: Floats | None) -> Prices | Refusal:
        outcome = self._sure_losers(allocation, states) or self._intuitive_prices(allocation, states, pun_mw)
        if isinstance(outcome, Prices):
            return outcome
        proved = outcome.proved
        for other in self._with_other_ratios(allocation, states):
            found = self._intuitive_prices(other, states, pun_mw)
            if isinstance(found, Prices):
                return found
            proved = False
        return replace(outcome, proved=proved and not self._leaves_doubt(allocation, outcome))

    def _with_other_ratios(self, allocation: Allocation, states: States) -> Iterator[Allocation]:
        """Whether a partly accepted relative must be at the money depends on which of the best allocations is taken."""
        blocks = self.market.blocks
        ratio = allocation.x[blocks.columns]
        if not (~blocks.alone & (ratio > EXACT_RATIO) & (ratio < 1 - EXACT_RATIO)).any():
            return
        relatives = blocks.columns[~blocks.alone & (blocks.min_ratio < 1) & (states[self.market.of_blocks] == ON)]
        face = optimal_face(allocation, self.market.network)
        slots = face.slot[relatives][face.slot[relatives] >= 0]
        for way in (-1.0, 1.0) if len(slots) else ():
            change = minimise(face.problem.cheapest(slots, way), self.work)
            if change is not None and np.abs(change[slots]).max() > EXACT_RATIO:
                yield replace(allocation, x=face.moved(allocation.x, change))

    def _leaves_doubt(self, allocation: Allocation, refusal: Refusal) -> bool:
        """Might the same selection be valid with another allocation?"""
        market = self.market
        blocks = market.blocks
        dual = allocation.duals[: market.grid.cells]
        # A price beyond its limit moves partial blocks, and one at its limit lets spans and stores earn less.
        divisible = (allocation.box.low < allocation.box.high)[blocks.columns]
        if (divisible & blocks.trade_in(market.grid.beyond_limit(dual))).any():
            return True
        at_limit = market.grid.at_limit(dual)
        if self._spans_at_limits(allocation, at_limit) or market.storage.sees(at_limit).any():
            return True
        # Incomes were tried with lossy lines running one way only.
        has_incomes = market.complex.optional.any() and not refusal.each_alone
        return bool(has_incomes and two_way_lines(market.network, allocation.reduced).any())

    def _spans_at_limits(self, allocation: Allocation, at_limit: Bools) -> bool:
        """Does an order with a span, which is not plainly out of the money, cover one of these cells?"""
        plain = self.market.plain
        grid = self.market.grid
        curves = plain.span_curves
        takers = plain.taker_span > 1
        means = span_means(plain.cell[curves], plain.span[curves], grid.cells)
        _, least_mw, most_mw = plain.curves.at(
            curves, means @ allocation.duals[: grid.cells].clip(grid.floor, grid.ceiling)
        )
        wanted_mw = np.maximum(np.abs(allocation.x[curves]), np.maximum(-least_mw, most_mw))
        covered = span_means(plain.taker_cell[takers], plain.taker_span[takers], grid.cells) @ at_limit
        return bool(covered.any() or ((means @ at_limit > 0) & (wanted_mw > SAME_MW)).any())

    def _sure_losers(self, allocation: Allocation, states: States) -> Refusal | None:
        """Most refusals need no price problem: an order loses even at the best prices that the plain orders allow."""
        market = self.market
        blocks = self.market.blocks
        orders = self.market.complex
        low, high = own_ranges(market, allocation)
        margin = blocks.best_margins(low, high)
        loss = np.where(blocks.alone & (allocation.x[blocks.columns] > EXACT_RATIO), -margin, 0.0)
        if orders.count:
            power_mw = allocation.x[orders.columns]
            earning = orders.sub_sign * (np.where(orders.sub_sign > 0, high[orders.cell], low[orders.cell]))
            indifferent = np.abs(allocation.reduced[orders.columns]) <= SAME_PRICE
            markup = orders.sub_sign * (orders.price - orders.unit_cost)
            shift = indifferent * np.maximum(markup * (orders.quantity_mw - power_mw), -markup * power_mw)
            income = orders.total((earning - orders.sub_sign * orders.unit_cost) * power_mw + shift)
            short = (orders.fixed_cost - income) / np.maximum(orders.total(power_mw), 1.0)
            loss = np.append(loss, np.where((states[market.of_complex] == ON) & orders.optional, short, 0.0))
        losers = np.argsort(-loss, kind="stable")[: np.count_nonzero(loss > SURE_LOSS)]
        return Refusal(losers, each_alone=True) if len(losers) else None

    def _intuitive_prices(self, allocation: Allocation, states: States, pun_mw: Floats | None) -> Prices | Refusal:
        market = self.market
        work = self.work
        outcome = find_prices(market, allocation, states, work, pun_mw)
        if isinstance(outcome, Refusal) or self._is_intuitive(outcome):
            return outcome
        other = exchanges.rerouted(market, allocation, outcome.clipped, work)
        if other is not None:
            outcome = find_prices(market, other, states, work, pun_mw)
            if isinstance(outcome, Prices) and self._is_intuitive(outcome):
                return outcome
        outcome = find_prices(market, allocation, states, work, pun_mw, exchanges.rising_rows(market, allocation))
        if isinstance(outcome, Refusal):
            return replace(outcome, proved=False)
        return outcome if self._is_intuitive(outcome) else Refusal(NOBODY, proved=False)

    def _is_intuitive(self, prices: Prices) -> bool:
        if priced_both_ways(self.market, prices.duals):
            return False
        return exchanges.is_intuitive(self.market, prices.clipped, prices.allocation.x)
