"""A ladder of prices for each period, with what every curve and complex order does on each rung."""

import numpy as np

from solver.case import Floats, Ints
from solver.search.bounds.price_response import PriceResponse, Supply

RUNGS = 64
USUAL_SPREAD = 30.0  # EUR/MWh


class Ladder:
    """Tables end in the axes period and rung. Their first axis is the zone or the order."""

    def __init__(self, response: PriceResponse) -> None:
        self.market = market = response.market
        orders, grid = market.complex, market.grid
        self.judged = orders.optional & (orders.sign > 0)
        self.periods = np.arange(grid.periods)
        self.prices = self._prices(response)
        self.slot, rungs = orders.owner * grid.periods + orders.period, self.prices[orders.period]
        self.reached = (rungs < orders.price[:, None]).sum(axis=1)
        self._passed = (rungs <= orders.price[:, None]).sum(axis=1)
        nodes, prices = np.repeat(np.arange(grid.nodes), RUNGS), np.tile(self.prices.ravel(), len(grid.zones))
        self.surplus, below_mw, above_mw = (
            part.reshape(-1, grid.periods, RUNGS) for part in market.book.curves.at(nodes, prices)
        )
        self.curves_mw = {1: above_mw, -1: below_mw}
        offered_mw = orders.quantity_mw * ~orders.stop * ~orders.has_gradient[orders.owner]
        self.offer_mw = self._by_order(self.reached, offered_mw)
        self.offer_cost = self._by_order(self.reached, offered_mw * orders.price)
        self.income = self._best_income(rungs)

    def supply_mw(self, supply: Supply) -> Floats:
        """Way x the whole net supply just beyond each rung."""
        rung = self.reached if supply.way > 0 else self._passed
        steps_mw = self.by_zone(rung, self.market.complex.quantity_mw * supply.plain)
        return supply.way * (self.curves_mw[supply.way] + steps_mw) + supply.fixed_mw[:, :, None]

    def by_zone(self, rung: Ints, values: Floats) -> Floats:
        return self._running(self.market.complex.node, self.market.grid.nodes, rung, values)

    def _by_order(self, rung: Ints, values: Floats) -> Floats:
        return self._running(self.slot, self.market.complex.count * len(self.periods), rung, values)

    def _running(self, place: Ints, places: int, rung: Ints, values: Floats) -> Floats:
        """The total of a value of the sub-orders, each counted from its rung on."""
        added = np.bincount(place * (RUNGS + 1) + rung, values, places * (RUNGS + 1))
        return added.reshape(-1, len(self.periods), RUNGS + 1).cumsum(axis=2, dtype=np.float64)[:, :, :-1]

    def _best_income(self, rungs: Floats) -> Floats:
        """The most that each order earns at any price above the rung before, and up to this one."""
        orders, reached, slot = self.market.complex, self.reached, self.slot
        free = (orders.scalable | orders.has_gradient)[orders.owner]
        paying = np.where(free, (rungs <= orders.unit_cost[:, None]).sum(axis=1), self._passed)
        earning = np.where(free | (orders.price < orders.unit_cost), paying, reached)
        income = self.prices * self._by_order(earning, orders.quantity_mw)
        income -= self._by_order(earning, orders.quantity_mw * orders.unit_cost)
        # Below its variable term, an order does best just before a sub-order comes in.
        ahead_mw = np.cumsum(orders.quantity_mw) - orders.quantity_mw
        before = (orders.price - orders.unit_cost) * (ahead_mw - ahead_mw[slot.searchsorted(slot)])
        within = ~free & (reached < RUNGS) & (orders.price >= rungs[:, 0])
        np.maximum.at(income, (orders.owner[within], orders.period[within], reached[within]), before[within])
        return income

    def _prices(self, response: PriceResponse) -> Floats:
        """By period: prices from the lowest possible to the highest, at the book's own steps where it can."""
        market, grid, orders = self.market, self.market.grid, self.market.complex
        zones, ends, curves = np.unique(orders.zone[self.judged]).tolist(), [], market.book.curves
        for way, start in ((-1, grid.ceiling), (1, grid.floor)):
            supply = response.least_supply(way, market.open_states())
            farthest = [way * response.farthest_prices(supply, zone, start[self.periods], 6) for zone in zones]
            ends.append(way * np.max(farthest, axis=0))
        period = np.append(curves.owner % grid.periods, orders.period)
        price, ladder = np.append(curves.price, orders.price), np.zeros((grid.periods, RUNGS))
        for t, (low, high) in enumerate(zip(*ends, strict=True)):
            steps = np.unique(np.append(price[(period == t) & (price > low) & (price < high)], [low, high]))
            ladder[t] = _spread(steps)
        return ladder


def _spread(steps: Floats) -> Floats:
    """Rungs that stand close where there are many steps, and leave no wide gap among the few high prices."""
    if len(steps) <= RUNGS:
        return np.append(steps, steps[-1] + np.arange(1, RUNGS - len(steps) + 1))  # no two rungs may be equal
    height = np.log1p((steps - np.median(steps)).clip(0) / USUAL_SPREAD)
    place = np.arange(len(steps)) / len(steps) + height / 3
    chosen = place.searchsorted(np.linspace(0, place[-1], RUNGS)).clip(max=len(steps) - 1)
    rank = np.arange(RUNGS)
    return steps[np.minimum.accumulate((chosen - rank)[::-1])[::-1].clip(0) + rank]
