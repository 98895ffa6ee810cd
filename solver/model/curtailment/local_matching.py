"""Rule 7, local matching: how much of each group of price takers the zone's own plain orders could serve."""

import numpy as np

from solver.case import Floats, Ints
from solver.model.orders.book import Book
from solver.model.sums import sum_by


def unmatched_mw(book: Book, with_spans: bool) -> Floats:
    """By group of price takers. Orders over the same periods meet first, and then spans meet single periods."""
    nodes, curves = book.grid.nodes, book.curves
    plain = np.setdiff1d(curves.all, book.pun_curves)
    # A window is a span and its first node. The first windows are the nodes themselves.
    codes = np.append(book.span[plain] * nodes + book.node[plain], book.taker_span * nodes + book.taker_node)
    windows, window = np.unique(codes, return_inverse=True)
    of_curve, of_takers, count = window[: len(plain)], window[len(plain) :], len(windows)
    left_mw = np.zeros(len(of_takers))
    for sign, offered_mw in ((-1, curves.most_mw), (1, -curves.least_mw)):
        own = book.taker_sign == sign
        wanted_mw = sum_by(of_takers, book.taker_mw * own, count)
        wanted_mw -= sum_by(of_curve, offered_mw[plain], count) + sum_by(of_takers, book.taker_mw * ~own, count)
        if with_spans and (wanted_mw > 0).any():
            _match_spans(wanted_mw, windows[nodes:] % nodes, windows[nodes:] // nodes)
        left_mw[own] = wanted_mw[of_takers[own]].clip(0)
    return left_mw if with_spans else np.where(book.taker_span == 1, left_mw, book.taker_mw)


def _match_spans(wanted_mw: Floats, first: Ints, span: Ints) -> None:
    """`wanted_mw` is negative where offers are left over. A span trades one power, so its tightest period decides."""
    nodes = len(wanted_mw) - len(first)
    for window, (node, length) in enumerate(zip(first.tolist(), span.tolist(), strict=True), nodes):
        way, singles_mw = np.sign(wanted_mw[window]), wanted_mw[node : node + length]
        matched_mw = max(0.0, min(way * wanted_mw[window], (-way * singles_mw).min()))
        wanted_mw[window] -= way * matched_mw
        singles_mw += way * matched_mw
