"""What a price above a rung costs at least, against the dual bound at some lower prices.

The higher price draws in dearer supply. And the zones above the rung have no room for all that is offered there, so
some open blocks and orders must give way. For any toll >= 0 on that supply, each of them pays the lesser of the toll
and of what giving way would cost it, and the toll on the room that there is comes back.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from solver.case import Floats
from solver.model.states import OFF, ON, OPEN, States
from solver.search.bounds.min_income.price_grid import Ladder
from solver.search.bounds.price_response import FEW_ZONES, SAFE_MW, PriceResponse, Supply

TOLLS = np.append(0.0, np.geomspace(1.5, 50.0, 5))  # EUR/MWh
HIGH_TOLLS = np.geomspace(10.0, 3000.0, 6)  # for one period that bears the cost of a whole day


class MoveCosts:
    """With `way` = -1 all of this is mirrored, for a price below a rung."""

    def __init__(
        self,
        response: PriceResponse,
        ladder: Ladder,
        supply: Supply,
        prices: Floats,
        block_costs: Floats,
        orders: States,
    ) -> None:
        self.response, self.ladder, self.market, self.way = response, ladder, response.market, supply.way
        self.least_mw = ladder.supply_mw(supply)
        self._prices, self._orders = prices.reshape(-1, len(ladder.periods), 1), orders
        self._supply = supply
        self._block_costs = np.where(self.market.blocks.sign == self.way, block_costs[OFF], block_costs[ON])

    def own(self, zone: int) -> Floats:
        """By period and rung, for a price above the rung before. These add up, and leave out what orders lose."""
        return self._least(zone, lambda: self._with_blocks, TOLLS if self._block_costs.any() else TOLLS[:1])

    def whole(self, zone: int) -> Floats:
        """With what the rivals lose."""
        return self._least(zone, lambda: self._with_rivals, TOLLS)

    def at_once(self, zone: int) -> Floats:
        """With all that blocks and rivals lose over the day. These do not add up: a selection costs the largest."""
        return self._least(zone, lambda: self._for_the_day, HIGH_TOLLS)

    def _least(self, zone: int, tolled: Callable[[], Floats], tolls: Floats) -> Floats:
        """Above a rung stands a whole set of zones, which is short there even when it imports all that it can."""
        response, loss = self.response, self._drawn[zone]
        if len(self._drawn) <= FEW_ZONES:
            sets = np.flatnonzero(response.members[zone])
            short = response.totals_mw(self.way, self.ladder.periods, self.least_mw, sets) <= SAFE_MW
            summed = np.tensordot(response.members[:, sets], tolled()[: len(tolls)], (0, 1))
            summed += tolls[:, None, None] * (response.border_mw[self.way][:, sets].T[:, None, :, None] - SAFE_MW)
            loss = np.where(short, summed.max(axis=1), np.inf).min(axis=0)
        # A price up to a rung is above the rung before, and below the next.
        none = np.zeros((len(loss), 1))
        return np.hstack([none, loss[:, :-1]] if self.way > 0 else [loss[:, 1:], none])

    @cached_property
    def _drawn(self) -> Floats:
        """By zone, period and rung: the loss on the supply that any price beyond the rung draws in."""
        ladder, orders, prices = self.ladder, self.market.complex, self._prices.ravel()
        rise = ladder.prices - self._prices
        surplus = self.market.book.curves.at(np.arange(len(prices)), prices)[0].reshape(self._prices.shape)
        loss = (surplus - ladder.surplus + ladder.curves_mw[self.way] * rise).clip(0) * (self.way * rise > 0)
        if self.way < 0:
            return np.asarray(loss)
        certain = self._supply.plain & (orders.stop | (self._orders == ON)[orders.owner]) & ~self.response.forced
        dearer = (orders.price - prices[orders.node]).clip(0) * orders.quantity_mw
        return np.asarray(loss + ladder.by_zone(ladder.reached, dearer * certain))

    @cached_property
    def _with_blocks(self) -> Floats:
        """By toll, zone, period and rung. A block's cost of giving way is spread over its energy."""
        blocks = self.market.blocks
        paid = blocks.weights.T @ np.minimum(TOLLS * blocks.size_mw[:, None], self._block_costs[:, None])
        return self._tolled(TOLLS, paid.T)

    @cached_property
    def _with_rivals(self) -> Floats:
        return self._add_rivals(self._with_blocks.copy(), TOLLS, self._surplus)

    @cached_property
    def _for_the_day(self) -> Floats:
        blocks = self.market.blocks
        shares = blocks.weights.tocoo()
        power_mw, cost = shares.data * blocks.size_mw[shares.row], self._block_costs[shares.row]
        paid = [np.bincount(shares.col, np.minimum(toll * power_mw, cost), self._prices.size) for toll in HIGH_TOLLS]
        surplus = self._surplus.sum(axis=1, keepdims=True)
        return self._add_rivals(self._tolled(HIGH_TOLLS, np.array(paid)), HIGH_TOLLS, surplus)

    def _tolled(self, tolls: Floats, paid: Floats) -> Floats:
        return self._drawn + tolls[:, None, None, None] * self.least_mw + paid.reshape(-1, *self._prices.shape)

    @cached_property
    def _surplus(self) -> Floats:
        """By order and period."""
        ladder, orders = self.ladder, self.market.complex
        margin = (self._prices.ravel()[orders.node] - orders.price).clip(0) * orders.quantity_mw * ~orders.stop
        summed = np.bincount(ladder.slot, margin, orders.count * len(ladder.periods))
        return summed.astype(np.float64).reshape(orders.count, -1, 1)

    def _add_rivals(self, tolled: Floats, tolls: Floats, given_up: Floats) -> Floats:
        """An order gives way, or pays the toll and the loss on all that it supplies."""
        ladder, orders, surplus = self.ladder, self.market.complex, self._surplus
        rivals = ladder.judged & (self._orders == OPEN) & ~orders.scalable & ~orders.has_gradient
        rivals &= surplus.any(axis=(1, 2))
        for zone, price in enumerate(self._prices):
            some = np.flatnonzero(rivals & (orders.zone == zone))
            offer_mw = ladder.offer_mw[some]
            loss = (surplus[some] + ladder.offer_cost[some] - price * offer_mw) * (ladder.prices >= price)
            for toll, total in zip(tolls, tolled[:, zone], strict=True):
                total += np.minimum(given_up[some], loss + toll * offer_mw).sum(axis=0)
        return tolled
