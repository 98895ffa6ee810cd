"""Orders whose slope is so steep that no floating-point price tells their fill. A record lists those one by one."""

import math

import numpy as np

from solver.case import Floats
from solver.clearing.tie_breaks.volumes import Steps
from solver.model.market import Market
from solver.model.orders.plain import PlainOrders


def steep_fills_mw(plain: PlainOrders, supply_mw: Floats) -> Floats:
    """For `plain.steep`, from each curve's net supply."""
    orders = plain.orders
    curves = plain.curves
    steep = plain.steep
    if not len(steep):
        return np.zeros(0)
    curve = plain.order_curve[steep]
    sign = orders.sign[steep]
    price = orders.price[steep]
    point, fall, _ = curves.place_of(curves.all, supply_mw)
    # The difference of two close prices is exact, so it comes before the fall.
    margin = sign * ((curves.price[point[curve]] - price) - fall[curve])
    width = np.abs(orders.price_full[steep] - price)
    on_slope = margin.clip(0, width) / np.where(width > 0, width, 1.0)

    steps = Steps.at(plain, curves.price[point] - fall)
    at_the_money = steps.shares(supply_mw)[(sign > 0).astype(np.int64), curve]
    on_step = np.where(steps.price[curve] == price, at_the_money, margin > 0)
    return np.asarray(np.where(width > 0, on_slope, on_step) * orders.quantity_mw[steep])


def flattening_gain(market: Market, fills_mw: Floats) -> float:
    """The welfare, in EUR an hour, that the program adds by taking narrow slopes for steps."""
    written = market.case.orders
    steep = market.plain.steep
    width = np.abs(written.price_full[steep] - market.plain.orders.price_full[steep])
    return math.fsum(width * written.span[steep] * fills_mw * (fills_mw / market.plain.orders.quantity_mw[steep]) / 2)
