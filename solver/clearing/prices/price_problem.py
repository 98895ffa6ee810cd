"""All prices that fit an allocation, as linear constraints.

The variables are each node's price within its limits; its excess, where a price at a limit stands for one beyond;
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

NO_SWITCH = -1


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
        self.market, self.allocation, self.nodes = market, allocation, market.grid.nodes
        self.escapes = Escapes()
        self.condition_rows: list[Ints] = []
        self.condition_owners: list[Ints] = []
        self.low, self.high = own_ranges(market, allocation)
        self.middle = (self.low + self.high) / 2
        self.leading = plain_orders_trade(market, allocation)  # the nodes whose middles count first
        self.problem = Problem.of(sparse.csr_matrix((0, self.nodes)), np.zeros(0), np.zeros(0), self.low, self.high)
        self._add_duals()
        self._add_stationarity()
        self._add_holds()

    def add_variables(self, low: Floats, high: Floats) -> Ints:
        self.problem = self.problem.with_columns(low, high)
        return np.arange(self.problem.width - len(low), self.problem.width)

    def add_conditions(self, matrix: sparse.spmatrix, low: ArrayLike, high: ArrayLike, owners: ArrayLike) -> None:
        """Rows in EUR/MWh, each with the switch that is to blame if it cannot hold."""
        count = matrix.shape[0]
        self.condition_rows.append(self.problem.matrix.shape[0] + np.arange(count))
        self.condition_owners.append(np.full(count, owners, dtype=np.int64))
        self.problem = self.problem.with_rows(matrix, low, high)

    def _add_duals(self) -> None:
        market, allocation, grid, box = self.market, self.allocation, self.market.grid, self.allocation.box
        at_low = allocation.activity - box.row_low <= SAME_MW
        at_high = box.row_high - allocation.activity <= SAME_MW
        binding = at_low | at_high
        for own_rules in (market.scarcity.rows, market.blocks.link_rows, market.blocks.group_rows):
            binding[own_rules] = False
        rows = self.nodes + np.flatnonzero(binding[self.nodes :])
        duals = self.add_variables(np.where(at_high, -np.inf, 0.0)[rows], np.where(at_low, np.inf, 0.0)[rows])
        self.shadows = duals[(box.row_low < box.row_high)[rows]]

        top, bottom = np.flatnonzero(self.high >= grid.ceiling), np.flatnonzero(self.low <= grid.floor)
        nodes, way = np.concatenate([top, bottom]), np.repeat([1.0, -1.0], [len(top), len(bottom)])
        self.excesses = self.add_variables(np.zeros(len(nodes)), np.full(len(nodes), np.inf))
        self.excess_nodes = nodes
        unsure = np.flatnonzero(self.low[nodes] < self.high[nodes])
        limit = np.concatenate([-grid.ceiling[top], grid.floor[bottom]])
        at_limit = entries(np.arange(len(unsure)), nodes[unsure], -way[unsure], (len(unsure), self.nodes))
        self.escapes.add(self.excesses[unsure], at_limit, limit[unsure])

        shape, own = (len(binding), self.problem.width), np.arange(self.nodes)
        # From the variables to the program's duals: with prices cut to their limits, and uncut.
        self.to_cut = entries(np.concatenate([own, rows]), np.concatenate([own, duals]), 1.0, shape)
        self.to_uncut = self.to_cut + entries(nodes, self.excesses, way, shape)

    def _add_stationarity(self) -> None:
        """No column that has room could gain by using it. Curves, price takers and blocks have their own rules."""
        market, allocation, program = self.market, self.allocation, self.allocation.program
        network, can_fall, can_rise = market.network, allocation.can_fall.copy(), allocation.can_rise.copy()
        forward, backward = network.lossy_forward, network.lossy_backward
        idle = ~can_fall[forward] & ~can_fall[backward]
        for this, other in ((forward, backward), (backward, forward)):
            can_rise[this] = (program.box.high[this] - allocation.x[this] > SAME_MW) & ~can_fall[other]
        judged = can_fall | can_rise
        judged[: len(program.curves)] = False
        for own_rules in (market.scarcity.columns, market.scarcity.yielded, market.blocks.columns):
            judged[own_rules] = False
        cut = judged_at_cut_prices(market, len(judged))
        columns = np.concatenate([np.flatnonzero(judged & cut), np.flatnonzero(judged & ~cut)])
        parts = (
            program.transposed[judged & cut] @ self.to_cut,
            program.transposed[judged & ~cut] @ self.to_uncut,
        )
        cost, noise = program.cost[columns], allocation.reduced[columns].clip(-SAME_PRICE, SAME_PRICE)
        noise[np.abs(allocation.reduced[columns]) > SAME_PRICE] = 0.0
        low = np.where(can_fall[columns], cost - np.where(can_rise[columns], noise, noise.clip(0)), -np.inf)
        high = np.where(can_rise[columns], cost - np.where(can_fall[columns], noise, noise.clip(max=0)), np.inf)
        matrix = self._with_burning(sparse.vstack(parts, format="csr"), columns, idle)
        self.problem = self.problem.with_rows(matrix, low, high)

    def _add_holds(self) -> None:
        """A zone whose regional position is held back would not trade more at its own published price."""
        allocation = self.allocation
        for region in self.market.intuitive:
            held = ~(allocation.can_fall & allocation.can_rise)[region.positions]
            if not held.any():
                continue
            nodes, columns = region.nodes[held], region.positions[held]
            regional = allocation.program.transposed[columns] @ self.to_uncut
            matrix = regional + self.to_uncut[self.market.network.hub[nodes]] - self.to_cut[nodes]
            falls, rises = allocation.can_fall[columns], allocation.can_rise[columns]
            low, high = np.where(rises, 0.0, -np.inf), np.where(falls, 0.0, np.inf)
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
        ends = entries(np.arange(len(may_burn)), [source, sink], loss, (len(may_burn), self.nodes))
        self.escapes.add(relief, ends, np.asarray(-2 * tariff - SAME_PRICE))
        both = [network.lossy_forward[may_burn], network.lossy_backward[may_burn]]
        relieved = entries(both, relief, -1.0, (len(self.allocation.x), self.problem.width))
        return sparse.csr_matrix(widened(matrix, self.problem.width) + relieved[columns])


def judged_at_cut_prices(market: Market, width: int) -> Bools:
    """Sub-orders without a gradient see the price within its limits. Gradients and the network see beyond."""
    cut = np.zeros(width, dtype=bool)
    cut[market.complex.columns[~market.complex.has_gradient[market.complex.owner]]] = True
    return cut


def plain_orders_trade(market: Market, allocation: Allocation) -> Bools:
    """By node: is some plain order accepted there? A PUN order is none, as its zone's price does not judge it."""
    book, x = market.book, allocation.x
    curves = np.abs(x[: len(book.curves)]) > SAME_MW
    curves[book.pun_curves] = False
    takers = book.taker_mw - x[market.scarcity.columns] > SAME_MW
    first = np.append(book.node[curves], book.taker_node[takers])
    span = np.append(book.span[curves], book.taker_span[takers])
    trades = book.crossing.copy()
    trades[ranges(first, first + span)[0]] = True
    return trades


def own_ranges(market: Market, allocation: Allocation) -> tuple[Floats, Floats]:
    """The prices, within each node's limits, at which its one-period plain orders clear as they did."""
    grid, book = market.grid, market.book
    low, high, dual = (
        values[: grid.nodes].clip(grid.floor, grid.ceiling) for values in (*allocation.curve_ranges, allocation.duals)
    )
    # The duals fit together, so a range that misses its dual by rounding gives way.
    pinned = high - low <= EXACT_PRICE
    low, high = np.where(pinned, dual, np.minimum(low, dual)), np.where(pinned, dual, np.maximum(high, dual))
    curtailed = (allocation.x[market.scarcity.columns] > SAME_MW) & (book.taker_span == 1)
    low[book.taker_node[curtailed]] = high[book.taker_node[curtailed]] = book.taker_price[curtailed]
    return low, high
