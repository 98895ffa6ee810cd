"""What prices must meet to fit a clearing: its optimality conditions, and the rules that welfare cannot express."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from solver.case import Bools, Floats
from solver.reference.market import Market
from solver.reference.program import AT_BOUND, Box
from solver.reference.regions import FlowBased
from solver.reference.welfare import Clearing

BEYOND = 1e6  # EUR/MWh: how far past a limit an unclipped price may lie
SLACK = 1e-6  # EUR/MWh
SHORT_OF_HALF = 1e-3  # of a tick


@dataclass(frozen=True)
class Freedom:
    """What the prices may do, by cell."""

    ranges: Box
    may_clip: Bools
    turns: list[Bools]  # the cells whose prices are chosen together, in order
    other_volumes: bool = True  # may an income rest on other volumes of the same welfare?


def own_ranges(market: Market, x: Floats) -> Box:
    """By cell: the prices, within its limits, at which its own one-period orders clear as they did."""
    orders = market.case.orders
    taken_mw = x[: len(orders)]
    price = orders.price + (orders.price_full - orders.price) * taken_mw / orders.quantity_mw
    single = (orders.span == 1) & ~orders.pun
    begun = single & (taken_mw > AT_BOUND)
    unfinished = single & (taken_mw < orders.quantity_mw - AT_BOUND)
    from_below = np.where(orders.sign > 0, begun, unfinished)
    from_above = np.where(orders.sign > 0, unfinished, begun)
    ranges = Box(market.floor, market.ceiling).copy()
    np.maximum.at(ranges.low, market.cell[from_below], price[from_below])
    np.minimum.at(ranges.high, market.cell[from_above], price[from_above])
    return ranges


class Conditions:
    """The variables and constraints of the prices. With `integers` given, in the order made, the problem is convex."""

    def __init__(
        self,
        market: Market,
        clearing: Clearing,
        freedom: Freedom,
        *,
        rounded: bool = False,
        integers: Iterator[Floats] | None = None,
    ) -> None:
        program = market.program
        self.market = market
        self.case = market.case
        self.program = program
        self.clearing = clearing
        self.freedom = freedom
        self.x = clearing.x
        self.integers: list[Any] = []
        self._given = integers
        slack = SLACK * (abs(program.injections) @ program.slope > 0)  # a slope turns the volumes' noise into prices
        lowest = np.maximum(freedom.ranges.low - slack, market.floor)
        highest = np.minimum(freedom.ranges.high + slack, market.ceiling)
        self.price = cp.Variable(program.cells, bounds=[np.minimum(lowest, highest), np.maximum(lowest, highest)])
        self.dual = cp.Variable(program.rows.shape[0])
        self.pun = cp.Variable(self.case.periods)
        self.at_floor = self._flags(freedom.may_clip & (lowest <= market.floor))
        self.at_ceiling = self._flags(freedom.may_clip & (highest >= market.ceiling))
        self._bid_gain = program.gain - program.slope * self.x
        # The unclipped price less the price.
        self.beyond = cp.Variable(program.cells) if freedom.may_clip.any() else cp.Constant(np.zeros(program.cells))
        self.overshoot = cp.norm1(self.beyond)
        self.margins = self._margins(sparse.eye_array(len(self.x), format="csr"))
        self.imbalances: list[Any] = []  # of the PUN, by period
        rules = [self._limits, self._optimality, self._blocks, self._incomes, self._storage, self._pun, self._network]
        if rounded:
            rules.append(self._published)
        self.constraints = [constraint for rule in rules for constraint in rule() if constraint.size]

    def _integer(self, size: int, **kind: bool) -> Any:
        if self._given is None:
            self.integers.append(cp.Variable(size, **kind))
        else:
            self.integers.append(np.broadcast_to(next(self._given), size))
        return self.integers[-1]

    def _flags(self, possible: Bools) -> Any:
        """By cell: a yes or no where it is possible, and no elsewhere."""
        if not possible.any():
            return np.zeros(len(possible))
        return sparse.eye_array(len(possible), format="csc")[:, possible] @ self._integer(possible.sum(), boolean=True)

    def _earnings(self, sums: sparse.csr_array) -> Any:
        """What one more unit of each column earns at the prices, in the weighted sums given."""
        return sums @ self._bid_gain + (sums @ self.program.injections.T) @ self.price

    def _margins(self, sums: sparse.csr_array) -> Any:
        """The same, at unclipped prices where those count, and less the shadow prices of the limits that it uses."""
        program = self.program
        unclipped = sums @ sparse.diags_array(1.0 * program.unclipped) @ program.injections.T
        return self._earnings(sums) + unclipped @ self.beyond + (sums @ program.rows.T) @ self.dual

    def _per_mw(self, columns: Bools | list[int]) -> sparse.csr_array:
        return sparse.diags_array(1 / self.program.size_mw, format="csr")[columns]

    def _limits(self) -> Iterator[Any]:
        """The price is the unclipped price, clipped to the zone's limits."""
        if not self.freedom.may_clip.any():
            return
        zones = ~self.market.is_hub
        floor = self.market.floor[zones]
        ceiling = self.market.ceiling[zones]
        yield self.price[zones] >= floor + cp.multiply(ceiling - floor, self.at_ceiling[zones])
        yield self.price[zones] <= ceiling - cp.multiply(ceiling - floor, self.at_floor[zones])
        yield self.beyond <= BEYOND * self.at_ceiling
        yield self.beyond >= -BEYOND * self.at_floor

    def _room(self) -> tuple[Bools, Bools]:
        """The columns that could fall, and those that could rise. The ranges speak for the one-period orders."""
        market = self.market
        orders = self.case.orders
        widest = self.program.box()
        box = self.clearing.box.copy()
        box.low[market.profiles] = 0
        box.high[: len(orders)] = orders.quantity_mw
        box.hold(np.flatnonzero(orders.span == 1).tolist(), self.x)
        for link in market.network.links:
            ways = [link.forward, link.backward]
            if link.idle is not None and not self.x[link.idle] and self.x[ways].sum() <= AT_BOUND:
                box.release(ways, widest)
        for loads in (loads for region in market.network.regions for loads in region.loads):
            if box.high[loads[-1]] < np.inf:
                box.high[loads[:-1]] = np.inf  # a constraint has its relief, or has lost it
        return self.x > box.low + AT_BOUND, self.x < box.high - AT_BOUND

    def _optimality(self) -> Iterator[Any]:
        """What could fall earns no less than 0, and what could rise earns no more.

        Beside a price at a limit, an order with a span may be rejected in the money, and storage may earn less.
        """
        market = self.market
        ranges = self.freedom.ranges
        pinned = (ranges.high <= market.floor) | (ranges.low >= market.ceiling)  # by the zone's own orders
        at_limit = self.at_floor + self.at_ceiling + 1.0 * pinned
        stores = sparse.lil_array((len(self.x), self.program.cells))
        for store in market.stores.values():
            stores[np.ix_(store.charge + store.discharge, store.cells)] = 1
        stores = stores.tocsr()
        is_plain = np.arange(len(self.x)) < len(self.case.orders)
        spans = sparse.diags_array(1.0 * is_plain) @ abs(self.program.injections).T
        widest = np.ptp([market.floor[~market.is_hub], market.ceiling[~market.is_hub]])
        excuse = widest + max((order.cost for order in self.case.storage_orders), default=0)
        could_fall, could_rise = self._room()
        if could_fall.any():
            yield self._margins(self._per_mw(could_fall)) >= -SLACK - excuse * stores[could_fall] @ at_limit
        if could_rise.any():
            yield self._margins(self._per_mw(could_rise)) <= SLACK + excuse * (stores + spans)[could_rise] @ at_limit

    def _blocks(self) -> Iterator[Any]:
        """A partly accepted block without an accepted child is at the money, and none is rejected too deep in it."""
        columns = self.market.blocks
        deepest = self.case.rules.max_delta_p
        children: dict[str, float] = defaultdict(float)  # their summed ratios
        for block in self.case.blocks:
            for parent in block.parents:
                children[parent] += self.x[columns[block.id]]
        at_the_money = []
        for block in self.case.blocks:
            ratio = self.x[columns[block.id]]
            if AT_BOUND < ratio < 1 - AT_BOUND and children.get(block.id, 0) <= AT_BOUND:
                at_the_money.append(columns[block.id])
        if at_the_money:
            yield cp.abs(self._earnings(self._per_mw(at_the_money))) <= SLACK
        alone = [b for b in self.case.blocks if not (b.id in children or b.parents or b.exclusive_group or b.loop)]
        rejected = [block for block in alone if self.x[columns[block.id]] <= AT_BOUND]
        if deepest is not None and rejected:
            means = [{columns[block.id]: 1 / sum(block.quantities_mw.values())} for block in rejected]
            yield self._earnings(self.program.matrix(means)) <= deepest

    def _published(self) -> Iterator[Any]:
        """Whole blocks make no loss at the rounded prices either."""
        program = self.program
        zones = ~self.market.is_hub
        price = self.price[zones]
        ticks = np.repeat([10.0**zone.price_decimals for zone in self.case.bidding_zones], self.case.periods)
        rounded = self._integer(len(ticks), integer=True)
        positive = self._integer(len(ticks), boolean=True)
        error = cp.multiply(ticks, price) - rounded
        yield error <= 0.5 - SHORT_OF_HALF * positive  # halves go away from zero
        yield error >= -0.5 + SHORT_OF_HALF * (1 - positive)
        yield price <= BEYOND * positive
        yield price >= BEYOND * (positive - 1)
        whole = np.zeros(len(self.x))
        whole[self.market.profiles] = self.x[self.market.profiles] > 1 - AT_BOUND
        earnings = program.gain + program.injections[zones].T @ cp.multiply(1 / ticks, rounded)
        margins = cp.multiply(whole, earnings) + program.rows.T @ cp.Variable(self.dual.size)
        could_fall, could_rise = self._room()
        yield cp.multiply(could_fall / program.size_mw, margins) >= -SLACK
        yield cp.multiply(could_rise / program.size_mw, margins) <= SLACK

    def _incomes(self) -> Iterator[Any]:
        """Income is the sub-orders' surplus plus their own value. Only the second differs among equal clearings."""
        market = self.market
        program = self.program
        x = self.x
        active = [o for o in self.case.complex_orders if o.optional and x[market.complex[o.id].column]]
        if not active:
            return
        equal: Any = x
        if self.freedom.other_volumes:
            box = self.clearing.narrowed.copy()
            box.hold(program.slope > 0, x)
            box.hold([*market.profiles, *(k for queue in market.pun_queues.values() for k in queue)], x)
            equal = cp.Variable(len(x), bounds=list(box))
            yield program.equations @ (equal - x) == 0
            yield program.gain @ (equal - x) >= 0
        accepted = []
        own_value = []
        for order in active:
            prices = {market.sub_orders[sub.id]: sub.price for sub in order.orders}
            accepted.append({column: x[column] for column in prices})
            own_value.append({} if order.scalable else {k: price - order.variable_term for k, price in prices.items()})
        left = self._earnings(program.matrix(accepted)) + program.matrix(own_value) @ equal
        fixed = np.array([order.fixed_term_eur for order in active]) / self.case.period_hours
        sold_mw = np.maximum(program.matrix(accepted).sum(axis=1), 1)
        yield (left - fixed) / sold_mw >= -SLACK / sold_mw

    def _storage(self) -> Iterator[Any]:
        """It never makes a loss."""
        for store in self.market.stores.values():
            columns = store.charge + store.discharge
            weights = self.x[columns] / max(self.x[columns].sum(), 1)
            yield self._earnings(self.program.matrix([dict(zip(columns, weights, strict=True))])) >= -SLACK

    def _pun(self) -> Iterator[Any]:
        orders = self.case.orders
        lowest_eur, highest_eur = self.case.rules.pun_range_eur
        for t, queue in self.market.pun_queues.items():
            taken_mw = self.x[queue]
            bids = orders.price[queue]
            yield self.pun[t] <= bids[taken_mw > AT_BOUND].min(initial=bids[0])
            unserved = bids[taken_mw < orders.quantity_mw[queue] - AT_BOUND]
            yield self.pun[t] >= unserved.max(initial=self.market.floor[~self.market.is_hub].min())
            imbalance_eur = self.case.period_hours * taken_mw @ (self.pun[t] - self.price[self.market.cell[queue]])
            self.imbalances.append(imbalance_eur)
            yield imbalance_eur >= lowest_eur - SLACK
            yield imbalance_eur <= highest_eur + SLACK

    def _network(self) -> Iterator[Any]:
        network = self.market.network
        idle = [link for link in network.links if link.idle is not None and self.x[link.idle]]
        if idle:  # only where burning power would pay
            yield self._earnings(self.program.matrix([{k.forward: 1, k.backward: 1} for k in idle])) >= 10 * SLACK
        for region in network.regions:
            yield from self._intuitive(region)

    def _intuitive(self, region: FlowBased) -> Iterator[Any]:
        """The positions split into exchanges that each go to a zone no cheaper."""
        for exchanges in filter(None, region.exchanges):
            columns = list(exchanges.values())
            senders, receivers = np.array(list(exchanges)).T
            injections = self.program.injections[:, columns]
            imports_mw = injections @ self.x[columns]
            other = cp.Variable(len(columns), nonneg=True)
            used = self._integer(len(columns), boolean=True)
            yield injections @ other == imports_mw
            yield other <= (1 + self.x[columns].sum()) * used
            yield other[(imports_mw[senders] > AT_BOUND) | (imports_mw[receivers] < -AT_BOUND)] == 0
            # An importer's price at its maximum stands for any beyond, and so does an exporter's at its minimum.
            beyond = cp.multiply(imports_mw[receivers] > AT_BOUND, self.at_ceiling[receivers])
            beyond += cp.multiply(imports_mw[senders] < -AT_BOUND, self.at_floor[senders])
            yield self.price[receivers] - self.price[senders] >= BEYOND * (used - 1 - beyond) - SLACK
