"""What it costs, at least, to let a selling complex order meet its income condition.

Its prices must rise until the income is met. They can rise only as far as the open switches allow, and a higher
price draws in dearer supply, which loses welfare against the dual bound. Each period gets a ladder of prices, with
the order's best income and the least loss on each rung. A multiplier on the income then gives a lower bound.
"""

import numpy as np

from solver.case import Bools, Floats, Ints
from solver.model.states import OFF, ON, OPEN, States
from solver.search.price_response import FEW_ZONES, SAFE_MW, SURE_LOSS, PriceResponse, Supply

RUNGS = 64
TRIALS = 6


class IncomeBounds:
    def __init__(self, response: PriceResponse) -> None:
        self.response, market = response, response.market
        self.market, orders, grid = market, market.complex, market.grid
        self.judged = orders.optional & (orders.sign > 0)
        self._periods = np.arange(grid.periods)
        self.ladder = self._ladder()
        shape = orders.count, grid.periods, RUNGS
        ladder, slot = self.ladder[orders.period], orders.owner * grid.periods + orders.period

        def running_mw(rung: Ints, power_mw: Floats) -> Floats:
            added_mw = np.bincount(slot * (RUNGS + 1) + rung, power_mw, shape[0] * shape[1] * (RUNGS + 1))
            return added_mw.reshape(*shape[:2], -1).cumsum(axis=2)[:, :, :-1]

        reached, passed = (ladder < orders.price[:, None]).sum(axis=1), (ladder <= orders.price[:, None]).sum(axis=1)
        self._reached, self._passed, gradient = reached, passed, orders.has_gradient[orders.owner]
        nodes, rungs = np.repeat(np.arange(grid.nodes), RUNGS), np.tile(self.ladder.ravel(), len(grid.zones))
        self._surplus, least_mw, most_mw = (
            part.reshape(-1, *shape[1:]) for part in market.book.curves.at(nodes, rungs)
        )
        self._curves_mw = {1: most_mw, -1: least_mw}
        self._offer_mw = running_mw(reached, orders.quantity_mw * ~orders.stop * ~gradient)
        # The most that each order earns at any price above the rung before, and up to this one.
        free = orders.scalable[orders.owner] | gradient
        paying = np.where(free, (ladder <= orders.unit_cost[:, None]).sum(axis=1), passed)
        earning = np.where(free | (orders.price < orders.unit_cost), paying, reached)
        self._income = self.ladder * running_mw(earning, orders.quantity_mw)
        self._income -= running_mw(earning, orders.quantity_mw * orders.unit_cost)
        # Below its variable term, an order does best just before a sub-order comes in.
        ahead_mw = np.cumsum(orders.quantity_mw) - orders.quantity_mw
        before = (orders.price - orders.unit_cost) * (ahead_mw - ahead_mw[slot.searchsorted(slot)])
        within = ~free & (reached < RUNGS) & (orders.price >= ladder[:, 0])
        np.maximum.at(self._income, (orders.owner[within], orders.period[within], reached[within]), before[within])
        self._needed = orders.fixed_cost - SURE_LOSS * orders.total(orders.quantity_mw)

    def _ladder(self) -> Floats:
        """By period: prices from the lowest possible to the highest, at the book's own steps where it can."""
        market, response, grid, orders = self.market, self.response, self.market.grid, self.market.complex
        zones, ends, curves = np.unique(orders.zone[self.judged]).tolist(), [], market.book.curves
        for way, start in ((-1, grid.ceiling), (1, grid.floor)):
            supply = response.least_supply(way, market.open_states())
            farthest = [way * response.farthest_prices(supply, zone, start[self._periods], 6) for zone in zones]
            ends.append(way * np.max(farthest, axis=0))
        period = np.append(curves.owner % grid.periods, orders.period)
        price, ladder = np.append(curves.price, orders.price), np.zeros((grid.periods, RUNGS))
        for t, (low, high) in enumerate(zip(*ends, strict=True)):
            steps = np.unique(np.append(price[(period == t) & (price > low) & (price < high)], [low, high]))
            steps = np.append(steps, high + np.arange(1, RUNGS - len(steps) + 1))  # no two rungs may be equal
            ladder[t] = steps[np.linspace(0, len(steps) - 1, RUNGS).round().astype(np.int64)]
        return ladder

    def costs(self, states: States, prices: Floats, asked: Bools) -> Floats:
        """By order: by how much a selection that activates it stays below the dual bound at `prices`, at least."""
        response, orders, periods, ladder = self.response, self.market.complex, self._periods, self.ladder
        least, most = response.least_supply(1, states), response.least_supply(-1, states)
        least_mw = self._curves_mw[1] + self._added_mw(least, self._reached)
        most_mw = (-self._curves_mw[-1] + self._added_mw(most, self._passed))[:, :, ::-1]
        own = states[self.market.of_complex]
        losses = self._losses(least.plain & (orders.stop | (own == ON)[orders.owner]), prices)
        waiting, costs = self.judged & (own == OPEN), np.zeros(orders.count)
        for zone in np.unique(orders.zone[self.judged & (own != OFF)]).tolist():
            here = self.judged & (orders.zone == zone)
            spare_mw = response.spare_mw(1, zone, periods, ladder, least_mw)
            # By period: the rungs below `bottom` are surely passed.
            bottom = ((response.spare_mw(-1, zone, periods, ladder[:, ::-1], most_mw) > 0).sum(axis=1) - 1).clip(0)
            if (active := here & (own == ON)).any():
                costs[self._ruinous(zone, active, waiting, bottom, spare_mw, least_mw)] = np.inf
            if len(some := np.flatnonzero(here & asked & (costs < np.inf))):
                top = _top_rungs(spare_mw + self._offer_mw[some] * waiting[some, None, None])
                rungs = bottom[:, None] + np.arange(max(1, (top - bottom).max() + 1))
                place = periods[:, None], rungs.clip(max=RUNGS - 1)
                loss = np.where(rungs <= top[:, :, None], self._least_loss(zone, losses, least_mw)[place], np.inf)
                costs[some] = _least_cost(loss, self._income[some][:, place[0], place[1]], self._needed[some])
        return costs

    def _added_mw(self, supply: Supply, rung: Ints) -> Floats:
        """By zone, period and rung: way x what blocks and sub-orders add to the curves."""
        steps_mw = self._by_rung(rung, self.market.complex.quantity_mw * supply.plain)
        return supply.way * steps_mw + supply.fixed_mw[:, :, None]

    def _by_rung(self, rung: Ints, values: Floats) -> Floats:
        """The running total of a value of the sub-orders, by zone, period and rung."""
        grid = self.market.grid
        added = np.bincount(self.market.complex.node * (RUNGS + 1) + rung, values, grid.nodes * (RUNGS + 1))
        return added.reshape(-1, grid.periods, RUNGS + 1).cumsum(axis=2, dtype=np.float64)[:, :, :-1]

    def _ruinous(
        self, zone: int, active: Bools, waiting: Bools, bottom: Ints, spare_mw: Floats, least_mw: Floats
    ) -> Bools:
        """The waiting orders whose supply would leave an active order of a zone short."""
        orders, periods = self.market.complex, self._periods
        best = np.maximum.accumulate(
            np.where(np.arange(RUNGS) < bottom[:, None], -np.inf, self._income[active]), axis=2
        )
        ruinous = np.zeros(orders.count, dtype=bool)
        for other in np.unique(orders.zone[waiting]).tolist() if len(least_mw) <= FEW_ZONES else [zone]:
            some = waiting & (orders.zone == other)
            if other == zone:
                top = _top_rungs(spare_mw + self._offer_mw[some])
            else:
                top = _top_rungs(self.response.spare_with_mw(zone, other, periods, least_mw, self._offer_mw[some]))
            ruinous[some] = (best[:, periods, np.maximum(top, bottom)].sum(axis=2) < self._needed[active, None]).any(
                axis=0
            )
        return ruinous

    def _losses(self, plain: Bools, prices: Floats) -> Floats:
        """By zone, period and rung: the cost, beyond `prices`, of the supply that any price above the rung draws in."""
        orders, curves, shape = self.market.complex, self.market.book.curves, (-1, len(self._periods), 1)
        rise = self.ladder - prices.reshape(shape)
        surplus = curves.at(np.arange(len(prices)), prices)[0].reshape(shape)
        loss = (surplus - self._surplus + self._curves_mw[1] * rise).clip(0) * (rise > 0)
        dearer = (orders.price - prices[orders.node]).clip(0) * orders.quantity_mw
        return np.asarray(loss + self._by_rung(self._reached, dearer * (plain & ~self.response.forced)))

    def _least_loss(self, zone: int, losses: Floats, least_mw: Floats) -> Floats:
        """Above a rung stands a whole set of zones, which is short there even when it imports all that it can."""
        response, loss = self.response, losses[zone]
        if len(losses) <= FEW_ZONES:
            sets = np.flatnonzero(response.members[zone])
            short = response.totals_mw(1, self._periods, least_mw, sets) <= SAFE_MW
            loss = np.where(short, np.tensordot(response.members[:, sets].T, losses, 1), np.inf).min(axis=0)
        return np.hstack([np.zeros((len(loss), 1)), loss[:, :-1]])


def _top_rungs(spare_mw: Floats) -> Ints:
    """The first rung that the price cannot pass."""
    return np.asarray((spare_mw[..., :-1] <= 0).sum(axis=-1))


def _least_cost(loss: Floats, income: Floats, needed: Floats) -> Floats:
    """For any m >= 0, the cost is at least m x needed + the sum over periods of the least (loss - m x income)."""
    cost = np.where(np.where(loss < np.inf, income, -np.inf).max(axis=2).sum(axis=1) < needed, np.inf, 0.0)
    left = np.flatnonzero(cost == 0)
    loss, income, needed = loss[left], income[left], needed[left]
    low, high = np.full(len(left), np.log(0.05)), np.full(len(left), np.log(500.0))
    first = np.arange(loss.shape[0] * loss.shape[1]).reshape(loss.shape[:2]) * loss.shape[2]
    for _ in range(TRIALS if len(left) else 0):
        middle = (low + high) / 2
        net = loss - np.exp(middle)[:, None, None] * income
        chosen = first + net.argmin(axis=2)
        cost[left] = np.maximum(cost[left], np.exp(middle) * needed + net.take(chosen).sum(axis=1))
        enough = income.take(chosen).sum(axis=1) >= needed
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return cost
