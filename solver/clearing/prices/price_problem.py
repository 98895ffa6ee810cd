"""All prices that fit an allocation, as linear constraints.

The variables are each cell's price within its limits; its excess, where a price at a limit stands for one beyond;
and the duals of the other rows that bind. Conditions are the rows that a selection can fail.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from solver.backends.problem import Problem, entries, widened
from solver.case import Bools, Floats, Ints
from solver.clearing.allocation import Allocation
from solver.model.market import Market
from solver.model.sums import ranges
from solver.tolerances import EXACT_PRICE, SAME_MW, SAME_PRICE

NO_BINARY = -1


@dataclass(eq=False)
class Escapes:
    """Either-or rules: the n-th variable may be above 0 only if the n-th row is at most its limit."""

    variables: list[Ints] = field(default_factory=list)
    rows: list[sparse.csr_matrix] = field(default_factory=list)
    limits: list[Floats] = field(default_factory=list)

    def add(self, variables: Ints, rows: sparse.csr_matrix, limits: Floats) -> None:
        self.variables.append(variables)
        self.rows.append(rows)
        self.limits.append(limits)


class PriceProblem:
    def __init__(self, market: Market, allocation: Allocation) -> None:
        self.market = market
        self.allocation = allocation
        self.cells = market.grid.cells
        self.escapes = Escapes()
        self.condition_rows: list[Ints] = []
        self.condition_owners: list[Ints] = []
        self.low, self.high = own_ranges(market, allocation)
        is_hub = market.grid.is_hub
        self.middle = np.where(is_hub, 0.0, [self.low, self.high]).sum(axis=0) / 2
        self.leading = plain_orders_trade(market, allocation)  # the cells whose middles count first
        self.leading |= not market.empty_zones_follow
        self.at_limit: Bools = (self.low >= market.grid.ceiling) | (self.high <= market.grid.floor)  # for certain
        self.excused_stores = market.storage.sees(self.at_limit)  # they need not earn the most
        self.problem = Problem.of(sparse.csr_matrix((0, self.cells)), np.zeros(0), np.zeros(0), self.low, self.high)
        self._add_duals()
        self._add_stationarity()
        self._add_holds()

    def add_variables(self, low: Floats, high: Floats) -> Ints:
        self.problem = self.problem.with_columns(low, high)
        return np.arange(self.problem.width - len(low), self.problem.width)

    def add_conditions(self, matrix: sparse.spmatrix, low: ArrayLike, high: ArrayLike, owners: ArrayLike) -> None:
        """Rows in EUR/MWh, each with the binary that is to blame if it cannot hold."""
        count = matrix.shape[0]
        self.condition_rows.append(self.problem.matrix.shape[0] + np.arange(count))
        self.condition_owners.append(np.full(count, owners, dtype=np.int64))
        self.problem = self.problem.with_rows(matrix, low, high)

    def guess(self) -> Floats:
        """The allocation's own duals. They fit it, though they may fail a condition."""
        duals = self.allocation.duals
        values = np.zeros(self.problem.width)
        values[: self.to_clipped.shape[1]] = self.to_clipped.T @ duals
        prices = duals[: self.cells]
        values[self.excesses] = np.abs(prices - prices.clip(self.low, self.high))[self.excess_cells]
        return values

    def _add_duals(self) -> None:
        market = self.market
        allocation = self.allocation
        grid = self.market.grid
        box = self.allocation.box
        at_low = allocation.activity - box.row_low <= SAME_MW
        at_high = box.row_high - allocation.activity <= SAME_MW
        binding = at_low | at_high
        excused = market.storage.rows_of(self.excused_stores)
        for own_rules in (market.scarcity.rows, market.blocks.link_rows, market.blocks.group_rows, excused):
            binding[own_rules] = False
        rows = self.cells + np.flatnonzero(binding[self.cells :])
        duals = self.add_variables(np.where(at_high, -np.inf, 0.0)[rows], np.where(at_low, np.inf, 0.0)[rows])
        self.shadows = duals[(box.row_low < box.row_high)[rows] & ~np.isin(rows, market.storage.sharing_rows)]

        top = np.flatnonzero((self.high >= grid.ceiling) & ~grid.is_hub)
        bottom = np.flatnonzero((self.low <= grid.floor) & ~grid.is_hub)
        cells = np.concatenate([top, bottom])
        way = np.repeat([1.0, -1.0], [len(top), len(bottom)])
        self.excesses = self.add_variables(np.zeros(len(cells)), np.full(len(cells), np.inf))
        self.excess_cells = cells
        unsure = np.flatnonzero(self.low[cells] < self.high[cells])
        limit = np.concatenate([-grid.ceiling[top], grid.floor[bottom]])
        at_limit = entries(np.arange(len(unsure)), cells[unsure], -way[unsure], (len(unsure), self.cells))
        self.escapes.add(self.excesses[unsure], at_limit, limit[unsure])

        shape = (len(binding), self.problem.width)
        own = np.arange(self.cells)
        # From the variables to the program's duals: with prices clipped to their limits, and unclipped.
        self.to_clipped = entries(np.concatenate([own, rows]), np.concatenate([own, duals]), 1.0, shape)
        self.to_unclipped = self.to_clipped + entries(cells, self.excesses, way, shape)

    def _add_stationarity(self) -> None:
        """No column that has room could gain by using it. Curves, price takers and blocks have their own rules."""
        market = self.market
        allocation = self.allocation
        program = self.allocation.program
        network = market.network
        can_fall = allocation.can_fall.copy()
        can_rise = allocation.can_rise.copy()
        forward = network.lossy_forward
        backward = network.lossy_backward
        idle = ~can_fall[forward] & ~can_fall[backward]
        for this, other in ((forward, backward), (backward, forward)):
            can_rise[this] = (program.box.high[this] - allocation.x[this] > SAME_MW) & ~can_fall[other]
        # A store that was held to a schedule is judged by all that it could have done.
        stores = market.storage.columns_of(~self.excused_stores)
        can_fall[stores] = allocation.x[stores] - program.box.low[stores] > SAME_MW
        can_rise[stores] = program.box.high[stores] - allocation.x[stores] > SAME_MW
        judged = can_fall | can_rise
        judged[: len(program.curves)] = False
        for own_rules in (
            market.scarcity.own_columns,
            market.blocks.columns,
            market.storage.columns_of(self.excused_stores),
        ):
            judged[own_rules] = False
        clipped = judged_at_clipped_prices(market, len(judged))
        columns = np.concatenate([np.flatnonzero(judged & clipped), np.flatnonzero(judged & ~clipped)])
        parts = (
            program.transposed[judged & clipped] @ self.to_clipped,
            program.transposed[judged & ~clipped] @ self.to_unclipped,
        )
        cost = program.cost[columns]
        noise = allocation.reduced[columns].clip(-SAME_PRICE, SAME_PRICE)
        noise[np.abs(allocation.reduced[columns]) > SAME_PRICE] = 0.0
        falls = can_fall[columns]
        rises = can_rise[columns]
        low = np.select([falls & rises, falls], [cost - noise, cost - noise.clip(0)], -np.inf)
        high = np.select([falls & rises, rises], [cost - noise, cost - noise.clip(max=0)], np.inf)
        matrix = self._with_burning(sparse.vstack(parts, format="csr"), columns, idle)
        self.problem = self.problem.with_rows(matrix, low, high)

    def _add_holds(self) -> None:
        """A zone whose regional position is held back would not trade more at its own published price."""
        allocation = self.allocation
        for region in self.market.intuitive:
            held = ~(allocation.can_fall & allocation.can_rise)[region.positions]
            if not held.any():
                continue
            cells = region.cells[held]
            columns = region.positions[held]
            regional = allocation.program.transposed[columns] @ self.to_unclipped
            matrix = regional + self.to_unclipped[self.market.network.terminal[cells]] - self.to_clipped[cells]
            falls = allocation.can_fall[columns]
            rises = allocation.can_rise[columns]
            low = np.where(rises, 0.0, -np.inf)
            high = np.where(falls, 0.0, np.inf)
            self.problem = self.problem.with_rows(matrix, low, high)

    def _with_burning(self, matrix: sparse.csr_matrix, columns: Ints, idle: Bools) -> sparse.csr_matrix:
        """Where burning power would pay, an idle lossy line asks nothing of the prices."""
        network = self.market.network
        may_burn = np.flatnonzero(idle & (network.burn_cost(self.low) < -SAME_PRICE))
        if not len(may_burn):
            return matrix
        relief = self.add_variables(np.zeros(len(may_burn)), np.full(len(may_burn), np.inf))
        source, sink, loss, tariff = (
            values[network.lossy][may_burn] for values in (network.source, network.sink, network.loss, network.tariff)
        )
        ends = entries(np.arange(len(may_burn)), [source, sink], loss, (len(may_burn), self.cells))
        self.escapes.add(relief, ends, np.asarray(-2 * tariff - SAME_PRICE))
        both = [network.lossy_forward[may_burn], network.lossy_backward[may_burn]]
        relieved = entries(both, relief, -1.0, (len(self.allocation.x), self.problem.width))
        return sparse.csr_matrix(widened(matrix, self.problem.width) + relieved[columns])


def judged_at_clipped_prices(market: Market, width: int) -> Bools:
    """Sub-orders without a gradient see the price within its limits. Gradients and the network see beyond."""
    clipped = np.zeros(width, dtype=bool)
    clipped[market.complex.columns[~market.complex.has_gradient[market.complex.owner]]] = True
    return clipped


def plain_orders_trade(market: Market, allocation: Allocation) -> Bools:
    """By cell: is some plain order accepted there? A PUN order is none, as its zone's price does not judge it."""
    plain = market.plain
    x = allocation.x
    curves = np.abs(x[: len(plain.curves)]) > SAME_MW
    curves[plain.pun_curves] = False
    takers = plain.taker_mw - x[market.scarcity.columns] > SAME_MW
    first = np.append(plain.cell[curves], plain.taker_cell[takers])
    span = np.append(plain.span[curves], plain.taker_span[takers])
    trades = plain.crossing.copy()
    trades[ranges(first, first + span)[0]] = True
    return trades


def own_ranges(market: Market, allocation: Allocation) -> tuple[Floats, Floats]:
    """The prices, within each cell's limits, at which its one-period plain orders clear as they did."""
    grid = market.grid
    plain = market.plain
    low, high, dual = (
        values[: grid.cells].clip(grid.floor, grid.ceiling) for values in (*allocation.curve_ranges, allocation.duals)
    )
    # The duals fit together, so a range that misses its dual by rounding gives way.
    pinned = high - low <= EXACT_PRICE
    low = np.where(pinned, dual, np.minimum(low, dual))
    high = np.where(pinned, dual, np.maximum(high, dual))
    curtailed = (allocation.x[market.scarcity.columns] > SAME_MW) & (plain.taker_span == 1)
    low[plain.taker_cell[curtailed]] = high[plain.taker_cell[curtailed]] = plain.taker_price[curtailed]
    return low, high
