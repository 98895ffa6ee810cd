"""Solve again with rejected orders forced in: first with every other choice held, and then with a short search."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np

from solver.backends.minimise import minimise
from solver.case import Bools, Case, Floats, Ints
from solver.clearing.allocation import Allocation, allocate
from solver.clearing.held import held_clearing, prices_by_cell, states_in
from solver.clearing.prices.mid_points import Refusal
from solver.clearing.prices.price_problem import PriceProblem
from solver.clearing.selection import Clearing, Solution
from solver.model.curtailment.penalty import Level
from solver.model.market import Market
from solver.model.relaxation import Relaxation
from solver.model.states import OFF, ON, States
from solver.result import Result
from solver.search.phases import Search
from solver.work import NumericalFailure, Stopped, Work

TRIAL_LIMIT_S = 60.0
SEARCH_LIMIT_S = 2.0
SEARCH_NODES = 100
MAX_REPAIRS = 20
MANY_BINARIES = 500  # beyond this, a short search adds seconds and nothing else


@dataclass(frozen=True)
class Effect:
    """Against the result that is explained."""

    prices: dict[str, list[float]]
    welfare_change_eur: float
    curtailment_change_mwh: float
    dropped: list[str]
    is_valid: bool
    losses_eur: dict[str, float] = field(default_factory=dict)  # of the orders that make it invalid
    too_deep: list[str] = field(default_factory=list)  # rejected, and further in the money than the rules allow
    outbids: bool = False  # it breaks local matching


@dataclass(frozen=True)
class Searched:
    best: Effect | None
    bound_change_eur: float  # no valid result with the orders gains more; minus infinity where there is none


class _ForcedMarket(Market):
    def __init__(self, case: Case) -> None:
        super().__init__(case)
        self.forced: Ints = np.zeros(0, dtype=np.int64)
        self.twin = np.full_like(self.twin, -1)  # or an identical order would take the forced one's place

    def open_states(self) -> States:
        states = super().open_states()
        states[self.forced] = ON
        return states


class Forcing:
    def __init__(self, case: Case, result: Result, curtailed_mw: float) -> None:
        market = _ForcedMarket(case)
        self.market = market
        self.result = result
        self.curtailed_mw = curtailed_mw
        self.ids = market.blocks.ids + market.complex.ids
        self.prices = prices_by_cell(market, result)
        self.states = states_in(market, result)
        self._trial: tuple[Clearing, Level, States, Solution | Refusal] | None = None

    def id_of_loop(self, block_id: str) -> str:
        """The model holds a loop as one block, under the id of one of its own."""
        blocks = self.market.blocks
        return next(name for name, members in zip(blocks.ids, blocks.members, strict=True) if block_id in members)

    def choose(self, order_ids: list[str], period: int) -> None:
        """The orders to force in. The period is that of a flexible order."""
        blocks = self.market.blocks
        wanted = np.isin(self.ids, order_ids)
        wanted[: blocks.count] &= ~blocks.flexible | (blocks.first_period == period)
        self.market.forced = np.flatnonzero(wanted)
        self._trial = None

    def with_others_held(self) -> Effect | None:
        """None where the market has no room for them. Raises `Stopped` or `NumericalFailure`."""
        market = self.market
        states = self._held_states()
        work = Work(TRIAL_LIMIT_S)
        held = held_clearing(market, states, self.prices, work)
        if held is None:
            return None
        clearing, level = held
        outcome = clearing.clear(states, level)
        self._trial = clearing, level, states, outcome
        if isinstance(outcome, Solution):
            return self._effect(outcome.prices.allocation, outcome.prices.clipped, states, None)
        allocation = allocate(clearing.relaxation, market.box(states, level))
        if allocation is None:
            return None
        cells = np.arange(market.grid.cells)
        grid = market.grid
        fitting = PriceProblem(market, allocation)  # where it would need an escape, the duals themselves serve
        plain = fitting.problem.with_bounds(np.concatenate(fitting.escapes.variables), 0.0, 0.0)
        nearest = minimise(plain.nearest(cells, self.prices), work)
        prices = (allocation.duals if nearest is None else nearest)[cells].clip(grid.floor, grid.ceiling)
        effect = self._effect(allocation, prices, states, outcome.culprits)
        return replace(effect, losses_eur={}, outbids=True) if outcome.outbids else effect

    def with_others_free(self) -> Searched:
        market = self.market
        work = Work(SEARCH_LIMIT_S)
        best = None
        bound = np.inf
        with suppress(Stopped, NumericalFailure):
            best = self._repaired(work)
            if market.order_binary_count > MANY_BINARIES and self._trial:
                return self._searched(best, self._relaxed_bound(self._trial[0].relaxation))
            search = Search(market, work, lambda found: bool((found.states[market.forced] == ON).all()), best)
            for _ in islice(search.nodes(), SEARCH_NODES):
                best = search.best
                bound = search.bound()[0]
                work.check()
            bound = search.bound()[0]
        return self._searched(best, bound)

    def _relaxed_bound(self, relaxation: Relaxation) -> float:
        market = self.market
        point = relaxation.solve_closely(market.box(market.open_states(), market.scarcity.unlimited), 1.0)
        return np.inf if point is None else point.bound

    def _searched(self, best: Solution | None, bound: float) -> Searched:
        effect = self._effect(best.prices.allocation, best.prices.clipped, best.states, None) if best else None
        return Searched(effect, bound * self.market.hours - self.result.welfare_eur)

    def _repaired(self, work: Work) -> Solution | None:
        """A start for the search: from the trial, reject one by one whoever loses or presses on the forced orders."""
        if self._trial is None:
            return None
        (clearing, level, states, outcome) = self._trial
        market = self.market
        for _ in range(MAX_REPAIRS):
            if isinstance(outcome, Solution):
                return outcome
            work.check()
            movable = (states == ON) & (market.open_states() != ON)
            movable[market.of_lines] = False
            movable[market.blocks.parent[states[market.blocks.child] == ON]] = False
            losers = outcome.culprits[movable[outcome.culprits]]
            leaving = losers[:1] if len(losers) else self._cheapest_rival(movable)
            if not len(leaving):
                return None
            states = states.copy()
            states[leaving] = OFF
            outcome = clearing.clear(states, level)
        return None

    def _cheapest_rival(self, movable: Bools) -> Ints:
        """The block on the same side that gives up least for each MW that it frees at the forced block's prices."""
        blocks = self.market.blocks
        prices = self.prices.reshape(-1, self.market.grid.periods)
        forced = self.market.forced[self.market.forced < blocks.count]
        if not len(forced):
            return forced
        weights = blocks.weights[forced[:1]].toarray().reshape(prices.shape).sum(axis=0)
        shared = weights * (np.abs(prices - prices[blocks.zone[forced[0]]]) <= 1e-6)
        overlap = (blocks.weights @ shared.ravel()) * movable[: blocks.count] * (blocks.sign == blocks.sign[forced[0]])
        rivals = np.flatnonzero(overlap > 0)
        return rivals[np.argsort(blocks.margins(self.prices)[rivals] / overlap[rivals], kind="stable")[:1]]

    def _held_states(self) -> States:
        """Siblings give way, and their descendants with them."""
        blocks = self.market.blocks
        forced = self.market.forced
        states = self.states.copy()
        groups = blocks.group[forced[forced < blocks.count]]
        states[: blocks.count][np.isin(blocks.group, groups[groups >= 0])] = OFF
        states[forced] = ON
        while True:
            orphans = blocks.child[(states[blocks.child] == ON) & (states[blocks.parent] == OFF)]
            if not len(orphans):
                break
            states[orphans] = OFF
        states[forced] = ON
        return states

    def _effect(self, allocation: Allocation, prices: Floats, states: States, culprits: Ints | None) -> Effect:
        market = self.market
        blocks = self.market.blocks
        x = allocation.x
        gains = blocks.margins(prices) * blocks.size_mw * x[blocks.columns]
        gains_eur = np.append(gains, market.complex.excess_income(prices, x[market.complex.columns])) * market.hours
        blamed = [] if culprits is None else [at for at in culprits.tolist() if at < market.order_binary_count]
        curtailed_mw = float((x[market.scarcity.columns] * market.scarcity.span).sum())
        dropped = np.flatnonzero(((self.states == ON) & (states == OFF))[: market.order_binary_count])
        kept = {self.ids[at] for at in np.flatnonzero(states[: market.order_binary_count] == ON)}
        return Effect(
            prices={zone.id: prices[market.grid.cells_of(zone.id)].tolist() for zone in market.grid.zones},
            welfare_change_eur=allocation.welfare * market.hours - self.result.welfare_eur,
            curtailment_change_mwh=(curtailed_mw - self.curtailed_mw) * market.hours,
            dropped=[self.ids[at] for at in dropped if self.ids[at] not in kept],
            is_valid=culprits is None,
            losses_eur={self.ids[at]: max(-float(gains_eur[at]), 0.0) for at in blamed if states[at] == ON},
            too_deep=[self.ids[at] for at in blamed if states[at] == OFF],
        )
