"""Which curves may be published. An exchange sees its members' bids, so only exchanges are independent."""

import numpy as np

from auction.domain.results.fills import Fills, exchanges_of, unrounded_fills
from solver import Case, Result
from solver.case import Bools, Floats, Ints, Side

MIN_EXCHANGES = 3  # with two, each would find the other's bids by taking away its own
MAX_SHARE = 0.85
RULE = (
    f"A curve is published once the result is final, and only where at least {MIN_EXCHANGES} exchanges bid on that "
    f"side and none of them holds more than {MAX_SHARE:.0%} of its volume."
)
SIDES: tuple[Side, ...] = ("buy", "sell")
ThinCurves = dict[str, dict[Side, list[int]]]  # periods by zone and side


def thin_curves(case: Case, result: Result, unrounded: Fills | None = None) -> ThinCurves:
    """The curves in which a bid would stand out. The case's ids must be sealed ones, which name their exchange.

    Volume that trades at any price hides no step, so it counts only in a curve that has nothing else.
    """
    orders = case.orders
    floors = np.array([zone.price_min for zone in case.zones])
    ceilings = np.array([zone.price_max for zone in case.zones])
    limit = np.where(orders.sign > 0, floors[orders.zone], ceilings[orders.zone])
    is_drawn = (orders.span == 1) & ~orders.pun
    is_step = is_drawn & ((orders.price != limit) | (orders.price_full != limit))
    cells = _cells(case, orders.zone, orders.period, orders.sign)
    steps_mw = _by_exchange(case, orders.ids, cells, orders.quantity_mw * is_step)
    fills = unrounded or unrounded_fills(case, result)
    traded_mw = _by_exchange(case, fills.id, _cells(case, *fills.places(case)), np.array(fills.unrounded_mw))
    is_thin = np.where(steps_mw.any(axis=1), _stands_out(steps_mw), _stands_out(traded_mw))
    is_empty = ~traded_mw.any(axis=1) & (np.bincount(cells, is_drawn, len(is_thin)) == 0)
    is_thin = (is_thin & ~is_empty).reshape(len(case.zones), len(SIDES), case.periods)
    return {
        zone.id: {side: (np.flatnonzero(periods) + 1).tolist() for side, periods in zip(SIDES, sides, strict=True)}
        for zone, sides in zip(case.zones, is_thin, strict=True)
    }


def _cells(case: Case, zone: Ints, period: Ints, sign: Ints) -> Ints:
    return np.asarray((zone * len(SIDES) + (sign > 0)) * case.periods + period - 1)


def _by_exchange(case: Case, ids: list[str], cells: Ints, volumes_mw: Floats) -> Floats:
    """A row for each curve, and a column for each exchange."""
    exchanges, column = exchanges_of(ids)
    width = max(len(exchanges), 1)
    sums_mw = np.bincount(cells * width + column, volumes_mw, len(case.zones) * len(SIDES) * case.periods * width)
    return sums_mw.astype(float).reshape(-1, width)


def _stands_out(volumes_mw: Floats) -> Bools:
    is_few = np.count_nonzero(volumes_mw, axis=1) < MIN_EXCHANGES
    return np.asarray(is_few | (volumes_mw.max(axis=1) > MAX_SHARE * volumes_mw.sum(axis=1)))
