"""Prices that fit a clearing: its optimality conditions, and the rules that the welfare problem cannot express."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from solver.case import Bools, Floats, sign_of
from solver.reference.market import Market
from solver.reference.network import nodes_of
from solver.reference.program import AT_BOUND, Box, is_solved
from solver.reference.welfare import Clearing

BEYOND = 1e6  # EUR/MWh: how far past a limit an uncut price may lie
LEEWAY = 1e-6  # EUR/MWh


class Prices(NamedTuple):
    by_node: Floats
    pun: Floats  # by period
    margins: Floats  # what one more unit of each column would earn; for a total, its shadow price
    is_cut: bool  # some price stands for one beyond its limit


def fit_prices(market: Market, clearing: Clearing) -> Prices | None:
    """Rounding only matters where the prices that ignore it fail. They then move as little as it needs."""
    prices = _nearest(market, clearing, None)
    if prices and market.case.rules.check_published_prices:
        return _nearest(market, clearing, prices.by_node)
    return prices


def _nearest(market: Market, clearing: Clearing, unrounded: Floats | None) -> Prices | None:
    """A mixed-integer problem finds whether any prices fit. With its integers fixed, rule 8 chooses among them."""
    free = _Conditions(market, clearing, unrounded is not None)
    moved = 0 if unrounded is None else cp.norm1(free.price - unrounded)
    if not is_solved(cp.sum(free.at_floor + free.at_ceiling) + free.overshoot + moved, free.constraints):
        return None
    fixed = _Conditions(market, clearing, unrounded is not None, iter([np.round(v.value) for v in free.integers]))
    if not is_solved(fixed.overshoot, fixed.constraints):
        return None
    leading = _plain_orders_trade(market, clearing.x)
    is_cut = bool(fixed.overshoot.value > LEEWAY)
    least = [fixed.overshoot <= fixed.overshoot.value + 100 * LEEWAY] if is_cut else [fixed.uncut == fixed.price]
    if fixed.imbalances and is_solved(cp.norm1(cp.hstack(fixed.imbalances)), fixed.constraints + least):
        least += [cp.abs(imbalance) <= abs(imbalance.value) + 10 * LEEWAY for imbalance in fixed.imbalances]
    middles = _middles(market, clearing.x)
    for nodes in (np.flatnonzero(leading), np.flatnonzero(~leading)):
        if len(nodes):
            if not is_solved(cp.sum_squares(fixed.price[nodes] - middles[nodes]), fixed.constraints + least):
                return None
            least += [cp.abs(fixed.price[nodes] - fixed.price.value[nodes]) <= 10 * LEEWAY]
    price = fixed.price.value
    smallest = fixed.overshoot + cp.norm1(fixed.dual) + BEYOND * cp.norm_inf(fixed.price - price)
    if not is_solved(smallest, fixed.constraints):
        return None
    pun = fixed.pun.value if market.pun_queues else np.zeros(market.case.periods)
    return Prices(price.clip(market.floor, market.ceiling), pun, fixed.margins.value, is_cut)


def _plain_orders_trade(market: Market, x: Floats) -> Bools:
    """By node. The others' prices are chosen second."""
    orders, trades = market.case.orders, np.zeros(len(market.floor), dtype=bool)
    for k in np.flatnonzero((x[: len(orders)] > AT_BOUND) & ~orders.pun):
        trades[market.node[k] : market.node[k] + orders.span[k]] = True
    return trades


def _middles(market: Market, x: Floats) -> Floats:
    """The middle of the prices at which each node's own one-period orders clear as they did."""
    orders, low, high = market.case.orders, market.floor.copy(), market.ceiling.copy()
    for k in np.flatnonzero((orders.span == 1) & ~orders.pun):
        node, sells = market.node[k], orders.sign[k] > 0
        price = orders.price[k] + (orders.price_full[k] - orders.price[k]) * x[k] / orders.quantity_mw[k]
        begun, unfinished = x[k] > AT_BOUND, x[k] < orders.quantity_mw[k] - AT_BOUND
        if begun if sells else unfinished:
            low[node] = max(low[node], price)
        if unfinished if sells else begun:
            high[node] = min(high[node], price)
    return (low + high) / 2


class _Conditions:
    def __init__(
        self, market: Market, clearing: Clearing, rounded: bool, integers: Iterator[Floats] | None = None
    ) -> None:
        self.market, self.case, self.program, self.clearing = market, market.case, market.program, clearing
        self.x, self._given, self.integers = clearing.x, integers, list[Any]()
        nodes = self.program.nodes
        self.price, self.uncut = cp.Variable(nodes, bounds=[market.floor, market.ceiling]), cp.Variable(nodes)
        self.dual, self.pun = cp.Variable(len(self.program.rows)), cp.Variable(self.case.periods)
        self.at_floor, self.at_ceiling = self._integer(nodes, boolean=True), self._integer(nodes, boolean=True)
        self.earnings = self.program.gain - self.program.slope * self.x + self.program.injections.T @ self.price
        uncut = np.array([column.uncut for column in self.program.columns])
        beyond = (self.program.injections * uncut).T @ (self.uncut - self.price)
        self.margins = self.earnings + beyond + self.program.rows.T @ self.dual
        self.size = np.maximum(np.abs(self.program.injections).sum(axis=0), 1)
        self.imbalances = list[Any]()  # of the PUN, by period
        self.overshoot = cp.norm1(self.uncut - self.price)
        rules = [self._limits, self._optimality, self._blocks, self._incomes, self._pun, self._network]
        rules += [self._published] * rounded
        self.constraints = [constraint for rule in rules for constraint in rule()]

    def _integer(self, size: int, **kind: bool) -> Any:
        self.integers.append(cp.Variable(size, **kind) if self._given is None else next(self._given))
        return self.integers[-1]

    def _limits(self) -> Iterator[Any]:
        """The price is the uncut price, cut to the zone's limits."""
        floor, ceiling = self.market.floor, self.market.ceiling
        yield self.price >= floor + cp.multiply(ceiling - floor, self.at_ceiling)
        yield self.price <= ceiling - cp.multiply(ceiling - floor, self.at_floor)
        yield self.uncut - self.price <= BEYOND * self.at_ceiling
        yield self.price - self.uncut <= BEYOND * self.at_floor

    def _judged_box(self) -> Box:
        """The bounds within which each column must be content."""
        market, x, widest = self.market, self.x, self.program.box()
        low, high = self.clearing.box.low.copy(), self.clearing.box.high.copy()
        low[self._profiles()] = 0
        high[: len(self.case.orders)] = self.case.orders.quantity_mw
        for queue in market.pun_queues.values():
            low[queue] = high[queue] = x[queue]
        low[list(market.matching)] = -np.inf
        for link in market.network.links:
            ways = [link.forward, link.backward]
            if link.idle is not None and not x[link.idle] and x[ways].sum() <= AT_BOUND:
                high[ways] = widest.high[ways]
        for loads in (loads for rows in market.network.loads.values() for loads in rows):
            if high[loads[-1]] < np.inf:
                high[loads[:-1]] = np.inf  # a constraint has its relief, or has lost it
        return Box(low, high)

    def _profiles(self) -> list[int]:
        flexible = (column for columns in self.market.flexible.values() for column in columns.values())
        return [*self.market.blocks.values(), *flexible]

    def _content(self, margins: Any, excuse: Any = 0) -> Iterator[Any]:
        """What could fall earns no less than 0, and what could rise earns no more."""
        low, high = self._judged_box()
        yield cp.multiply((self.x > low + AT_BOUND) / self.size, margins) >= -LEEWAY
        yield cp.multiply((self.x < high - AT_BOUND) / self.size, margins) <= LEEWAY + excuse

    def _optimality(self) -> Iterator[Any]:
        spans = np.zeros(len(self.x))
        spans[: len(self.case.orders)] = self.case.orders.span > 1
        middles = _middles(self.market, self.x)
        pinned = (middles <= self.market.floor) | (middles >= self.market.ceiling)  # by the zone's own orders
        beside_limit = (np.abs(self.program.injections) * spans).T @ (self.at_floor + self.at_ceiling + 1.0 * pinned)
        return self._content(self.margins, np.ptp([self.market.floor, self.market.ceiling]) * beside_limit)

    def _blocks(self) -> Iterator[Any]:
        blocks, columns, deepest = self.case.blocks, self.market.blocks, self.case.rules.max_delta_p
        for block in blocks:
            ratio, margin = self.x[columns[block.id]], self.earnings[columns[block.id]] / self.size[columns[block.id]]
            children = [self.x[columns[child.id]] for child in blocks if block.id in child.parents]
            if AT_BOUND < ratio < 1 - AT_BOUND and sum(children) <= AT_BOUND:
                yield from (margin <= LEEWAY, margin >= -LEEWAY)
            if deepest is not None and ratio <= AT_BOUND and not (children or block.parents or block.exclusive_group):
                yield self.earnings[columns[block.id]] <= deepest * sum(block.quantities_mw.values())

    def _published(self) -> Iterator[Any]:
        ticks = np.repeat([10.0**zone.price_decimals for zone in self.case.zones], self.case.periods)
        rounded, positive = self._integer(len(ticks), integer=True), self._integer(len(ticks), boolean=True)
        error = cp.multiply(ticks, self.price) - rounded
        yield from (error <= 0.5 - 1e-3 * positive, error >= -0.499 - 1e-3 * positive)  # halves go away from zero
        yield from (self.price <= BEYOND * positive, self.price >= BEYOND * (positive - 1))
        whole = np.zeros(len(self.x))
        whole[self._profiles()] = self.x[self._profiles()] > 1 - AT_BOUND
        earnings = self.program.gain + self.program.injections.T @ cp.multiply(1 / ticks, rounded)
        yield from self._content(cp.multiply(whole, earnings) + self.program.rows.T @ cp.Variable(self.dual.size))

    def _incomes(self) -> Iterator[Any]:
        """Income is the sub-orders' surplus plus their own value. Only the second differs among equal clearings."""
        market, x, program = self.market, self.x, self.program
        active = [order for order in self.case.complex_orders if order.optional and x[market.active[order.id]]]
        if not active:
            return
        movable = program.slope == 0
        movable[[*self._profiles(), *(k for queue in market.pun_queues.values() for k in queue)]] = False
        low, high = (np.where(movable, bound, x) for bound in self.clearing.narrowed)
        equal = cp.Variable(len(x), bounds=[low, high])
        yield from (program.equations @ (equal - x) == 0, program.gain @ (equal - x) >= 0)
        for order in active:
            subs = [market.sub_orders[sub.id] for sub in order.orders]
            left = x[subs] @ self.earnings[subs]
            if not order.scalable:
                left += (-sign_of(order.side) * program.gain[subs] - order.variable_term) @ equal[subs]
            yield left * self.case.period_hours >= order.fixed_term_eur - LEEWAY

    def _pun(self) -> Iterator[Any]:
        orders, (lowest_eur, highest_eur) = self.case.orders, self.case.rules.pun_range_eur
        for t, queue in self.market.pun_queues.items():
            taken_mw, bids, pun = self.x[queue], orders.price[queue], self.pun[t]
            yield pun <= bids[taken_mw > AT_BOUND].min(initial=bids[0])
            yield pun >= bids[taken_mw < orders.quantity_mw[queue] - AT_BOUND].max(initial=self.market.floor.min())
            imbalance_eur = self.case.period_hours * taken_mw @ (pun - self.price[self.market.node[queue]])
            self.imbalances.append(imbalance_eur)
            yield from (imbalance_eur >= lowest_eur - LEEWAY, imbalance_eur <= highest_eur + LEEWAY)

    def _network(self) -> Iterator[Any]:
        network = self.market.network
        for link in network.links:
            if link.idle is not None and self.x[link.idle]:  # only where burning power would pay
                yield self.earnings[link.forward] + self.earnings[link.backward] >= 10 * LEEWAY
        for region in (region for region in self.case.regions if region.intuitive and len(region.zones) > 1):
            zones = [nodes_of(self.case, zone) for zone in region.zones]
            for t in range(self.case.periods):
                columns = list(network.exchanges[region.id, t].values())
                terms = self.program.injections[[nodes[t] for nodes in zones]][:, columns]
                other, used = cp.Variable(len(columns), nonneg=True), self._integer(len(columns), boolean=True)
                yield from (terms @ other == terms @ self.x[columns], other <= (1 + self.x[columns].sum()) * used)
                # An importer's price at its maximum stands for any beyond, and so does an exporter's at its minimum.
                senders, receivers = np.array(list(network.exchanges[region.id, t])).T
                imports_mw = self.program.injections[:, columns] @ self.x[columns]
                beyond = cp.multiply(imports_mw[receivers] > AT_BOUND, self.at_ceiling[receivers])
                beyond += cp.multiply(imports_mw[senders] < -AT_BOUND, self.at_floor[senders])
                yield other[(imports_mw[senders] > AT_BOUND) | (imports_mw[receivers] < -AT_BOUND)] == 0
                yield self.earnings[columns] >= BEYOND * (used - 1 - beyond) - LEEWAY
