"""Anonymous supply and demand curves: all exchanges' orders summed by zone, period and side."""

import numpy as np
from msgspec import Struct

from solver.case import Case, Floats, Zone
from solver.model.sums import ranges
from solver.report.deliveries import deliveries_in
from solver.result import Result
from solver.rounding import half_up


class Curve(Struct):
    """Corners to join with straight lines, in the order of rising volume."""

    prices: list[float]
    volumes_mw: list[float]
    withheld: str | None = None  # why it is not published; only operators and auditors then get its corners


class PeriodCurves(Struct):
    """What is accepted of all but the plain orders stands at the start of its curve, as if at any price."""

    period: int
    sell: Curve
    buy: Curve


def curves_by_zone(case: Case, result: Result) -> dict[str, list[PeriodCurves]]:
    table = case.orders
    shape = (len(case.zones), case.periods, 2)
    fixed_mw = np.zeros(shape)
    for order, delivery in deliveries_in(case, result):
        fixed_mw[case.zone_index[order.zone], delivery.period - 1, int(delivery.side == "sell")] += delivery.power_mw
    # An order of several periods, or one that pays the PUN, is not judged by this period's price either.
    apart = (table.span > 1) | table.pun
    rows = np.flatnonzero(apart)
    taken_mw = np.array([result.orders_mw.get(table.ids[row], 0.0) for row in rows.tolist()])
    periods, owner = ranges(table.period[rows] - 1, table.period[rows] - 1 + table.span[rows])
    np.add.at(fixed_mw, (table.zone[rows][owner], periods, (table.sign[rows][owner] + 1) // 2), taken_mw[owner])
    cell = np.where(apart, -1, np.ravel_multi_index((table.zone, table.period - 1, table.sign > 0), shape))
    by_cell = np.argsort(cell, kind="stable")
    starts = np.searchsorted(cell[by_cell], np.arange(fixed_mw.size + 1))

    def curve(z: int, t: int, sign: int) -> Curve:
        at = (z * case.periods + t) * 2 + (sign > 0)
        rows = by_cell[starts[at] : starts[at + 1]]
        bids = table.price[rows], table.price_full[rows], table.quantity_mw[rows]
        return _curve(case.zones[z], sign, fixed_mw.flat[at], *bids)

    return {
        zone.id: [PeriodCurves(t + 1, curve(z, t, 1), curve(z, t, -1)) for t in range(case.periods)]
        for z, zone in enumerate(case.zones)
        if not zone.virtual
    }


def _curve(zone: Zone, sign: int, fixed_mw: float, price: Floats, price_full: Floats, quantity_mw: Floats) -> Curve:
    """Mirrored by `sign`, demand rises like supply."""
    first, last = sorted((sign * zone.price_min, sign * zone.price_max))
    corners, at = np.unique(np.concatenate([sign * price, sign * price_full, [first, last]]), return_inverse=True)
    begins = at[: len(price)]
    ends = at[len(price) : -2]
    is_step = begins == ends
    jumps_mw = np.bincount(begins, quantity_mw * is_step, len(corners)).astype(float)
    jumps_mw[0] += fixed_mw
    slopes = np.where(is_step, 0.0, quantity_mw / np.where(is_step, 1.0, corners[ends] - corners[begins]))
    slope_after = np.cumsum(np.bincount(begins, slopes, len(corners)) - np.bincount(ends, slopes, len(corners)))
    after_mw = np.cumsum(jumps_mw + np.concatenate([[0.0], slope_after[:-1] * np.diff(corners)]))
    kept = np.column_stack([jumps_mw > 0, np.ones(len(corners), bool)]).ravel()
    volumes_mw = half_up(np.column_stack([after_mw - jumps_mw, after_mw]).ravel()[kept], zone.volume_decimals)
    return Curve((sign * np.repeat(corners, 2)[kept] + 0.0).tolist(), np.maximum.accumulate(volumes_mw + 0.0).tolist())
