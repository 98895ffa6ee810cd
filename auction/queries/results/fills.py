"""An exchange's or a member's part of a result: its fills, its net positions, and what was rejected in the money."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import fsum
from typing import Any, NamedTuple

import msgspec
from msgspec import Struct
from msgspec.structs import asdict

from auction.domain.accounts.callers import Role
from auction.domain.market.setup import STEP_DECIMALS
from auction.domain.members.names import exchange_of, is_member, member_party
from auction.domain.results.appendix import Rejected
from auction.domain.results.fills import Fills, Positions
from auction.domain.sealing.seal import split_id
from auction.eventlog.reading import read_blob
from auction.queries.intake.inputs import party_named
from auction.queries.results.publications import Shown, Status
from auction.runtime.caching import cached
from solver.result import Table


class Fill(Struct):
    """A row of the stored fills, with its price and the result that it belongs to."""

    id: str
    kind: str
    zone: str
    period: int
    side: str
    quantity_mw: float
    unrounded_mw: float
    price: float | None  # at which it trades: the PUN for an order that pays it, and else its zone's
    publication: int | None
    status: Status
    member: str | None = None  # of the exchange, with `portfolio`
    portfolio: str | None = None


class FillTotals(NamedTuple):
    fills: int
    net_mwh: float  # sold less bought
    value_eur: float


def fills_of(
    shown: Shown,
    party: str | None = None,
    offset: int = 0,
    limit: int | None = None,
    *,
    zone: str | None = None,
    period: int | None = None,
) -> tuple[int, list[Fill]]:
    """How many there are, and a page of them. An exchange's include its members'."""
    exchange, fills = _own_fills(shown, party)
    rows = _rows(fills, zone, period)
    page = rows[offset:][:limit]
    columns: list[Sequence[Any]]
    columns = [fills.id, fills.kind, fills.zone, fills.period, fills.side, fills.quantity_mw, fills.unrounded_mw]
    prices = _prices(shown, exchange, fills, page)
    source = (shown.publication.number if shown.publication else None, shown.status)
    found = [
        Fill(*[column[row] for column in columns], price, *source, *fills.owner(exchange, row)[1:])  # type: ignore[call-arg]
        for row, price in zip(page, prices, strict=True)
    ]
    return len(rows), found


def fill_totals(
    shown: Shown, party: str | None = None, *, zone: str | None = None, period: int | None = None
) -> FillTotals:
    """Of the fills that `fills_of` lists for the same choice."""
    exchange, fills = _own_fills(shown, party)
    rows = _rows(fills, zone, period)
    hours = shown.state.period_minutes / 60
    sold_mw = [fills.quantity_mw[row] if fills.side[row] == "sell" else -fills.quantity_mw[row] for row in rows]
    prices = _prices(shown, exchange, fills, rows)
    value_eur = hours * fsum(mw * (price or 0) for mw, price in zip(sold_mw, prices, strict=True))
    return FillTotals(len(rows), hours * fsum(sold_mw), value_eur)


def has_members(shown: Shown, party: str | None = None) -> bool:
    return bool(_own_fills(shown, party)[1].member)


def positions_of(shown: Shown, party: str | None = None) -> Table:
    """An exchange's net position in each of its zones: MW sold less MW bought, which its fills add up to."""
    state = shown.sealed_state
    name = party_named(shown.caller, state, Role.EXCHANGE, party)
    if is_member(name):
        return _summed(_own_fills(shown, name)[1], state.periods)
    exchange = shown.setup.party(name)
    assert exchange and shown.outcome.positions_blob
    traded = msgspec.json.decode(read_blob(shown.outcome.positions_blob), type=Positions).get(exchange.id, {})
    return {zone: traded.get(zone, [0.0] * state.periods) for zone in exchange.zones}


def _summed(fills: Fills, periods: int) -> Table:
    positions_mw = {zone: [0.0] * periods for zone in sorted(set(fills.zone))}
    for zone, period, side, mw in zip(fills.zone, fills.period, fills.side, fills.quantity_mw, strict=True):
        positions_mw[zone][period - 1] += mw if side == "sell" else -mw
    return {zone: [round(mw, STEP_DECIMALS) + 0.0 for mw in own] for zone, own in positions_mw.items()}


def rejected_of(shown: Shown) -> list[tuple[str, str, Rejected]]:
    """With the exchange and its own id for the order, the deepest in the money first."""
    found = ((*split_id(one.id), one) for one in shown.appendix.rejected)
    return [entry for entry in found if shown.caller.may_see(entry[0])]


def _own_fills(shown: Shown, party: str | None) -> tuple[str, Fills]:
    """The exchange, and its fills or those of the one member that is meant."""
    name = party_named(shown.caller, shown.sealed_state, Role.EXCHANGE, party)
    exchange = exchange_of(name)
    blob = shown.outcome.fills_blobs.get(exchange)
    if blob is None:
        return exchange, Fills()
    return exchange, _fills_by_member(blob, exchange).get(name, Fills()) if is_member(name) else _fills(blob)


def _rows(fills: Fills, zone: str | None, period: int | None) -> Sequence[int]:
    rows = range(len(fills.id))
    if not (zone or period):
        return rows
    return [row for row in rows if zone in (None, fills.zone[row]) and period in (None, fills.period[row])]


def _prices(shown: Shown, exchange: str, fills: Fills, rows: Sequence[int]) -> Iterator[float | None]:
    zone_prices = shown.prices
    pun_prices = shown.appendix.pun_prices or []
    pun_orders = set(map(split_id, shown.appendix.pun_orders))
    for row in rows:
        pays_pun = pun_orders and (fills.owner(exchange, row).party, fills.id[row]) in pun_orders
        prices = pun_prices if pays_pun else zone_prices[fills.zone[row]]
        yield prices[fills.period[row] - 1]


@cached(max_mib=128)
def _fills(blob_hash: str) -> Fills:
    return msgspec.json.decode(read_blob(blob_hash), type=Fills)


@cached(max_mib=64)
def _fills_by_member(blob_hash: str, exchange: str) -> dict[str, Fills]:
    fills = _fills(blob_hash)
    rows = defaultdict(list)
    for row, member in enumerate(fills.member):
        if member:
            rows[member_party(exchange, member)].append(row)
    columns = asdict(fills).items()
    return {
        party: Fills(**{name: [all_rows[row] for row in own] for name, all_rows in columns})
        for party, own in rows.items()
    }
