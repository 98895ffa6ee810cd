"""Each exchange's fills, rounded so that in every zone and period they add up to its rounded net position."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np
from msgspec import Struct

from auction.domain.sealing.seal import SEPARATOR
from solver import Case, Result
from solver.case import Floats, Ints, sign_of
from solver.rounding import half_up

FillKind = Literal["order", "block", "flexible", "complex"]
NOISE_MW = 1e-7


class Fills(Struct, kw_only=True):
    """As columns, with a row for each order and period in which it trades. A complex order's are its sub-orders."""

    id: list[str] = []
    kind: list[FillKind] = []
    zone: list[str] = []
    period: list[int] = []
    side: list[str] = []
    quantity_mw: list[float] = []
    unrounded_mw: list[float] = []


Positions = dict[str, dict[str, list[float]]]  # MW by exchange, zone and period; selling is positive


class Trades(NamedTuple):
    ids: list[str]
    kinds: list[FillKind]
    zone: Ints
    period: Ints
    sign: Ints
    quantity_mw: Floats


def trades_of(case: Case, result: Result) -> Trades:
    table, accepted = case.orders, result.orders_mw
    accepted_mw = np.array([accepted.get(identifier, 0.0) for identifier in table.ids], float)
    filled = np.flatnonzero(accepted_mw > NOISE_MW)
    spans = table.span[filled]
    rows = np.repeat(filled, spans)
    periods = table.period[rows] + np.arange(len(rows)) - np.repeat(np.cumsum(spans) - spans, spans)
    others = [row for row in conditional_trades(case, result) if row[-1] > NOISE_MW]
    kinds: list[FillKind] = ["order"]
    return Trades(
        [table.ids[row] for row in rows.tolist()] + [row[0] for row in others],
        kinds * len(rows) + [row[1] for row in others],
        np.concatenate([table.zone[rows], np.array([case.zone_index[row[2]] for row in others], np.int64)]),
        np.concatenate([periods, np.array([row[3] for row in others], np.int64)]),
        np.concatenate([table.sign[rows], np.array([row[4] for row in others], np.int64)]),
        np.concatenate([accepted_mw[rows], np.array([row[5] for row in others], float)]),
    )


def conditional_trades(case: Case, result: Result) -> Iterator[tuple[str, FillKind, str, int, int, float]]:
    """The id, kind, zone, period, sign and MW of all but the plain orders."""
    for block in case.blocks:
        if ratio := result.block_ratios.get(block.id):
            for period, quantity_mw in sorted(block.quantities_mw.items()):
                yield block.id, "block", block.zone, period, sign_of(block.side), ratio * quantity_mw
    for flexible in case.flexible_orders:
        if period := result.flexible_periods.get(flexible.id, 0):
            yield flexible.id, "flexible", flexible.zone, period, sign_of(flexible.side), flexible.quantity_mw
    for order in case.complex_orders:
        for sub in order.orders:
            yield sub.id, "complex", order.zone, sub.period, sign_of(order.side), result.orders_mw.get(sub.id, 0.0)


def rounded_fills(case: Case, result: Result) -> tuple[dict[str, Fills], Positions]:
    """The case's ids must be sealed ones, which name their exchange."""
    trades = trades_of(case, result)
    owners: dict[str, int] = {}
    owner = np.array([owners.setdefault(name.partition(SEPARATOR)[0], len(owners)) for name in trades.ids], np.int64)
    decimals = np.array([zone.volume_decimals for zone in case.zones])
    zone_ids, sides = np.array([zone.id for zone in case.zones], object), np.array(["buy", "", "sell"], object)
    fills, positions = {}, {}
    for party, index in owners.items():
        rows = np.flatnonzero(owner == index)
        zone, period, sign = trades.zone[rows], trades.period[rows], trades.sign[rows]
        cell, signed_mw = zone * case.periods + period - 1, sign * trades.quantity_mw[rows]
        sums_mw = np.bincount(cell, signed_mw, len(case.zones) * case.periods).reshape(-1, case.periods)
        position_mw = half_up(sums_mw, decimals[:, None])
        totals = np.rint(position_mw * 10.0 ** decimals[:, None]).ravel()
        ticks = apportion(signed_mw * 10.0 ** decimals[zone], cell, totals)
        positions[party] = {case.zones[z].id: position_mw[z].tolist() for z in np.unique(zone).tolist()}
        listed, skip = rows.tolist(), len(party + SEPARATOR)
        fills[party] = Fills(
            id=[trades.ids[row][skip:] for row in listed],
            kind=[trades.kinds[row] for row in listed],
            zone=zone_ids[zone].tolist(),
            period=period.tolist(),
            side=sides[sign + 1].tolist(),
            quantity_mw=(np.abs(ticks) / 10.0 ** decimals[zone]).tolist(),
            unrounded_mw=np.round(trades.quantity_mw[rows], 9).tolist(),
        )
    return fills, positions


def apportion(values: Floats, group: Ints, totals: Floats) -> Floats:
    """Whole numbers that add up to each group's total, by largest remainder. None moves by a whole unit."""
    values = np.round(values, 6)
    floors = np.floor(values)
    lacking = totals - np.bincount(group, floors, len(totals))
    order = np.lexsort((floors - values, group))
    rank = np.empty(len(values), np.int64)
    rank[order] = np.arange(len(values)) - np.searchsorted(group[order], group[order])
    return floors + (rank < lacking[group])
