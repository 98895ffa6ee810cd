"""Let a rejected order in, by rejecting the orders that would spoil its prices at the least cost."""

from collections import Counter

import numpy as np

from solver.case import Bools, Floats, Ints
from solver.clearing.selection import Solution
from solver.model.market import Market
from solver.model.relaxation import Point
from solver.model.states import OFF, ON, OPEN, States
from solver.search.heuristics.sensitivity import Sensitivity
from solver.work import NumericalFailure, Work

OVERSHOOT, LEAST_RISE = 1.15, 0.02  # a share, and EUR/MWh
CLEAR_LOSS = 1e-4  # EUR/MWh
HOPE = 0.5  # the share of its gain by which an order's estimate may be too low
MOST_ESTIMATES = 200
MOST_FAILURES = 4
LEAST_SHARE_OF_GAP = 0.002
LARGE_SHARE = 0.5  # of the newcomer's energy: such blocks are not given up without comparing the cost


class Newcomers:
    """The rejected orders that are still worth a try against the best solution."""

    def __init__(self, market: Market, work: Work) -> None:
        self.market, self.work = market, work
        self._best: Solution | None = None
        self._waiting: list[int] = []
        self._failures: Counter[int] = Counter()
        self._failed_in_a_row = 0

    def take(self, best: Solution, gap: float, count: int) -> list[int]:
        if best is not self._best:
            self._best, self._waiting, self._failed_in_a_row = best, [], 0
            try:
                promising = _worth_trying(self.market, best, LEAST_SHARE_OF_GAP * gap, self.work)
                self._waiting = sorted(promising, key=self._failures.__getitem__)
            except NumericalFailure:
                self.work.fallbacks += 1
        if self._failed_in_a_row >= MOST_FAILURES:
            return []
        taken, self._waiting = self._waiting[:count], self._waiting[count:]
        return taken

    def note(self, binaries: list[int], found: list[Solution | None]) -> None:
        self._failed_in_a_row += 1  # until a new best solution says otherwise
        self._failures.update(binary for binary, solution in zip(binaries, found, strict=True) if solution is None)


def _worth_trying(market: Market, solution: Solution, least_gain: float, work: Work) -> list[int]:
    """The rejected orders that may be worth more than their support costs, the most promising first."""
    rejected, movable = solution.states[: market.order_binary_count] == OFF, _movable(market)
    rejected &= movable & ((market.twin < 0) | ~rejected[market.twin])
    rejected[market.of_blocks] &= market.blocks.alone & (market.blocks.margins(solution.prices.clipped) > 0)
    if not rejected.any():
        return []
    near, promise = Sensitivity(market, solution.prices.allocation), {}
    wanted = np.flatnonzero(rejected & (near.surplus > least_gain))
    for binary in wanted[np.argsort(-near.surplus[wanted], kind="stable")][:MOST_ESTIMATES].tolist():
        work.check()
        effect = near.effects_on(binary)
        gain, shortfall = near.surplus[binary] - effect[binary] / 2, effect[binary] - near.excess[binary]
        cost = _remedy(near, binary, effect, shortfall, movable)[0] if shortfall > 0 else 0.0
        if (1 + HOPE) * gain - cost > least_gain:
            promise[binary] = gain - cost
    return sorted(promise, key=lambda binary: -promise[binary])


def admitting(market: Market, solution: Solution, binary: int) -> States:
    """The solution with one more order. Blocks are open again, unless rejected in the money, or large and accepted."""
    states, blocks, own = market.open_states(), market.blocks, solution.states[market.of_blocks]
    size_mw = blocks.size_mw[binary] if binary < blocks.count else np.inf
    large = blocks.alone & (blocks.size_mw >= LARGE_SHARE * size_mw)
    kept = np.where(own == ON, large, blocks.margins(solution.prices.clipped) > 0)
    states[market.of_blocks][kept] = own[kept]
    states[market.of_complex], states[binary] = solution.states[market.of_complex], ON
    return states


def to_reject(market: Market, point: Point, states: States, favoured: int) -> Ints:
    """For the order that is held in at the worst loss: what to reject for its sake, or else itself."""
    orders, prices, states = market.complex, point.duals[: market.grid.cells], states[: market.order_binary_count]
    power_mw = point.x[orders.columns]
    margin = np.append(market.blocks.margins(prices), orders.excess_income(prices, power_mw))
    margin[market.of_complex] /= orders.total(power_mw).clip(1.0)
    movable = _movable(market)
    loss = -margin * (movable & (states == ON))
    if loss[worst := int(np.argmax(loss))] <= CLEAR_LOSS:
        return np.zeros(0, dtype=np.int64)
    near, movable = Sensitivity(market, point), movable & (states != OFF)
    movable[[worst, favoured]], effect = False, near.effects_on(worst)
    cost, rejected = _remedy(near, worst, effect, -near.excess[worst], movable)
    cheaper = worst != favoured and near.surplus[worst] + effect[worst] / 2 <= cost
    return np.array([worst]) if cheaper or cost == np.inf else rejected


def _remedy(near: Sensitivity, binary: int, effect: Floats, shortfall: float, movable: Bools) -> tuple[float, Ints]:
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


def _movable(market: Market) -> Bools:
    movable = market.open_states()[: market.order_binary_count] == OPEN
    movable[market.blocks.parent] = False
    return movable
