"""What a relaxed point says about the binaries: which are undecided, and what changing one would cost at least."""

import numpy as np

from solver.case import Bools, Floats, Ints
from solver.model.market import Market
from solver.model.states import BACKWARD, FORWARD, IDLE, OFF, ON, OPEN, States
from solver.tolerances import EXACT_RATIO, SAME_MW, SAME_PRICE


class Binaries:
    def __init__(self, market: Market) -> None:
        self.market = market
        blocks = market.blocks
        orders = market.complex
        self.scalable = blocks.count + np.flatnonzero(orders.scalable)
        # The binaries that have a column of their own, and the value from which that column means "on".
        self.direct = np.concatenate([np.arange(blocks.count), self.scalable])
        self.columns = np.concatenate([blocks.columns, orders.activation[orders.scalable]])
        self.least = np.concatenate([blocks.min_ratio, np.ones(len(self.scalable))])
        self.incomes = blocks.count + np.flatnonzero(orders.optional & ~orders.scalable)
        self.free = market.open_states() == OPEN
        self.size_mw = np.append(blocks.size_mw, orders.total(orders.quantity_mw)).astype(np.float64)
        self._twins = np.flatnonzero(market.twin >= 0)
        self._family = np.cumsum(market.twin < 0)

    def fractions(self, x: Floats, states: States) -> tuple[Ints, Floats]:
        """The open binaries that stand between off and on, and how far towards on."""
        value = x[self.columns]
        between = np.flatnonzero(
            (value > EXACT_RATIO) & (value < self.least - EXACT_RATIO) & (states[self.direct] == OPEN)
        )
        return self.direct[between], value[between] / self.least[between]

    def burning(self, x: Floats) -> Ints:
        network = self.market.network
        both_mw = np.minimum(x[network.lossy_forward], x[network.lossy_backward])
        return self.market.order_binary_count + np.flatnonzero(both_mw > SAME_MW / 10)

    def as_they_stand(self, x: Floats, states: States) -> States:
        """Every open binary in the state that the point shows."""
        market = self.market
        network = self.market.network
        orders = self.market.complex
        shown = np.zeros(len(states), dtype=np.int8)
        shown[market.of_complex] = orders.total(x[orders.columns] * ~orders.stop) > SAME_MW
        shown[self.direct] = x[self.columns] > EXACT_RATIO
        flow_mw = x[network.lossy_forward] - x[network.lossy_backward]
        shown[market.of_lines] = np.where(flow_mw > SAME_MW, FORWARD, np.where(flow_mw < -SAME_MW, BACKWARD, IDLE))
        return np.where(states == OPEN, shown, states)

    def selection(self, x: Floats, states: States) -> States:
        """The orders as they stand, the earlier of identical ones first. Open lines stay open."""
        chosen = states.copy()
        count = self.market.order_binary_count
        chosen[:count] = self.as_they_stand(x, states)[:count]
        if len(self._twins):
            chosen[:count] = chosen[np.lexsort((-chosen[:count], self._family))]
        return chosen

    def decided(self, states: States, binary: int, state: int) -> States | None:
        """One more decision, with what it implies for identical orders. None if those contradict it."""
        states = states.copy()
        states[binary] = state
        if binary < self.market.order_binary_count and len(self._twins):
            family = np.flatnonzero(self._family == self._family[binary])
            implied = family[family < binary] if state == ON else family[family > binary]
            if (states[implied] == 1 - state).any():
                return None
            states[implied] = state
        return states

    def costs_of_states(self, reduced: Floats) -> tuple[Floats, Floats]:
        """By how much the dual bound falls when an open order is switched off, and when it is switched on."""
        market = self.market
        orders = self.market.complex
        off = np.zeros(market.order_binary_count)
        on = np.zeros(market.order_binary_count)
        if orders.count:
            off[market.of_complex] = orders.total(
                (-reduced[orders.columns]).clip(0) * orders.quantity_mw * ~orders.stop
            )
        off[self.direct] += (-reduced[self.columns]).clip(0)
        on[self.direct] = reduced[self.columns].clip(0) * self.least
        return off, on

    def without_effect(self, x: Floats, reduced: Floats) -> Bools:
        """Binaries that deliver nothing in whichever state, since all that they offer is out of the money."""
        market = self.market
        orders = self.market.complex
        network = self.market.network
        unwanted = (reduced > SAME_PRICE * market.program.size_mw) & (x <= EXACT_RATIO)
        quiet = np.zeros(market.binary_count, dtype=bool)
        quiet[market.of_blocks] = unwanted[market.blocks.columns] & (market.blocks.min_ratio == 0)
        matters = np.where(orders.stop, orders.has_gradient[orders.owner], ~unwanted[orders.columns])
        quiet[market.of_complex] = (orders.total(matters) == 0) & ~orders.scalable
        quiet[market.of_lines] = np.maximum(x[network.lossy_forward], x[network.lossy_backward]) <= SAME_MW
        return quiet

    def neighbours(self, losers: Ints, states: States) -> Bools | None:
        """The binaries that can move the prices of one of some losing blocks, where nothing else ties the periods."""
        market = self.market
        blocks = self.market.blocks
        orders = self.market.complex
        long = (blocks.min_ratio < 1) & (~blocks.alone | (blocks.first_period < blocks.last_period))
        ties = np.append(long, orders.has_gradient) & (states[: market.order_binary_count] != OFF)
        losers = losers[losers < blocks.count]
        if not len(losers) or ties.any() or not market.preserved.separate_periods:
            return None
        loser = losers[np.argmin((blocks.last_period - blocks.first_period)[losers])]
        near = np.ones(market.binary_count, dtype=bool)
        near[market.of_blocks] = blocks.first_period <= blocks.last_period[loser]
        near[market.of_blocks] &= blocks.last_period >= blocks.first_period[loser]
        return near

    def costs_of_burning(self, duals: Floats) -> Floats:
        """A line's direction restricts only where burning would pay, so one end's price must first fall below 0."""
        grid = self.market.grid
        network = self.market.network
        curves = self.market.plain.curves
        cells = np.arange(grid.cells)
        price = duals[cells].clip(0)
        at_zero, _, supply_mw = curves.at(cells, np.zeros(grid.cells))
        cost = np.where(grid.floor < 0, (curves.at(cells, price)[0] - at_zero - price * supply_mw).clip(0), np.inf)
        cost[network.terminal != cells] = 0.0  # there the line sees another price than the zone's
        return np.asarray(np.minimum(cost[network.source], cost[network.sink])[network.lossy])


def other_states(market: Market, binary: int, state: int) -> list[int]:
    every = (OFF, ON) if binary < market.order_binary_count else (IDLE, FORWARD, BACKWARD)
    return [other for other in every if other != state]
