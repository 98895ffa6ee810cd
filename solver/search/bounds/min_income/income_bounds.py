"""What it costs, at least, to let a selling complex order meet its income condition.

Its prices must rise until the income is met. They can rise only as far as the open binaries allow, and a higher
price loses welfare against the dual bound. Each period gets a grid of prices, with the order's best income and the
least loss at each knot. A multiplier on the income then gives a lower bound.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from solver.case import Bools, Floats, Ints
from solver.model.states import OFF, ON, OPEN, States
from solver.search.bounds.min_income.move_costs import MoveCosts
from solver.search.bounds.min_income.price_grid import PriceGrid
from solver.search.bounds.price_response import FEW_ZONES, PriceResponse
from solver.tolerances import SURE_LOSS

TRIALS = 5
CLOSE = 0.97
MOST_RANKS_REFINED = 24


class _Claims(NamedTuple):
    """Some orders of one zone. The tables are by order, period and knot, and the losses endless out of reach."""

    orders: Ints
    needed: Floats
    income: Floats
    own: Floats  # besides the cost of every order that is switched off
    whole: Floats  # with the orders that must give way
    at_once: Floats  # by period and knot: what that price alone costs
    as_first: Callable[[int, Ints], Floats]  # the loss for one of them, besides the cost of some that are off


class IncomeCosts:
    """By how much selections stay below the dual bound, at least."""

    def __init__(self, ruinous: Bools, claims: list[_Claims], off: Floats) -> None:
        self._ruinous = ruinous
        self._claims = claims
        self._off = off
        self._losses_as_first: dict[tuple[int, ...], Floats] = {}

    def within(self, budget: float, rounds: int) -> tuple[Floats, float]:
        """The cost of activating each order, and that of the best choice among them. Neither exceeds the budget.

        A selection either has a price that alone costs more than the budget, or meets its incomes without one. A
        lower budget rules out more prices, so further rounds look for the one at which both cost the same.
        """
        by_order = np.zeros(len(self._off))
        least = 0.0
        highest = budget
        for _ in range(rounds):
            whole, found = self._without_prices_above(budget, MOST_RANKS_REFINED if rounds > 1 else 0)
            by_order = np.maximum(by_order, whole.clip(max=budget))
            least = max(least, min(found, budget))
            highest = min(highest, max(found, budget))
            if not 0 < least < CLOSE * highest < np.inf:
                break
            budget = (least + highest) / 2
        return by_order, least

    def _without_prices_above(self, budget: float, refinements: int) -> tuple[Floats, float]:
        costs = np.zeros((2, len(self._off)))
        for claims in self._claims:
            beyond = np.where(claims.at_once > budget, np.inf, 0.0)
            for cost, loss in zip(costs, (claims.own, claims.whole), strict=True):
                cost[claims.orders] = _least_cost(loss + beyond, claims.income, claims.needed)
        costs[:, self._ruinous] = np.inf
        # One rise in prices may serve many orders. Only the dearest active one pays, and all dearer ones are off.
        dearest = costs.max(axis=0)
        ranked = np.argsort(-dearest, kind="stable")
        before = np.append(0.0, np.cumsum(self._off[ranked]))
        by_rank = np.maximum(np.append(dearest[ranked], 0.0), np.append(costs[0, ranked], 0.0) + before)
        refined = {len(ranked)}
        for _ in range(refinements):
            rank = int(np.argmin(by_rank))
            if rank in refined or by_rank[rank] >= budget:
                break
            refined.add(rank)
            by_rank[rank] = max(by_rank[rank], before[rank] + self._cost_as_first(ranked[rank], ranked[:rank], budget))
        return dearest, float(by_rank.min())

    def _cost_as_first(self, order: int, off: Ints, budget: float) -> float:
        """With what the orders after it in the ranking lose."""
        for claims in self._claims:
            for row in np.flatnonzero(claims.orders == order).tolist():
                key = order, *sorted(off)
                if key not in self._losses_as_first:
                    self._losses_as_first[key] = np.maximum(claims.own[row], claims.as_first(order, off))
                loss = np.where(claims.at_once > budget, np.inf, self._losses_as_first[key])
                return float(_least_cost(loss[None], claims.income[[row]], claims.needed[[row]])[0])
        return 0.0


class IncomeBounds:
    def __init__(self, response: PriceResponse, knot_count: int) -> None:
        self.response = response
        self.market = response.market
        self.price_grid = PriceGrid(response, knot_count)
        orders = self.market.complex
        self.judged = self.price_grid.judged
        self._needed = orders.fixed_cost - SURE_LOSS * orders.total(orders.quantity_mw)

    def costs(self, states: States, prices: Floats, asked: Bools, by_state: Floats) -> IncomeCosts:
        """Against the dual bound at `prices`, by which the open binaries' states cost `by_state`."""
        response = self.response
        price_grid = self.price_grid
        orders = self.market.complex
        own = states[self.market.of_complex]
        block_costs = (by_state * (states == OPEN))[:, self.market.of_blocks]
        rises, falls = (
            MoveCosts(response, price_grid, response.least_supply(way, states), prices, block_costs, own)
            for way in (1, -1)
        )
        least_mw = rises.least_mw
        most_mw = falls.least_mw[:, :, ::-1]
        waiting = self.judged & (own == OPEN)
        ruinous = np.zeros(orders.count, dtype=bool)
        periods = price_grid.periods
        claims = []
        for zone in np.unique(orders.zone[self.judged & (own != OFF)]).tolist():
            here = self.judged & (orders.zone == zone)
            spare_mw = response.spare_mw(1, zone, periods, price_grid.prices, least_mw)
            # By period: the knots below `bottom` are surely passed.
            passed = response.spare_mw(-1, zone, periods, price_grid.prices[:, ::-1], most_mw) > 0
            bottom = (passed.sum(axis=1) - 1).clip(0)
            active = here & (own == ON)
            if active.any():
                ruinous |= self._ruinous(zone, active, waiting, bottom, spare_mw, least_mw)
            some = np.flatnonzero(here & asked & ~ruinous)
            if len(some):
                top = _top_knots(spare_mw + price_grid.offer_mw[some] * waiting[some, None, None])
                knots = bottom[:, None] + np.arange(max(1, (top - bottom).max() + 1))
                period = periods[:, None]
                knot = knots.clip(max=price_grid.knot_count - 1)
                income = price_grid.income[some[:, None, None], period, knot]
                reachable = knots <= top[:, :, None]
                fall = falls.own(zone) if block_costs.any() else 0.0
                own_loss, whole_loss = (
                    np.where(reachable, np.maximum(loss, fall)[period, knot], np.inf)
                    for loss in (rises.own(zone), rises.whole(zone))
                )
                at_once = rises.at_once(zone)[period, knot]
                as_first = partial(_loss_as_first, rises, zone, knot)
                claims.append(_Claims(some, self._needed[some], income, own_loss, whole_loss, at_once, as_first))
        return IncomeCosts(ruinous, claims, np.where(own == ON, np.inf, by_state[OFF, self.market.of_complex]))

    def _ruinous(
        self, zone: int, active: Bools, waiting: Bools, bottom: Ints, spare_mw: Floats, least_mw: Floats
    ) -> Bools:
        """The waiting orders whose supply would leave an active order of a zone short."""
        orders = self.market.complex
        price_grid = self.price_grid
        periods = self.price_grid.periods
        best = np.maximum.accumulate(
            np.where(np.arange(price_grid.knot_count) < bottom[:, None], -np.inf, price_grid.income[active]), axis=2
        )
        ruinous = np.zeros(orders.count, dtype=bool)
        for other in np.unique(orders.zone[waiting]).tolist() if len(least_mw) <= FEW_ZONES else [zone]:
            some = waiting & (orders.zone == other)
            if other == zone:
                top = _top_knots(spare_mw + price_grid.offer_mw[some])
            else:
                top = _top_knots(self.response.spare_with_mw(zone, other, periods, least_mw, price_grid.offer_mw[some]))
            ruinous[some] = (best[:, periods, np.maximum(top, bottom)].sum(axis=2) < self._needed[active, None]).any(
                axis=0
            )
        return ruinous


def _loss_as_first(rises: MoveCosts, zone: int, knot: Ints, order: int, off: Ints) -> Floats:
    return np.take_along_axis(rises.as_first(zone, order, off), knot, axis=1)


def _top_knots(spare_mw: Floats) -> Ints:
    """The first knot that the price cannot pass."""
    return np.asarray((spare_mw[..., :-1] <= 0).sum(axis=-1))


def _least_cost(loss: Floats, income: Floats, needed: Floats) -> Floats:
    """For any m >= 0, the cost is at least m x needed + the sum over periods of the least (loss - m x income)."""
    cost = np.where(np.where(loss < np.inf, income, -np.inf).max(axis=2).sum(axis=1) < needed, np.inf, 0.0)
    left = np.flatnonzero(cost == 0)
    loss = loss[left]
    income = income[left]
    needed = needed[left]
    low = np.full(len(left), 0.05)
    high = np.full(len(left), 500.0)
    first = np.arange(loss.shape[0] * loss.shape[1]).reshape(loss.shape[:2]) * loss.shape[2]
    for _ in range(TRIALS if len(left) else 0):
        middle = np.sqrt(low * high)
        net = loss - middle[:, None, None] * income
        chosen = first + net.argmin(axis=2)
        cost[left] = np.maximum(cost[left], middle * needed + net.take(chosen).sum(axis=1))
        enough = income.take(chosen).sum(axis=1) >= needed
        low = np.where(enough, low, middle)
        high = np.where(enough, middle, high)
    return cost
