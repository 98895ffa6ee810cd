"""Valid prices for an allocation, or a refusal that says whether it is a proof."""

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
        market, blocks, grid = self.market, self.market.blocks, self.market.grid
        outcome = self._sure_losers(allocation, states) or self._intuitive_prices(allocation, states, pun_mw)
        if isinstance(outcome, Prices):
            return outcome
        ratio, dual = allocation.x[blocks.columns], allocation.duals[: grid.nodes]
        proved = outcome.proved
        # Whether a partly accepted relative must be at the money depends on which of the best allocations is taken.
        relatives = blocks.columns[~blocks.alone & (blocks.min_ratio < 1) & (states[market.of_blocks] == ON)]
        if (~blocks.alone & (ratio > EXACT_RATIO) & (ratio < 1 - EXACT_RATIO)).any():
            face = optimal_face(allocation, market.network)
            slots = face.slot[relatives][face.slot[relatives] >= 0]
            for way in (-1.0, 1.0) if len(slots) else ():
                change = minimise(face.problem.cheapest(slots, way), self.work)
                if change is not None and np.abs(change[slots]).max() > EXACT_RATIO:
                    other = replace(allocation, x=face.moved(allocation.x, change))
                    if isinstance(found := self._intuitive_prices(other, states, pun_mw), Prices):
                        return found
                    proved = False
        # A price beyond its limit moves partial blocks, and one at its limit lets a span be rejected in the money.
        beyond = grid.beyond_limit(dual)
        movable = (allocation.box.low < allocation.box.high)[blocks.columns] & (blocks.weights @ beyond > 0)
        if movable.any() or self._spans_at_limits(allocation, grid.at_limit(dual)):
            proved = False
        # Incomes were tried with lossy lines running one way only.
        if (
            market.complex.optional.any()
            and not outcome.each_alone
            and two_way_lines(market.network, allocation.reduced).any()
        ):
            proved = False
        return replace(outcome, proved=proved)

    def _spans_at_limits(self, allocation: Allocation, at_limit: Bools) -> bool:
        """Does an order with a span, which is not plainly out of the money, cover one of these nodes?"""
        book, grid = self.market.book, self.market.grid
        curves, takers = book.span_curves, book.taker_span > 1
        means = span_means(book.node[curves], book.span[curves], grid.nodes)
        _, least_mw, most_mw = book.curves.at(
            curves, means @ allocation.duals[: grid.nodes].clip(grid.floor, grid.ceiling)
        )
        wanted_mw = np.maximum(np.abs(allocation.x[curves]), np.maximum(-least_mw, most_mw))
        covered = span_means(book.taker_node[takers], book.taker_span[takers], grid.nodes) @ at_limit
        return bool(covered.any() or ((means @ at_limit > 0) & (wanted_mw > SAME_MW)).any())

    def _sure_losers(self, allocation: Allocation, states: States) -> Refusal | None:
        """Most refusals need no price problem: an order loses even at the best prices that the plain orders allow."""
        market, blocks, orders = self.market, self.market.blocks, self.market.complex
        low, high = own_ranges(market, allocation)
        margin = np.where(blocks.sign > 0, blocks.margins(high), blocks.margins(low))
        loss = np.where(blocks.alone & (allocation.x[blocks.columns] > EXACT_RATIO), -margin, 0.0)
        if orders.count:
            power_mw = allocation.x[orders.columns]
            earning = orders.sub_sign * (np.where(orders.sub_sign > 0, high[orders.node], low[orders.node]))
            indifferent = np.abs(allocation.reduced[orders.columns]) <= SAME_PRICE
            markup = orders.sub_sign * (orders.price - orders.unit_cost)
            shift = indifferent * np.maximum(markup * (orders.quantity_mw - power_mw), -markup * power_mw)
            income = orders.total((earning - orders.sub_sign * orders.unit_cost) * power_mw + shift)
            short = (orders.fixed_cost - income) / np.maximum(orders.total(power_mw), 1.0)
            loss = np.append(loss, np.where((states[market.of_complex] == ON) & orders.optional, short, 0.0))
        losers = np.argsort(-loss, kind="stable")[: np.count_nonzero(loss > SURE_LOSS)]
        return Refusal(losers, each_alone=True) if len(losers) else None

    def _intuitive_prices(self, allocation: Allocation, states: States, pun_mw: Floats | None) -> Prices | Refusal:
        market, work = self.market, self.work
        outcome = find_prices(market, allocation, states, work, pun_mw)
        if isinstance(outcome, Refusal) or self._is_intuitive(outcome):
            return outcome
        if (other := exchanges.rerouted(market, allocation, outcome.cut, work)) is not None:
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
        return exchanges.is_intuitive(self.market, prices.cut, prices.allocation.x)
