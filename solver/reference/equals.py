"""Rule 8, after the prices: each choice among equals, with what went before it fixed."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from solver.case import Floats
from solver.reference.conditions import SLACK
from solver.reference.market import NOT_WHOLE, Market, Store
from solver.reference.prices import Prices
from solver.reference.program import AT_BOUND, Box, Terms
from solver.reference.welfare import Clearing

AT_THE_MONEY = 2e-5  # EUR/MWh


class Choice(NamedTuple):
    """It minimised linear @ x + square @ x^2 over its columns."""

    aim: str
    columns: list[int]
    linear: Floats
    square: Floats


def choose_among_equals(market: Market, clearing: Clearing, prices: Prices) -> "Equals":
    equals = Equals(market, clearing, prices)
    equals.share_curtailment()
    equals.run_storage_least()
    equals.share_volume()
    equals.serve_by_merit()
    equals.cheapen_flows()
    equals.spare_rights()
    return equals


class Equals:
    """The volumes `x`, and the `box` within which they still keep the welfare and fit the prices."""

    def __init__(self, market: Market, clearing: Clearing, prices: Prices) -> None:
        program = market.program
        self.market = market
        self.program = program
        self.clearing = clearing
        self.prices = prices
        self.x = clearing.x
        self.choices: list[Choice] = []
        self.movable = (np.abs(prices.margins) <= AT_THE_MONEY * program.size_mw) & (program.slope == 0)
        self.movable[np.flatnonzero(market.case.orders.pun)] = False
        self._beside_limits = [store for store in market.stores.values() if self._sees_a_limit(store)]
        for store in self._beside_limits:
            self.movable[store.columns] = True
        # A published result may lie just outside the limits.
        self.widest = Box(np.minimum(clearing.box.low, self.x), np.maximum(clearing.box.high, self.x))
        self._free_blocks()
        self.box = self.widest.copy()
        self.box.hold(~self.movable, self.x)

    def _free_blocks(self) -> None:
        """An accepted block without links may change its ratio if it is at the money, as any order may."""
        market = self.market
        case = market.case
        checks_rounded = case.rules.check_published_prices
        parents = {parent for block in case.blocks for parent in block.parents}
        earnings = self.program.gain + self.prices.by_cell @ self.program.injections
        ticks = np.repeat([10.0**zone.price_decimals for zone in case.zones], case.periods)
        rounded = np.sign(self.prices.by_cell) * np.floor(np.abs(self.prices.by_cell) * ticks + 0.5) / ticks
        rounded_earnings = self.program.gain + rounded @ self.program.injections
        for block in case.blocks:
            column = market.blocks[block.id]
            tolerance = AT_THE_MONEY * self.program.size_mw[column]
            is_tied = block.parents or block.id in parents or (checks_rounded and (block.exclusive_group or block.loop))
            if is_tied or self.x[column] <= AT_BOUND or abs(earnings[column]) > tolerance:
                self.movable[column] = False
            if checks_rounded and rounded_earnings[column] < 0:
                self.widest.high[column] = max(min(self.widest.high[column], NOT_WHOLE), self.x[column])

    def _sees_a_limit(self, store: Store) -> bool:
        market = self.market
        room = np.minimum(self.prices.by_cell - market.floor, market.ceiling - self.prices.by_cell)
        return bool((room[store.cells] <= AT_THE_MONEY).any())

    def share_curtailment(self) -> None:
        """Rule 8.2. First within the least penalty, and then among the zones that share, without local matching."""
        curtailment = self.market.curtailment
        if (self.x[curtailment.served] < curtailment.wanted_mw - SLACK).any():
            lifted = self.box.copy()
            narrowed = self.clearing.narrowed
            self.box = Box(*np.clip(narrowed, *self.box))
            self.box = Box(np.minimum(self.box.low, self.x), np.maximum(self.box.high, self.x))
            self._least_then_shared([])
            self.choices.clear()
            self.box = lifted
            largest = curtailment.largest_shares  # equal shares are the aim of `max_ratio`, so sharing keeps them
            self.box.high[largest] = self.x[largest]
            sharing = self._sharing()
            unshared = [column for column, place in curtailment.missed.items() if place not in sharing]
            self.box.high[unshared] = self.program.completed(self.x)[unshared].clip(self.x[unshared], None)
            cells = {cell for cell, _ in sharing}
            self._least_then_shared([terms for c, terms in enumerate(self.market.network.exports) if c not in cells])
        self.box.hold(curtailment.served, self.x)

    def _least_then_shared(self, kept: list[Terms]) -> None:
        curtailment = self.market.curtailment
        self._choose("curtailment", [curtailment.all_served], np.array([-1.0]), np.zeros(1), kept)
        self.box.hold([curtailment.all_served], self.x)
        weight = np.ones(len(curtailment.served))
        self._least_rejected("curtailment", curtailment.served, curtailment.wanted_mw, weight, kept)

    def _sharing(self) -> set[tuple[int, int]]:
        """The cells and sides that stand at the widest price limit, and share curtailment."""
        market = self.market
        widest = {1: market.floor[~market.is_hub].min(), -1: market.ceiling[~market.is_hub].max()}
        return {
            (cell, sign)
            for cell, sign in market.curtailment.places
            if market.case.zones[cell // market.case.periods].shares_curtailment
            and abs(self.prices.by_cell[cell] - widest[sign]) <= AT_THE_MONEY
        }

    def run_storage_least(self) -> None:
        columns = [column for store in self.market.stores.values() for column in store.charge + store.discharge]
        self._least_squares("storage", columns)

    def share_volume(self) -> None:
        """Rule 8.3. An order counts once for each of its periods."""
        market = self.market
        bids = [*range(len(market.case.orders)), *market.sub_orders.values(), *sorted(set(market.blocks.values()))]
        steps = [column for column in bids if self.movable[column]]
        self._least_rejected("volume", steps, self.program.box().high[steps], self.program.size_mw[steps], [])
        self.box.hold(steps, self.x)

    def _least_rejected(
        self, aim: str, columns: list[int], whole_mw: Floats, weight: Floats, kept: list[Terms]
    ) -> None:
        """The least sum of MW x (rejected share)^2."""
        self._choose(aim, columns, -2 * weight, weight / whole_mw, kept)

    def serve_by_merit(self) -> None:
        """Rule 8.4. Each queue keeps its volume, and its lower numbers come first."""
        orders = self.market.case.orders
        taking = self.market.curtailment.price_taking
        queues = defaultdict(list)
        for k in np.argsort(orders.merit).tolist():
            if orders.merit[k] >= 0 and self.movable[k]:
                queues[orders.period[k], orders.sign[k], taking[k]].append(k)
        columns = [k for queue in queues.values() for k in queue]
        turn = np.array([place for queue in queues.values() for place in range(len(queue))], dtype=float)
        self.box.release(columns, self.widest)
        self._choose("merit", columns, turn, 0 * turn, [dict.fromkeys(queue, 1.0) for queue in queues.values()])
        self.box.hold(columns, self.x)

    def cheapen_flows(self) -> None:
        """Rule 8.5."""
        links = self.market.network.links
        columns = [column for link in links for column in (link.forward, link.backward)]
        linear = np.repeat([link.line.cost_linear for link in links], 2)
        square = np.repeat([link.line.cost_quadratic for link in links], 2)
        self._choose("flows", columns, linear, square, [])
        self.box.hold(columns, self.x)

    def spare_rights(self) -> None:
        """The flow-based domain gets the largest share, and then the rights carry least. The positions are fixed."""
        regions = [region for region in self.market.network.regions if region.rights]
        if not regions:
            return
        self.box.hold(abs(self.program.injections).sum(axis=0) > 0, self.x)
        for region in regions:
            self.box.release(list(region.columns), self.widest)
        shares = [column for region in regions for column in region.rights_shares]
        self._choose("rights", shares, self.program.size_mw[shares], np.zeros(len(shares)), [])
        self.box.hold(shares, self.x)
        self._least_squares("rights", [k for region in regions for flows in region.rights.values() for k in flows])

    def _least_squares(self, aim: str, columns: list[int]) -> None:
        self._choose(aim, columns, np.zeros(len(columns)), np.ones(len(columns)), [])
        self.box.hold(columns, self.x)

    def _choose(self, aim: str, columns: list[int], linear: Floats, square: Floats, kept: Sequence[Terms]) -> None:
        """Move to the least cost. The sums in `kept` stay as they are."""
        if not (self.box.low[columns] < self.box.high[columns]).any():
            return
        self.choices.append(Choice(aim, columns, linear, square))
        cost = np.zeros((2, len(self.x)))
        cost[:, columns] = linear, square
        unchanged = [self.program.equations, self.program.matrix(kept)]
        if self.prices.is_clipped or self._beside_limits:  # margins then no longer say what a move does to welfare
            unchanged.append(sparse.csr_array([self._gains()]))
        equal = sparse.vstack(unchanged)
        guards = list(self._incomes())
        incomes = self.program.matrix([terms for terms, _ in guards])
        room = np.minimum([least for _, least in guards] - incomes @ self.x, 0)
        none = np.zeros(equal.shape[0])
        limits = Box(np.r_[none, room], np.r_[none, room + np.inf])
        rows = sparse.vstack([equal, incomes], format="csr")
        best = self.market.solver.best_point(self.x, self.box, (cost[0], cost[1]), rows, limits)
        if best is not None:
            self.x = best
            self._net_out()

    def _net_out(self) -> None:
        """A free line may be left running both ways, which only makes the next problem's numbers large."""
        for link in self.market.network.links:
            ways = [link.forward, link.backward]
            if not link.line.loss and not self.program.gain[link.forward]:
                self.x[ways] -= (self.x[ways] - self.box.low[ways]).min()

    def _gains(self) -> Floats:
        """The welfare of each column, scaled to at most 1."""
        return np.asarray(self.program.gain / np.abs(self.program.gain[self.movable]).max(initial=1))

    def _incomes(self) -> Iterator[tuple[Terms, float]]:
        """Sums in EUR an hour that must reach a floor: minimum incomes, and what storage earns."""
        market = self.market
        paid = self.prices.by_cell @ self.program.injections
        for order in market.case.complex_orders:
            if order.optional and not order.scalable and self.x[market.complex[order.id].column]:
                columns = (market.sub_orders[sub.id] for sub in order.orders)
                least = order.fixed_term_eur / market.case.period_hours
                yield {k: paid[k] - order.variable_term for k in columns}, least
        for store in self._beside_limits:
            yield {k: paid[k] + self.program.gain[k] for k in store.charge + store.discharge}, 0.0
