"""Rule 8, after the prices: curtailment, volume, merit numbers and flows, each with what went before fixed."""

from collections.abc import Iterator
from typing import Any

import cvxpy as cp
import numpy as np

from solver.case import Floats
from solver.reference.market import Market
from solver.reference.prices import Prices
from solver.reference.program import Box, is_solved
from solver.reference.welfare import Clearing

AT_THE_MONEY = 2e-5  # EUR/MWh


def choose_among_equals(market: Market, clearing: Clearing, prices: Prices) -> Floats:
    program, orders, links = market.program, market.case.orders, market.network.links
    x, quantity_mw = clearing.x, program.box().high
    movable = (np.abs(prices.margins) <= AT_THE_MONEY) & (program.slope == 0)
    movable[[*market.blocks.values(), *np.flatnonzero(orders.pun)]] = False
    takers = np.flatnonzero(market.price_taking).tolist()
    steps = [k for k in [*range(len(orders)), *market.sub_orders.values()] if movable[k]]
    merits = [k for k in np.flatnonzero(orders.merit >= 0).tolist() if movable[k]]
    shared = _sharing(market, prices)
    low, high = (np.where(movable, bound, x) for bound in clearing.box)
    low[market.all_missed] = high[market.all_missed] = x[market.all_missed]
    low[[column for column, place in market.matching.items() if place in shared]] = -np.inf
    v = cp.Variable(len(x))
    rules = [program.equations @ (v - x) == 0, *_incomes(market, x, v, prices)]
    if prices.is_cut:  # margins then no longer say what a move does to welfare
        rules.append(program.gain @ (v - x) == 0)

    def settle(cost: Any, then_fixed: list[int], *more: Any) -> None:
        nonlocal x
        if is_solved(cost, [*rules, *more, *_inside(v, Box(low, high))]):
            x = np.asarray(v.value).clip(low, high)
        low[then_fixed] = high[then_fixed] = x[then_fixed]

    def rejection(columns: list[int]) -> Any:
        weight = np.abs(program.injections[:, columns]).sum(axis=0) / quantity_mw[columns]  # once for each period
        return cp.sum_squares(cp.multiply(np.sqrt(weight), quantity_mw[columns] - v[columns]))

    if (x[takers] < quantity_mw[takers]).any():
        sharers = {node for node, _ in shared}
        others = [terms for node, terms in enumerate(market.network.exports) if terms and node not in sharers]
        kept = [list(terms.values()) @ (v - x)[list(terms)] == 0 for terms in others]
        settle(-v[market.all_served], [market.all_served], *kept)
        settle(rejection(takers), [], *kept)
    held = [*takers, *(column for column, _ in market.served.values())]
    low[held] = high[held] = x[held]
    if steps:
        settle(rejection(steps), [k for k in steps if k not in merits])
    if merits:
        low[merits], high[merits] = clearing.box.low[merits], clearing.box.high[merits]
        turn = orders.merit[merits].argsort().argsort()
        totals = [
            (orders.period[merits] == t) & (orders.sign[merits] == s) for t in set(orders.period) for s in (1, -1)
        ]
        settle(turn @ v[merits], merits, np.array(totals, dtype=float) @ (v - x)[merits] == 0)
    if links:
        ways = [column for link in links for column in (link.forward, link.backward)]
        linear, square = np.repeat([(link.line.cost_linear, link.line.cost_quadratic) for link in links], 2, axis=0).T
        settle(linear @ v[ways] + cp.sum_squares(cp.multiply(np.sqrt(square), v[ways])), [])
    return x


def _sharing(market: Market, prices: Prices) -> set[tuple[int, int]]:
    """The nodes and sides that stand at the widest price limit, and share curtailment."""
    widest = {1: market.floor.min(), -1: market.ceiling.max()}
    return {
        (node, sign)
        for node, sign in market.served
        if market.case.zones[node // market.case.periods].shares_curtailment
        and abs(prices.by_node[node] - widest[sign]) <= AT_THE_MONEY
    }


def _incomes(market: Market, x: Floats, v: Any, prices: Prices) -> Iterator[Any]:
    paid = prices.by_node @ market.program.injections
    for order in market.case.complex_orders:
        if order.optional and not order.scalable and x[market.active[order.id]]:
            subs = [market.sub_orders[sub.id] for sub in order.orders]
            yield (paid[subs] - order.variable_term) @ v[subs] * market.case.period_hours >= order.fixed_term_eur - 1e-5


def _inside(v: Any, box: Box) -> Iterator[Any]:
    fixed = box.low == box.high
    below, above = np.isfinite(box.low) & ~fixed, np.isfinite(box.high) & ~fixed
    yield v[fixed] == box.low[fixed]
    if below.any():
        yield v[below] >= box.low[below]
    if above.any():
        yield v[above] <= box.high[above]
