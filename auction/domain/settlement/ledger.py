"""An auction's ledger: the lines of all its statements, which add up to 0.00."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Literal

import msgspec
from msgspec import Struct

from auction.domain.members.names import is_member
from auction.domain.settlement.amounts import ZERO, cents, total
from auction.domain.settlement.basis import Basis
from auction.domain.settlement.congestion import NetworkItem, network_earnings
from auction.domain.settlement.sharing import MARKET_OPERATOR
from auction.domain.settlement.trades import Trade, Trades

Item = Literal["sales", "purchases", "fees", "pun_imbalance", "rounding", NetworkItem]


class StatementLine(Struct, omit_defaults=True):
    party: str
    item: Item
    subject: str = ""  # the zone, line, border, right or region; for an exchange's fees, the member
    portfolio: str | None = None
    energy_mwh: Decimal | None = None
    amount_eur: Decimal = ZERO


class _Ledger:
    """Each line is rounded once, when all its parts are in."""

    def __init__(self) -> None:
        self._lines: dict[tuple[str, Item, str, str | None], StatementLine] = {}

    def add(
        self,
        party: str,
        item: Item,
        amount_eur: Decimal,
        subject: str = "",
        portfolio: str | None = None,
        energy_mwh: Decimal | None = None,
    ) -> None:
        place = party, item, subject, portfolio
        if place not in self._lines:
            self._lines[place] = StatementLine(*place)
        line = self._lines[place]
        line.amount_eur += amount_eur
        if energy_mwh is not None:
            line.energy_mwh = (line.energy_mwh or ZERO) + energy_mwh

    def closed(self) -> list[StatementLine]:
        lines = sorted(self._lines.values(), key=_place_of)
        for line in lines:
            line.amount_eur = cents(line.amount_eur)
        rest_eur = cents(-total(line.amount_eur for line in lines))
        return [*lines, StatementLine(MARKET_OPERATOR, "rounding", amount_eur=rest_eur)]


ITEM_TITLES: dict[Item, str] = {  # in the order of a statement
    "sales": "Sales",
    "purchases": "Purchases",
    "pun_imbalance": "The PUN's imbalance",
    "fees": "Fees",
    "congestion_income": "Congestion income",
    "long_term_rights": "For the holders of long-term rights",
    "tariff": "Tariff",
    "rounding": "Rounding",
}


def _place_of(line: StatementLine) -> tuple[str, int, str, str]:
    return line.party, list(ITEM_TITLES).index(line.item), line.subject, line.portfolio or ""


def ledger_of(basis: Basis) -> list[StatementLine]:
    ledger = _Ledger()
    pun_trades: dict[str, list[Trade]] = defaultdict(list)
    for exchange in basis.outcome.fills_blobs:
        for trade in Trades(basis, exchange):
            _add_trade(ledger, exchange, trade)
            if (trade.party, trade.order) in basis.pun_orders:
                pun_trades[exchange].append(trade)
    for exchange, amount_eur in _pun_imbalances(basis, pun_trades):
        ledger.add(exchange, "pun_imbalance", amount_eur)
    for earning in network_earnings(basis):
        for party, share in earning.shares.items():
            ledger.add(party, earning.item, earning.amount_eur * share, earning.subject)
    return ledger.closed()


def read_ledger(content: bytes) -> list[StatementLine]:
    return msgspec.json.decode(content, type=list[StatementLine])


def owed_by(lines: Iterable[StatementLine]) -> dict[str, Decimal]:
    """What each member must pay. It is negative for one that is paid."""
    owed: dict[str, Decimal] = defaultdict(Decimal)
    for line in lines:
        if is_member(line.party):
            owed[line.party] -= line.amount_eur
    return dict(owed)


def _add_trade(ledger: _Ledger, exchange: str, trade: Trade) -> None:
    item: Item = "sales" if trade.side == "sell" else "purchases"
    ledger.add(trade.party, item, trade.amount_eur, trade.zone, trade.portfolio, trade.energy_mwh)
    if is_member(trade.party):
        ledger.add(trade.party, "fees", -trade.fee_eur, energy_mwh=trade.energy_mwh)
        ledger.add(exchange, "fees", trade.fee_eur, trade.party, energy_mwh=trade.energy_mwh)


def _pun_imbalances(basis: Basis, trades: dict[str, list[Trade]]) -> Iterator[tuple[str, Decimal]]:
    """What PUN orders pay above their zones' prices goes to their exchanges, by the energy that each bought so."""
    above_eur = total(
        trade.energy_mwh * (trade.price_eur_mwh - basis.prices[trade.zone][trade.period - 1])
        for own in trades.values()
        for trade in own
    )
    energies_mwh = {exchange: total(trade.energy_mwh for trade in own) for exchange, own in trades.items()}
    for exchange, energy_mwh in energies_mwh.items():
        if energy_mwh:
            yield exchange, above_eur * energy_mwh / total(energies_mwh.values())
