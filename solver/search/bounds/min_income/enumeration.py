"""A second, complete search for books whose only binaries are minimum-income orders. It needs no LP.

It goes depth first, and prunes by the ranges of the prices. Its bound counts only once it has ended.
"""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from solver.case import Ints
from solver.clearing.selection import Solution
from solver.model.market import Market
from solver.model.states import OFF, ON, OPEN, States
from solver.search.bounds.min_income.price_grid import PriceGrid
from solver.search.bounds.price_response import FEW_ZONES, PriceResponse, has_plain_network
from solver.search.tree import Candidates, Tree
from solver.tolerances import SURE_LOSS
from solver.work import NumericalFailure

if TYPE_CHECKING:
    from solver.search.bounds.min_income.price_ranges import Tables

KNOTS = 384
LARGEST_TABLE = 5_000_000  # orders x periods x knots
# Work is counted in sets of zones x periods, for each visited branch. A node of it takes about a tenth of a second.
WORK_A_NODE = 40_000
WORK_A_STEP = 6000  # of branch and cut, which gives both searches about the same time


def can_enumerate(market: Market) -> bool:
    orders = market.complex
    return (
        has_plain_network(market)
        and len(market.grid.zones) <= FEW_ZONES
        and market.binary_count == orders.count
        and bool(orders.optional.any() and (orders.sign > 0).all())
        and not (orders.scalable | orders.has_gradient).any()
    )


class Enumeration:
    def __init__(self, tree: Tree) -> None:
        self.tree = tree
        self.market = tree.market
        self._has_ended = not can_enumerate(self.market)
        self._tables: Tables | None = None
        self._stack: list[tuple[States, Ints]] = []
        self._work_done = 0
        self._bound = -np.inf  # of the selections that were cleared, or could not be

    def turn(self, step: int) -> Iterator[Candidates]:
        incumbent = self.tree.incumbent
        calm = self.market.scarcity.calm
        while not self._has_ended and self._work_done < WORK_A_STEP * step:
            if incumbent.best is None or incumbent.best.level.compare(calm):
                return
            cutoff = incumbent.cutoff(calm)
            # The first call compiles, which the time limit need not wait for.
            found = self.tree.work.wait_for(partial(self._next_selection, cutoff))
            solution = None if found is None else self._clear(*found)
            if not self._stack:
                self._has_ended = True
                self.tree.proved_bound = max(cutoff, self._bound)
            yield [solution]

    def _next_selection(self, cutoff: float) -> tuple[States, float] | None:
        """One that may be valid and beat the cutoff, with its bound, if a node of work finds any."""
        from solver.search.bounds.min_income.price_ranges import tighten  # Numba is slow to load

        if self._tables is None:
            self._tables, knots = tables_of(self.market)
            self._stack.append((self.market.open_states(), knots))
        tables = self._tables
        surplus = np.zeros(self.market.complex.count)
        until = self._work_done + WORK_A_NODE
        while self._stack and self._work_done < until:
            self._work_done += tables.import_mw.size
            states, knots = self._stack.pop()
            bound = tighten(tables, states, knots, cutoff, surplus)
            if bound <= cutoff:
                continue
            if OPEN not in states:
                return states, bound
            largest = int(np.argmax(np.where(states == OPEN, surplus, -1.0)))
            for state in (OFF, ON):
                if (child := self.tree.binaries.decided(states, largest, state)) is not None:
                    self._stack.append((child, knots.copy()))
        return None

    def _clear(self, states: States, bound: float) -> Solution | None:
        self._work_done += WORK_A_STEP
        try:
            outcome = self.tree.workers[0].clearing.clear(states, self.market.scarcity.calm)
        except NumericalFailure:
            self.tree.work.fallbacks += 1
            self._bound = max(self._bound, bound)
            return None
        if isinstance(outcome, Solution):
            is_exact = not outcome.adjusted and not outcome.level.compare(self.market.scarcity.calm)
            self._bound = max(self._bound, outcome.welfare if is_exact else bound)
            return outcome
        if not (outcome.proved and len(outcome.culprits)):
            self._bound = max(self._bound, bound)
        return None


def tables_of(market: Market) -> tuple["Tables", Ints]:
    """With the knots of the root."""
    from solver.search.bounds.min_income.price_ranges import Tables

    orders = market.complex
    network = market.network
    response = PriceResponse(market)
    grid = PriceGrid(response, int(np.clip(LARGEST_TABLE // (orders.count * market.grid.periods), 16, KNOTS)))
    staying_mw = orders.quantity_mw * orders.stop
    demand_mw = market.program.box.row_low[: market.grid.cells].reshape(len(market.grid.zones), -1, 1)
    base_surplus = grid.surplus + grid.prices * (grid.by_zone(grid.reached, staying_mw) - demand_mw)
    base_surplus -= grid.by_zone(grid.reached, staying_mw * orders.price)
    base_surplus[0, 0] -= market.program.constant
    base_mw = grid.curves_mw[1] + grid.by_zone(grid.reached, staying_mw) - demand_mw
    tables = Tables(
        prices=grid.prices,
        base_mw=np.moveaxis(base_mw, 0, -1).copy(),
        base_surplus=np.moveaxis(base_surplus, 0, -1).copy(),
        offer_mw=np.moveaxis(grid.offer_mw, 0, -1).copy(),
        surplus=np.moveaxis(grid.prices * grid.offer_mw - grid.offer_cost, 0, -1).clip(0).copy(),
        income=np.ascontiguousarray(grid.income),
        needed=np.where(orders.optional, orders.fixed_cost - SURE_LOSS * orders.total(orders.quantity_mw), -np.inf),
        zone=orders.zone,
        import_mw=response.border_mw[1],
        export_mw=response.border_mw[-1],
        line_ends=np.ascontiguousarray(network.end_zones),
        line_limits_mw=np.array([network.least_mw, network.most_mw]),
    )
    highest = (grid.prices <= market.grid.ceiling[0]).sum(axis=1) - 1
    highest = np.tile(highest, (len(market.grid.zones), 1))
    return tables, np.array([0 * highest, highest, highest // 2])
