"""What to reject, at the least cost, so that an order which is held in no longer loses. These are estimates."""

import numpy as np

from solver.case import Bools, Floats, Ints
from solver.model.market import Market
from solver.model.relaxation import Point
from solver.model.states import OFF, ON, OPEN, States
from solver.search.heuristics.sensitivity import Sensitivity

OVERSHOOT = 1.15
LEAST_RISE = 0.02  # EUR/MWh
LEAST_LOSS = 1e-4  # EUR/MWh


def to_reject(market: Market, point: Point, states: States, favoured: int) -> Ints:
    """For the order that is held in at the worst loss: what to reject for its sake, or else itself."""
    orders = market.complex
    prices = point.duals[: market.grid.cells]
    states = states[: market.order_binary_count]
    power_mw = point.x[orders.columns]
    margin = np.append(market.blocks.margins(prices), orders.excess_income(prices, power_mw))
    margin[market.of_complex] /= orders.total(power_mw).clip(1.0)
    movable = movable_orders(market)
    loss = -margin * (movable & (states == ON))
    worst = int(np.argmax(loss))
    if loss[worst] <= LEAST_LOSS:
        return np.zeros(0, dtype=np.int64)
    near = Sensitivity(market, point)
    movable = movable & (states != OFF)
    movable[[worst, favoured]] = False
    effect = near.effects_on(worst)
    cost, rejected = remedy(near, worst, effect, -near.excess[worst], movable)
    cheaper = worst != favoured and near.surplus[worst] + effect[worst] / 2 <= cost
    return np.array([worst]) if cheaper or cost == np.inf else rejected


def remedy(near: Sensitivity, binary: int, effect: Floats, shortfall: float, movable: Bools) -> tuple[float, Ints]:
    """The cost of making up a shortfall, and the rejections: the cheapest for their effect first."""
    needed = OVERSHOOT * shortfall + LEAST_RISE * near.size_mw[binary]
    helpers = np.flatnonzero(movable & near.accepted & (effect > 1e-3 * needed))
    # An order is taken to move its own price at least as it moves this one's, which makes a large one dear.
    cost = near.surplus[helpers].clip(0) + effect[helpers] ** 2 / (2 * max(effect[binary], 1e-9))
    gain = np.minimum(effect[helpers], needed)
    ranked = np.argsort(cost / gain, kind="stable")
    count = int(np.searchsorted(np.cumsum(gain[ranked]), needed * (1 - 1e-9)))
    if count == len(ranked):
        return np.inf, helpers
    # The last one need not be the best value: any will do that covers the rest.
    rest = ranked[count:][gain[ranked[count:]] >= needed * (1 - 2e-9) - gain[ranked[:count]].sum()]
    chosen = np.append(ranked[:count], rest[np.argmin(cost[rest])])
    # Blocks that the better prices would draw in must stay out.
    drawn = movable & ~near.accepted & (np.abs(near.surplus) < cost[ranked[count]] / gain[ranked[count]] * effect)
    return float(cost[chosen].sum()), np.append(helpers[chosen], np.flatnonzero(drawn[near.market.of_blocks]))


def movable_orders(market: Market) -> Bools:
    movable = market.open_states()[: market.order_binary_count] == OPEN
    movable[market.blocks.parent] = False
    return movable
