"""A grid of prices for each period, with what every curve and complex order does at each knot."""

import numpy as np

from solver.case import Floats, Ints
from solver.search.bounds.price_response import PriceResponse, Supply

USUAL_SPREAD = 30.0  # EUR/MWh


class PriceGrid:
    """Tables end in the axes period and knot. Their first axis is the zone or the order."""

    def __init__(self, response: PriceResponse, knot_count: int) -> None:
        self.knot_count = knot_count
        self.market = market = response.market
        orders = market.complex
        grid = market.grid
        self.judged = orders.optional & (orders.sign > 0)
        self.periods = np.arange(grid.periods)
        self.prices = self._prices(response)
        self.slot = orders.owner * grid.periods + orders.period
        knots = self.prices[orders.period]
        self.reached = (knots < orders.price[:, None]).sum(axis=1)
        self._passed = (knots <= orders.price[:, None]).sum(axis=1)
        cells = np.repeat(np.arange(grid.cells), self.knot_count)
        prices = np.tile(self.prices.ravel(), len(grid.zones))
        self.surplus, below_mw, above_mw = (
            part.reshape(-1, grid.periods, self.knot_count) for part in market.plain.curves.at(cells, prices)
        )
        self.curves_mw = {1: above_mw, -1: below_mw}
        offered_mw = orders.quantity_mw * ~orders.stop * ~orders.has_gradient[orders.owner]
        self.offer_mw = self._by_order(self.reached, offered_mw)
        self.offer_cost = self._by_order(self.reached, offered_mw * orders.price)
        self.income = self._best_income(knots)

    def supply_mw(self, supply: Supply) -> Floats:
        """Way x the whole net supply just beyond each knot."""
        knot = self.reached if supply.way > 0 else self._passed
        steps_mw = self.by_zone(knot, self.market.complex.quantity_mw * supply.plain)
        return supply.way * (self.curves_mw[supply.way] + steps_mw) + supply.fixed_mw[:, :, None]

    def by_zone(self, knot: Ints, values: Floats) -> Floats:
        return self._running(self.market.complex.cell, self.market.grid.cells, knot, values)

    def _by_order(self, knot: Ints, values: Floats) -> Floats:
        return self._running(self.slot, self.market.complex.count * len(self.periods), knot, values)

    def _running(self, place: Ints, places: int, knot: Ints, values: Floats) -> Floats:
        """The total of a value of the sub-orders, each counted from its knot on."""
        added = np.bincount(place * (self.knot_count + 1) + knot, values, places * (self.knot_count + 1))
        return added.reshape(-1, len(self.periods), self.knot_count + 1).cumsum(axis=2, dtype=np.float64)[:, :, :-1]

    def _best_income(self, knots: Floats) -> Floats:
        """The most that each order earns at any price above the knot before, and up to this one."""
        orders = self.market.complex
        reached = self.reached
        slot = self.slot
        free = (orders.scalable | orders.has_gradient)[orders.owner]
        paying = np.where(free, (knots <= orders.unit_cost[:, None]).sum(axis=1), self._passed)
        earning = np.where(free | (orders.price < orders.unit_cost), paying, reached)
        income = self.prices * self._by_order(earning, orders.quantity_mw)
        income -= self._by_order(earning, orders.quantity_mw * orders.unit_cost)
        # Below its variable term, an order does best just before a sub-order comes in.
        ahead_mw = np.cumsum(orders.quantity_mw) - orders.quantity_mw
        before = (orders.price - orders.unit_cost) * (ahead_mw - ahead_mw[slot.searchsorted(slot)])
        within = ~free & (reached < self.knot_count) & (orders.price >= knots[:, 0])
        np.maximum.at(income, (orders.owner[within], orders.period[within], reached[within]), before[within])
        return income

    def _prices(self, response: PriceResponse) -> Floats:
        """By period: prices from the lowest possible to the highest, at the book's own steps where it can."""
        market = self.market
        grid = self.market.grid
        orders = self.market.complex
        zones = np.unique(orders.zone[self.judged]).tolist()
        ends = []
        curves = market.plain.curves
        for way, start in ((-1, grid.ceiling), (1, grid.floor)):
            supply = response.least_supply(way, market.open_states())
            farthest = [way * response.farthest_prices(supply, zone, start[self.periods], 6) for zone in zones]
            ends.append(way * np.max(farthest, axis=0))
        period = np.append(curves.owner % grid.periods, orders.period)
        price = np.append(curves.price, orders.price)
        price_grid = np.zeros((grid.periods, self.knot_count))
        for t, (low, high) in enumerate(zip(*ends, strict=True)):
            steps = np.unique(np.append(price[(period == t) & (price > low) & (price < high)], [low, high]))
            price_grid[t] = _spread(steps, self.knot_count)
        return price_grid


def _spread(steps: Floats, count: int) -> Floats:
    """Knots that stand close where there are many steps, and leave no wide space among the few high prices."""
    if len(steps) <= count:
        return np.append(steps, steps[-1] + np.arange(1, count - len(steps) + 1))  # no two knots may be equal
    mantissa, exponent = np.frexp(1 + (steps - np.median(steps)).clip(0) / USUAL_SPREAD)
    height = 0.69 * (exponent + 2 * mantissa - 2)  # about the logarithm
    place = np.arange(len(steps)) / len(steps) + height / 3
    chosen = place.searchsorted(np.linspace(0, place[-1], count)).clip(max=len(steps) - 1)
    rank = np.arange(count)
    return steps[np.minimum.accumulate((chosen - rank)[::-1])[::-1].clip(0) + rank]
