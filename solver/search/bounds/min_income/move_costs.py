"""What a price above a knot costs at least, against the dual bound at some lower prices.

The higher price draws in dearer supply. And the zones above the knot have no room for all that is offered there, so
some open blocks and orders must give way. Charge that supply any multiplier >= 0. Each of them pays the lesser of its
charge and of what giving way would cost it, and the charge on the room that there is comes back.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from solver.case import Bools, Floats, Ints
from solver.model.states import OFF, ON, OPEN, States
from solver.search.bounds.min_income.price_grid import PriceGrid
from solver.search.bounds.price_response import FEW_ZONES, PriceResponse, Supply, sums_over
from solver.tolerances import SAFE_MW

MULTIPLIERS = np.array([0.0, 1.5, 3.6, 8.7, 21.0, 50.0])  # EUR/MWh. The first is no charge
# For one period that bears the cost of a whole day.
HIGH_MULTIPLIERS = np.array([0.0, 10.0, 31.0, 98.0, 306.0, 959.0, 3000.0])


class MoveCosts:
    """With `way` = -1 all of this is mirrored, for a price below a knot."""

    def __init__(
        self,
        response: PriceResponse,
        price_grid: PriceGrid,
        supply: Supply,
        prices: Floats,
        block_costs: Floats,
        orders: States,
    ) -> None:
        self.response = response
        self.price_grid = price_grid
        self.market = response.market
        self.way = supply.way
        self.least_mw = price_grid.supply_mw(supply)
        self._prices = prices.reshape(-1, len(price_grid.periods), 1)
        self._orders = orders
        self._supply = supply
        self._block_costs = np.where(self.market.blocks.sign == self.way, block_costs[OFF], block_costs[ON])
        self._rooms_mw: dict[int, dict[tuple[int, int], Floats]] = {}

    def own(self, zone: int) -> Floats:
        """By period and knot, for a price above the knot before. These add up, and leave out what orders lose."""
        return self._least(zone, lambda: self._with_blocks, MULTIPLIERS if self._block_costs.any() else MULTIPLIERS[:1])

    def whole(self, zone: int) -> Floats:
        """With what the rivals lose."""
        return self._least(zone, lambda: self._with_rivals, MULTIPLIERS)

    def as_first(self, zone: int, order: int, off: Ints) -> Floats:
        """With one order in, and with what the rivals lose but for some that are `off`."""
        given_up = self._surplus.copy()
        given_up[order] = np.inf
        rivals = self._rivals.copy()
        rivals[off] = False
        charged = self._add_rivals(self._with_blocks.copy(), MULTIPLIERS, given_up, rivals)
        return self._least(zone, lambda: charged, MULTIPLIERS)

    def at_once(self, zone: int) -> Floats:
        """With all that blocks and rivals lose over the day. These do not add up: a selection costs the largest."""
        return self._least(zone, lambda: self._for_the_day, HIGH_MULTIPLIERS)

    def _least(self, zone: int, charged: Callable[[], Floats], multipliers: Floats) -> Floats:
        """Above a knot stands a whole set of zones, which is short there even when it imports all that it can."""
        loss = self._drawn[zone]
        if len(self._drawn) <= FEW_ZONES:
            loss = self._by_set(zone, charged()[: len(multipliers)], multipliers).min(axis=0)
        # A price up to a knot is above the knot before, and below the next.
        none = np.zeros((len(loss), 1))
        return np.hstack([none, loss[:, :-1]] if self.way > 0 else [loss[:, 1:], none])

    def _by_set(self, zone: int, charged: Floats, multipliers: Floats) -> Floats:
        """By set with the zone, period and knot. Any part of a set may be charged, so the dearest counts."""
        if zone not in self._rooms_mw:
            self._rooms_mw[zone] = self._rooms_around_mw(zone)
        sets = np.flatnonzero(self.response.members[zone])
        charges = sums_over(sets, ((charged[1:] - charged[0]) * self._moving).swapaxes(0, 1))
        dearest = np.zeros((len(sets), *self._moving.shape[1:]))
        for (part, whole), room_mw in self._rooms_mw[zone].items():
            for multiplier, charge in zip(multipliers[1:], charges[part], strict=True):
                np.maximum(dearest[whole], charge - multiplier * room_mw, out=dearest[whole])
            dearest[whole][room_mw == -np.inf] = np.inf
        return np.asarray(sums_over(sets, charged[0] * self._moving) + dearest)

    def _rooms_around_mw(self, zone: int) -> dict[tuple[int, int], Floats]:
        """For a part of a set, both with the zone: what its moving zones can pass to the rest, less what comes in.

        Minus infinity where that is less than they must supply.
        """
        sets = np.flatnonzero(self.response.members[zone])
        border_mw = self.response.border_mw[self.way]
        periods = self.price_grid.periods[:, None]
        staying = sum(~moves * (1 << number) for number, moves in enumerate(self._moving))
        least_mw = sums_over(sets, self.least_mw * self._moving)
        rooms_mw = {}
        for part, whole in np.argwhere(sets[:, None] & sets == sets[:, None]).tolist():
            rest = sets[whole] & (staying | ~sets[part])
            room_mw = border_mw[periods, rest] - border_mw[periods, sets[whole]] + SAFE_MW
            rooms_mw[part, whole] = np.where(least_mw[part] <= room_mw, room_mw, -np.inf)
        return rooms_mw

    @cached_property
    def _moving(self) -> Bools:
        """By zone, period and knot: is its price not beyond the knot yet?"""
        return np.asarray(self.way * (self.price_grid.prices - self._prices) >= 0)

    @cached_property
    def _drawn(self) -> Floats:
        """By zone, period and knot: the loss on the supply that any price beyond the knot draws in."""
        price_grid = self.price_grid
        orders = self.market.complex
        prices = self._prices.ravel()
        rise = price_grid.prices - self._prices
        surplus = self.market.plain.curves.at(np.arange(len(prices)), prices)[0].reshape(self._prices.shape)
        loss = (surplus - price_grid.surplus + price_grid.curves_mw[self.way] * rise).clip(0) * (self.way * rise > 0)
        if self.way < 0:
            return np.asarray(loss)
        certain = self._supply.plain & (orders.stop | (self._orders == ON)[orders.owner]) & ~self.response.forced
        dearer = (orders.price - prices[orders.cell]).clip(0) * orders.quantity_mw
        return np.asarray(loss + price_grid.by_zone(price_grid.reached, dearer * certain))

    @cached_property
    def _with_blocks(self) -> Floats:
        """By multiplier, zone, period and knot. A block's cost of giving way is spread over its energy."""
        blocks = self.market.blocks
        paid = blocks.weights.T @ np.minimum(MULTIPLIERS * blocks.size_mw[:, None], self._block_costs[:, None])
        return self._charged(MULTIPLIERS, paid.T)

    @cached_property
    def _with_rivals(self) -> Floats:
        return self._add_rivals(self._with_blocks.copy(), MULTIPLIERS, self._surplus, self._rivals)

    @cached_property
    def _for_the_day(self) -> Floats:
        blocks = self.market.blocks
        shares = blocks.weights.tocoo()
        power_mw = shares.data * blocks.size_mw[shares.row]
        cost = self._block_costs[shares.row]
        paid = [
            np.bincount(shares.col, np.minimum(multiplier * power_mw, cost), self._prices.size)
            for multiplier in HIGH_MULTIPLIERS
        ]
        surplus = self._surplus.sum(axis=1, keepdims=True)
        return self._add_rivals(
            self._charged(HIGH_MULTIPLIERS, np.array(paid)), HIGH_MULTIPLIERS, surplus, self._rivals
        )

    def _charged(self, multipliers: Floats, paid: Floats) -> Floats:
        return self._drawn + multipliers[:, None, None, None] * self.least_mw + paid.reshape(-1, *self._prices.shape)

    @cached_property
    def _surplus(self) -> Floats:
        """By order and period."""
        price_grid = self.price_grid
        orders = self.market.complex
        margin = (self._prices.ravel()[orders.cell] - orders.price).clip(0) * orders.quantity_mw * ~orders.stop
        summed = np.bincount(price_grid.slot, margin, orders.count * len(price_grid.periods))
        return summed.astype(np.float64).reshape(orders.count, -1, 1)

    @cached_property
    def _rivals(self) -> Bools:
        orders = self.market.complex
        plain = self.price_grid.judged & ~orders.scalable & ~orders.has_gradient
        return np.asarray(plain & (self._orders == OPEN) & self._surplus.any(axis=(1, 2)))

    def _add_rivals(self, charged: Floats, multipliers: Floats, given_up: Floats, rivals: Bools) -> Floats:
        """An order gives way, or pays the multiplier and the loss on all that it supplies."""
        price_grid = self.price_grid
        orders = self.market.complex
        surplus = self._surplus
        for zone, price in enumerate(self._prices):
            some = np.flatnonzero(rivals & (orders.zone == zone))
            offer_mw = price_grid.offer_mw[some]
            loss = (surplus[some] + price_grid.offer_cost[some] - price * offer_mw) * (price_grid.prices >= price)
            for multiplier, total in zip(multipliers, charged[:, zone], strict=True):
                total += np.minimum(given_up[some], loss + multiplier * offer_mw).sum(axis=0)
        return charged
