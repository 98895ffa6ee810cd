"""Each plain order's accepted power, from the margins of a record."""

import numpy as np

from solver.case import Case, Floats
from solver.record import AT_THE_PUN, Record
from solver.rounding import tidy
from solver.tolerances import SAME_PRICE


def limit_prices(case: Case) -> Floats:
    """By order: the price at which it would be price-taking."""
    limits = np.array([(zone.price_max, zone.price_min) for zone in case.zones], dtype=float)
    return np.asarray(limits[case.orders.zone, (case.orders.sign > 0).astype(np.int64)])


def plain_fills_mw(case: Case, record: Record) -> Floats:
    orders = case.orders
    spans = np.unique(np.append([margin[2] for margin in record.margins], orders.span[orders.span > 1]))
    spans = np.union1d(spans, [1])
    cutoffs = np.full((len(spans), len(case.zones), case.periods, 2, 2), np.nan)
    rank = {span: number for number, span in enumerate(spans.tolist())}
    for zone, period, span, side, price, share in record.margins:
        cutoffs[rank[span], case.zone_index[zone], period - 1, int(side == "sell")] = price, share
    cutoff, shares = cutoffs[spans.searchsorted(orders.span), orders.zone, orders.period - 1, (orders.sign + 1) // 2].T
    absent = np.isnan(cutoff)
    margin = orders.sign * (np.where(absent, limit_prices(case), cutoff) - orders.price)
    width = np.abs(orders.price_full - orders.price)
    stepped = np.select([margin != 0, absent], [margin > 0, 1.0], shares)
    accepted = np.divide(margin.clip(0, width), width, out=stepped, where=width > 0)
    if orders.pun.any():
        national = np.array(record.pun_prices, dtype=float)[orders.period - 1]
        accepted = np.where(orders.pun, orders.price - national > AT_THE_PUN, accepted)
    fills_mw = np.where(accepted == 1, orders.quantity_mw, tidy(accepted * orders.quantity_mw))
    if record.fills_mw:
        on_slope = (width > 0) & (np.abs(margin - width / 2) <= width / 2 + SAME_PRICE)
        for order in np.flatnonzero((orders.merit >= 0) | on_slope).tolist():
            fills_mw[order] = record.fills_mw.get(orders.ids[order], fills_mw[order])
    return fills_mw
