"""An exchange's part of a result: its fills, its net positions, and what was rejected in the money."""

from collections.abc import Iterator, Sequence
from math import fsum
from typing import NamedTuple

import msgspec
from msgspec import Struct

from auction.domain.accounts.callers import Role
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
    """How many there are, and a page of them."""
    exchange, fills = _own_fills(shown, party)
    rows = _rows(fills, zone, period)
    page = rows[offset:][:limit]
    columns = [getattr(fills, name) for name in Fill.__struct_fields__[:7]]
    prices = _prices(shown, exchange, fills, page)
    source = (shown.publication.number if shown.publication else None, shown.status)
    found = [
        Fill(*[column[row] for column in columns], price, *source)  # type: ignore[call-arg]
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


def positions_of(shown: Shown, party: str | None = None) -> Table:
    """An exchange's net position in each of its zones: MW sold less MW bought, which its fills add up to."""
    state = shown.sealed_state
    exchange = shown.setup.party(party_named(shown.caller, state, Role.EXCHANGE, party))
    assert exchange and shown.outcome.positions_blob
    traded = msgspec.json.decode(read_blob(shown.outcome.positions_blob), type=Positions).get(exchange.id, {})
    return {zone: traded.get(zone, [0.0] * state.periods) for zone in exchange.zones}


def rejected_of(shown: Shown) -> list[tuple[str, str, Rejected]]:
    """With the exchange and its own id for the order, the deepest in the money first."""
    found = ((*split_id(one.id), one) for one in shown.appendix.rejected)
    return [entry for entry in found if shown.caller.may_see(entry[0])]


def _own_fills(shown: Shown, party: str | None) -> tuple[str, Fills]:
    exchange = party_named(shown.caller, shown.sealed_state, Role.EXCHANGE, party)
    blob = shown.outcome.fills_blobs.get(exchange)
    return exchange, _fills(blob) if blob else Fills()


def _rows(fills: Fills, zone: str | None, period: int | None) -> Sequence[int]:
    rows = range(len(fills.id))
    if not (zone or period):
        return rows
    return [row for row in rows if zone in (None, fills.zone[row]) and period in (None, fills.period[row])]


def _prices(shown: Shown, exchange: str, fills: Fills, rows: Sequence[int]) -> Iterator[float | None]:
    zone_prices = shown.prices
    pun_prices = shown.appendix.pun_prices or []
    pun_orders = {name for owner, name in map(split_id, shown.appendix.pun_orders) if owner == exchange}
    for row in rows:
        prices = pun_prices if fills.id[row] in pun_orders else zone_prices[fills.zone[row]]
        yield prices[fills.period[row] - 1]


@cached(max_mib=128)
def _fills(blob_hash: str) -> Fills:
    return msgspec.json.decode(read_blob(blob_hash), type=Fills)
