"""Rule 8.1: among the prices that fit a clearing, those nearest to the middles of the zones' own ranges."""

from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse

from solver.case import Bools, Floats
from solver.reference.conditions import BEYOND, SLACK, Conditions, Freedom, own_ranges
from solver.reference.market import Market
from solver.reference.program import AT_BOUND
from solver.reference.welfare import Clearing


class Prices(NamedTuple):
    by_cell: Floats
    pun: Floats  # by period
    margins: Floats  # what one more unit of each column would earn; for a total, its shadow price
    is_clipped: bool  # some price stands for one beyond its limit


def fit_prices(market: Market, clearing: Clearing) -> Prices | None:
    """Rounding only matters where the prices that ignore it fail. They then move as little as it needs."""
    freedom = Freedom(own_ranges(market, clearing.x), market.may_clip, turns(market, clearing.x))
    prices = nearest_prices(market, clearing, freedom)
    if prices and market.case.rules.check_published_prices:
        return nearest_prices(market, clearing, freedom, prices.by_cell)
    return prices


def nearest_prices(
    market: Market, clearing: Clearing, freedom: Freedom, unrounded: Floats | None = None
) -> Prices | None:
    """A mixed-integer problem finds whether any prices fit. With its integers fixed, rule 8 chooses among them."""
    minimise = market.solver.minimise
    fixed = _with_integers_fixed(market, clearing, freedom, unrounded)
    if fixed is None or not minimise(fixed.overshoot, fixed.constraints):
        return None
    overshoot = fixed.overshoot.value
    rules = [*fixed.constraints, fixed.overshoot <= overshoot + 100 * SLACK if overshoot > SLACK else fixed.beyond == 0]
    least_imbalances = []
    if fixed.imbalances and minimise(cp.norm1(cp.hstack(fixed.imbalances)), rules):
        least_imbalances = [cp.abs(imbalance) <= abs(imbalance.value) + 10 * SLACK for imbalance in fixed.imbalances]
    rules += least_imbalances
    middles = middles_of(market, clearing.x)
    for cells in freedom.turns:
        # The squared distance, less its constant part. As a sum of squares it gains variables, on which HiGHS fails.
        squares = cp.quad_form(fixed.price, sparse.diags_array(1.0 * cells).tocsc(), assume_PSD=True)
        if not minimise(squares - 2 * (middles * cells) @ fixed.price, rules):
            return None
        rules.append(cp.abs(fixed.price[cells] - fixed.price.value[cells]) <= 10 * SLACK)
    return with_smallest_shadow_prices(fixed, fixed.price.value, least_imbalances)


def with_smallest_shadow_prices(conditions: Conditions, price: Floats, rules: list[Any]) -> Prices | None:
    market = conditions.market
    cost = conditions.overshoot + cp.norm1(conditions.dual) + BEYOND * cp.norm_inf(conditions.price - price)
    if not market.solver.minimise(cost, conditions.constraints + rules):
        return None
    pun = conditions.pun.value if market.pun_queues else np.zeros(market.case.periods)
    is_clipped = bool(conditions.overshoot.value > 10 * SLACK)
    return Prices(price.clip(market.floor, market.ceiling), pun, conditions.margins.value, is_clipped)


def _with_integers_fixed(
    market: Market, clearing: Clearing, freedom: Freedom, unrounded: Floats | None
) -> Conditions | None:
    rounded = unrounded is not None
    free = Conditions(market, clearing, freedom, rounded=rounded)
    if not free.integers:
        return free
    cost = cp.sum(free.at_floor + free.at_ceiling) + free.overshoot
    if rounded:
        cost += cp.norm1(free.price - unrounded)
    if not market.solver.minimise(cost, free.constraints):
        return None
    integers = (np.round(variable.value) for variable in free.integers)
    return Conditions(market, clearing, freedom, rounded=rounded, integers=integers)


def middles_of(market: Market, x: Floats) -> Floats:
    """By cell. A hub has no range, and its price is the smallest that fits."""
    return np.asarray(np.where(market.is_hub, 0, own_ranges(market, x)).mean(axis=0))


def turns(market: Market, x: Floats) -> list[Bools]:
    """The cells whose prices are chosen together: where plain orders trade, then the other zones, then the hubs."""
    orders = market.case.orders
    traded = np.flatnonzero((x[: len(orders)] > AT_BOUND) & ~orders.pun)
    trades = abs(market.program.injections[:, traded]).sum(axis=1) > 0
    return [cells for cells in (trades, ~trades & ~market.is_hub, market.is_hub) if cells.any()]
