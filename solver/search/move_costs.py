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
from solver.search.ladder import Ladder
from solver.search.price_response import FEW_ZONES, SAFE_MW, PriceResponse, Supply

TOLLS = np.append(0.0, np.geomspace(1.5, 50.0, 5))  # EUR/MWh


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
        return self._drawn + TOLLS[:, None, None, None] * self.least_mw + paid.T.reshape(-1, *self._prices.shape)

    @cached_property
    def _with_rivals(self) -> Floats:
        """In each period, an order gives up its surplus, or pays the toll and the loss on all that it supplies."""
        ladder, orders, tolled = self.ladder, self.market.complex, self._with_blocks.copy()
        margin = (self._prices.ravel()[orders.node] - orders.price).clip(0) * orders.quantity_mw * ~orders.stop
        surplus = np.bincount(ladder.slot, margin, orders.count * len(ladder.periods)).reshape(orders.count, -1, 1)
        rivals = ladder.judged & (self._orders == OPEN) & ~orders.scalable & ~orders.has_gradient
        rivals &= surplus.any(axis=(1, 2))
        for zone, price in enumerate(self._prices):
            some = np.flatnonzero(rivals & (orders.zone == zone))
            offer_mw, own = ladder.offer_mw[some], surplus[some]
            loss = (own + ladder.offer_cost[some] - price * offer_mw) * (ladder.prices >= price)
            for toll, total in zip(TOLLS, tolled[:, zone], strict=True):
                total += np.minimum(own, loss + toll * offer_mw).sum(axis=0)
        return tolled
