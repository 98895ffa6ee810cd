"""Rule 1: each plain order is accepted as its price says."""

from collections.abc import Iterator

import numpy as np

from solver.case import Floats
from solver.verify.outcome import Outcome
from solver.verify.violation import TOLERANCE_MW, TOLERANCE_PRICE, Violation, number, where


def check_orders(outcome: Outcome) -> Iterator[Violation]:
    orders = outcome.case.orders
    taken_mw = outcome.taken_mw
    first = orders.period - 1
    price = outcome.prices[orders.zone, first]
    price[orders.pun] = outcome.pun_prices[first[orders.pun]]
    long = np.flatnonzero(orders.span > 1)

    def mean_over_span(table: Floats) -> Floats:
        sums = np.pad(np.cumsum(table, axis=1), ((0, 0), (1, 0)))
        zone = orders.zone[long]
        start = first[long]
        span = orders.span[long]
        return np.asarray((sums[zone, start + span] - sums[zone, start]) / span)

    price[long] = mean_over_span(outcome.prices)
    margin = orders.sign * (price - orders.price)
    width = np.abs(orders.price_full - orders.price)
    sloped = width > 0
    width = np.where(sloped, np.maximum(width, 1e-12), 1.0)
    least = np.where(sloped, np.clip((margin - TOLERANCE_PRICE) / width, 0, 1), margin > TOLERANCE_PRICE)
    most = np.where(sloped, np.clip((margin + TOLERANCE_PRICE) / width, 0, 1), margin >= -TOLERANCE_PRICE)
    least[long[mean_over_span(outcome.at_limit.astype(float)) > 0]] = 0  # a clipped price may leave it rejected
    least_mw = least * orders.quantity_mw
    most_mw = most * orders.quantity_mw
    for i in where((taken_mw < least_mw - TOLERANCE_MW) | (taken_mw > most_mw + TOLERANCE_MW)):
        bound = f"at least {number(least_mw[i])}" if taken_mw[i] < least_mw[i] else f"at most {number(most_mw[i])}"
        judge = "a mean price" if orders.span[i] > 1 else "a price"
        if orders.pun[i]:
            judge = "a PUN"
        yield Violation(
            "4-pun" if orders.pun[i] else "1-orders",
            f"order {orders.ids[i]!r}, a {'sell' if orders.sign[i] > 0 else 'buy'} of {number(orders.quantity_mw[i])} "
            f"MW at {number(orders.price[i])} in period {orders.period[i]}, has {number(taken_mw[i])} MW accepted, "
            f"but at {judge} of {number(price[i])} it must have {bound}",
        )
