"""Rule 7, local matching: how much of each group of price takers the zone's own plain orders could serve."""

import numpy as np

from solver.case import Floats, Ints
from solver.model.orders.plain import PlainOrders
from solver.model.sums import sum_by


def unmatched_mw(plain: PlainOrders, with_spans: bool) -> Floats:
    """By group of price takers. Orders over the same periods meet first, and then spans meet single periods."""
    cells = plain.grid.cells
    curves = plain.curves
    zonal = np.setdiff1d(curves.all, plain.pun_curves)
    # A window is a span and its first cell. The first windows are the cells themselves.
    codes = np.append(plain.span[zonal] * cells + plain.cell[zonal], plain.taker_span * cells + plain.taker_cell)
    windows, window = np.unique(codes, return_inverse=True)
    of_curve = window[: len(zonal)]
    of_takers = window[len(zonal) :]
    count = len(windows)
    left_mw = np.zeros(len(of_takers))
    for sign, offered_mw in ((-1, curves.most_mw), (1, -curves.least_mw)):
        own = plain.taker_sign == sign
        wanted_mw = sum_by(of_takers, plain.taker_mw * own, count)
        wanted_mw -= sum_by(of_curve, offered_mw[zonal], count) + sum_by(of_takers, plain.taker_mw * ~own, count)
        if with_spans and (wanted_mw > 0).any():
            _match_spans(wanted_mw, windows[cells:] % cells, windows[cells:] // cells)
        left_mw[own] = wanted_mw[of_takers[own]].clip(0)
    return left_mw if with_spans else np.where(plain.taker_span == 1, left_mw, plain.taker_mw)


def _match_spans(wanted_mw: Floats, first: Ints, span: Ints) -> None:
    """`wanted_mw` is negative where offers are left over. A span trades one power, so its tightest period decides."""
    cells = len(wanted_mw) - len(first)
    for window, (cell, length) in enumerate(zip(first.tolist(), span.tolist(), strict=True), cells):
        way = np.sign(wanted_mw[window])
        singles_mw = wanted_mw[cell : cell + length]
        matched_mw = max(0.0, min(way * wanted_mw[window], (-way * singles_mw).min()))
        wanted_mw[window] -= way * matched_mw
        singles_mw += way * matched_mw
