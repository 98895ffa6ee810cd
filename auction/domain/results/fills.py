"""Each exchange's fills, rounded so that in every zone and period they add up to its rounded net position."""

from collections.abc import Iterator
from itertools import groupby, repeat

import numpy as np
from msgspec import Struct

from auction.domain.members.names import Owner, exchange_of
from auction.domain.sealing.seal import SEPARATOR, owner_of
from auction.order_types import OrderKind
from solver import Case, Result
from solver.case import Floats, Ints
from solver.order_types import PLAIN, AnyOrder, type_of
from solver.report.deliveries import Delivery, deliveries_in
from solver.rounding import half_up

NOISE_MW = 1e-7
Positions = dict[str, dict[str, list[float]]]  # MW by exchange, zone and period; selling is positive


class Fills(Struct, kw_only=True, omit_defaults=True):
    """As columns, with a row for each order, period and side that trades. A complex order's are its sub-orders."""

    id: list[str] = []
    kind: list[OrderKind] = []
    zone: list[str] = []
    period: list[int] = []
    side: list[str] = []
    quantity_mw: list[float] = []  # empty until they are rounded
    unrounded_mw: list[float] = []
    member: list[str | None] = []  # this and the next are empty where all rows are the exchange's own
    portfolio: list[str | None] = []

    def owner(self, exchange: str, row: int) -> Owner:
        return Owner(exchange, self.member[row], self.portfolio[row]) if self.member else Owner(exchange)

    def owners(self, exchange: str) -> list[Owner]:
        return [self.owner(exchange, row) for row in range(len(self.id))]

    def places(self, case: Case) -> tuple[Ints, Ints, Ints]:
        """Each row's zone (by its index), period and sign."""
        zone = np.fromiter(map(case.zone_index.__getitem__, self.zone), np.int64)
        sign = np.where(np.array(self.side, object) == "sell", 1, -1)
        return zone, np.array(self.period, np.int64), sign


def unrounded_fills(case: Case, result: Result) -> Fills:
    """Those of all exchanges, under their ids in the case."""
    fills = _plain_fills(case, result)
    for order, delivery in _in_stored_order(case, result):
        if delivery.power_mw > NOISE_MW:
            fills.id.append(delivery.id)
            fills.kind.append(type_of(order).kind)
            fills.zone.append(order.zone)
            fills.period.append(delivery.period)
            fills.side.append(delivery.side)
            fills.unrounded_mw.append(delivery.power_mw)
    return fills


def _in_stored_order(case: Case, result: Result) -> Iterator[tuple[AnyOrder, Delivery]]:
    """Each id's by period, however a block listed them: an audit compares the stored fills row by row."""
    for _, own in groupby(deliveries_in(case, result), key=lambda pair: pair[1].id):
        yield from sorted(own, key=lambda pair: pair[1].period)


def _plain_fills(case: Case, result: Result) -> Fills:
    table = case.orders
    accepted_mw = np.fromiter(map(result.orders_mw.get, table.ids, repeat(0.0)), float, len(table))
    filled = np.flatnonzero(accepted_mw > NOISE_MW)
    spans = table.span[filled]
    rows = np.repeat(filled, spans)
    into_span = np.arange(len(rows)) - np.repeat(np.cumsum(spans) - spans, spans)
    return Fills(
        id=_picked(table.ids, rows),
        kind=[PLAIN.kind] * len(rows),
        zone=_picked([zone.id for zone in case.zones], table.zone[rows]),
        period=(table.period[rows] + into_span).tolist(),
        side=_picked(["buy", "", "sell"], table.sign[rows] + 1),
        unrounded_mw=accepted_mw[rows].tolist(),
    )


def exchanges_of(sealed_ids: list[str]) -> tuple[list[str], Ints]:
    """The exchanges, and the index of each id's."""
    indexes: dict[str, int] = {}
    owners = []
    prefix = None
    for name in sealed_ids:  # a book's orders stand together, so few ids need to be taken apart
        if prefix is None or not name.startswith(prefix):
            party = name.partition(SEPARATOR)[0]
            prefix = party + SEPARATOR
            index = indexes.setdefault(exchange_of(party), len(indexes))
        owners.append(index)
    return list(indexes), np.array(owners, np.int64)


def rounded_fills(
    case: Case, result: Result, *, is_sealed: bool = True, unrounded: Fills | None = None
) -> tuple[dict[str, Fills], Positions]:
    """A sealed case's ids name their exchange. Any other case is the book of one exchange, without a name."""
    whole = unrounded or unrounded_fills(case, result)
    zone, period, sign = whole.places(case)
    unrounded_mw = np.array(whole.unrounded_mw, float)
    exchanges, owner = exchanges_of(whole.id if is_sealed else [""] * len(whole.id))
    fills = {}
    positions = {}
    for index, party in enumerate(exchanges):
        rows = np.flatnonzero(owner == index)
        quantities_mw, positions[party] = _rounded(case, zone[rows], period[rows], sign[rows] * unrounded_mw[rows])
        prefix = party + SEPARATOR if is_sealed else ""
        ids = _picked(whole.id, rows)
        owners = [] if all(map(str.startswith, ids, repeat(prefix))) else list(map(owner_of, ids))
        fills[party] = Fills(
            id=[name.partition(SEPARATOR)[2] for name in ids] if is_sealed else ids,
            member=[one.member for one in owners],
            portfolio=[one.portfolio for one in owners],
            kind=_picked(whole.kind, rows),
            zone=_picked(whole.zone, rows),
            period=period[rows].tolist(),
            side=_picked(whole.side, rows),
            quantity_mw=quantities_mw.tolist(),
            unrounded_mw=np.round(unrounded_mw[rows], 9).tolist(),
        )
    return fills, positions


def _rounded(case: Case, zone: Ints, period: Ints, sold_mw: Floats) -> tuple[Floats, dict[str, list[float]]]:
    """One exchange's quantities, and its positions in the zones where it trades."""
    decimals = np.array([one.volume_decimals for one in case.zones])
    cell = zone * case.periods + period - 1
    sums_mw = np.bincount(cell, sold_mw, len(case.zones) * case.periods).reshape(-1, case.periods)
    positions_mw = half_up(sums_mw, decimals[:, None])
    totals = np.rint(positions_mw * 10.0 ** decimals[:, None]).ravel()
    ticks_per_mw = 10.0 ** decimals[zone]
    quantities_mw = np.abs(apportion(sold_mw * ticks_per_mw, cell, totals)) / ticks_per_mw
    return quantities_mw, {case.zones[index].id: positions_mw[index].tolist() for index in np.unique(zone).tolist()}


def _picked(column: list[str], rows: Ints) -> list[str]:
    return [column[row] for row in rows.tolist()]


def apportion(values: Floats, group: Ints, totals: Floats) -> Floats:
    """Whole numbers that add up to each group's total, by largest remainder. None moves by a whole unit."""
    values = np.round(values, 6)
    floors = np.floor(values)
    lacking = totals - np.bincount(group, floors, len(totals))
    order = np.lexsort((floors - values, group))
    rank = np.empty(len(values), np.int64)
    rank[order] = np.arange(len(values)) - np.searchsorted(group[order], group[order])
    return floors + (rank < lacking[group])
