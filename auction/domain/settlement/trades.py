"""Each rounded fill is a trade, at its published price."""

from collections.abc import Iterator
from decimal import Decimal

import msgspec
from msgspec import Struct

from auction.domain.log.blobs import digest
from auction.domain.settlement.amounts import NO_CENTS, cents, exact
from auction.domain.settlement.basis import Basis

ID_DIGITS = 24


class Trade(Struct, kw_only=True, gc=False):
    id: str
    party: str  # the member, or the exchange whose own order it is
    portfolio: str | None
    order: str  # its id in the party's book, or that of a complex order's sub-order
    zone: str
    period: int
    side: str
    quantity_mw: Decimal
    energy_mwh: Decimal
    price_eur_mwh: Decimal
    amount_eur: Decimal  # before the fee
    fee_eur: Decimal  # what the member pays its exchange


class Trades:
    """An exchange's own and its members', or only those of one `party`. Each is worked out when it is read."""

    def __init__(self, basis: Basis, exchange: str, party: str | None = None) -> None:
        self._basis = basis
        self._fills = basis.fills_of(exchange)
        self._owners = self._fills.owners(exchange)
        self._rows = [row for row, owner in enumerate(self._owners) if party in (None, owner.party)]

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[Trade]:
        return map(self._trade, self._rows)

    def __getitem__(self, page: slice) -> list[Trade]:
        return [self._trade(row) for row in self._rows[page]]

    def _trade(self, row: int) -> Trade:
        basis = self._basis
        fills = self._fills
        owner = self._owners[row]
        party = owner.party
        order = fills.id[row]
        period = fills.period[row]
        side = fills.side[row]
        pays_pun = (party, order) in basis.pun_orders
        price = _pun(basis, period) if pays_pun else basis.prices[fills.zone[row]][period - 1]
        quantity_mw = exact(fills.quantity_mw[row])
        energy_mwh = basis.over_a_period(quantity_mw)
        value_eur = basis.over_a_period(quantity_mw * price)
        return Trade(
            id=trade_id(basis.state.id, party, order, period, side),
            party=party,
            portfolio=owner.portfolio,
            order=order,
            zone=fills.zone[row],
            period=period,
            side=side,
            quantity_mw=quantity_mw,
            energy_mwh=energy_mwh,
            price_eur_mwh=price,
            amount_eur=cents(value_eur if side == "sell" else -value_eur),
            fee_eur=cents(basis.roster.members[party].fee_eur_per_mwh * energy_mwh) if owner.member else NO_CENTS,
        )


def trade_id(auction_id: str, party: str, order: str, period: int, side: str) -> str:
    """It must never change. It is no running number, which would tell a member how much its rivals trade."""
    return f"{auction_id}-{digest(msgspec.json.encode([party, order, period, side]))[:ID_DIGITS]}"


def _pun(basis: Basis, period: int) -> Decimal:
    price = (basis.summary.pun_prices or [])[period - 1]
    assert price is not None  # a PUN order was accepted
    return exact(price)
