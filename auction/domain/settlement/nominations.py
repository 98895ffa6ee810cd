"""What each balance-responsible party sells and buys through an exchange, by zone, for the zone's TSO."""

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator
from decimal import Decimal

from auction.domain.members.names import is_member
from auction.domain.settlement.amounts import ZERO
from auction.domain.settlement.basis import Basis
from auction.domain.settlement.codes import Codes, file_name
from auction.domain.settlement.trades import Trade
from auction.formats.writers.entsoe import OPERATOR, Nomination, Publisher, write_nomination
from auction.formats.writers.exports import Document


def tsos_by_zone(basis: Basis) -> dict[str, str]:
    """Of several in one zone, the set-up's first: a trade must be nominated once."""
    return {zone: tso.id for tso in reversed(basis.setup.tsos) for zone in tso.zones}


def nominations_of(
    basis: Basis, codes: Codes, exchange: str, trades: Iterable[Trade], zones: Container[str], only_of: str | None
) -> Iterator[Document]:
    """`only_of` is the party to which the trades were cut. Its part must not pass for the whole nomination."""
    periods = basis.day.periods
    exchange_eic = codes.party_eic(exchange)
    totals_mw: dict[tuple[str, str], dict[str, list[Decimal]]] = defaultdict(
        lambda: {"sell": [ZERO] * periods, "buy": [ZERO] * periods}
    )
    for trade in trades:
        if trade.zone in zones:
            brp_eic = _brp_of(basis, trade) or exchange_eic
            totals_mw[brp_eic, trade.zone][trade.side][trade.period - 1] += trade.quantity_mw
    tsos = tsos_by_zone(basis)
    for (brp_eic, zone), by_side in sorted(totals_mw.items()):
        nomination = Nomination(
            brp=brp_eic,
            counterparty=OPERATOR if brp_eic == exchange_eic else exchange_eic,
            area=codes.area_eic(zone),
            tso=codes.party_eic(tsos[zone]) if zone in tsos else None,
            sold_mw=list(map(float, by_side["sell"])),
            bought_mw=list(map(float, by_side["buy"])),
        )
        parts = [basis.state.id, exchange, brp_eic, nomination.area, *(["part"] if only_of else [])]
        publisher = Publisher(basis.day, basis.final_at, sender=exchange_eic)
        name = file_name(*parts, codes=[exchange_eic, brp_eic, nomination.area, nomination.tso or ""])
        yield Document(name, write_nomination(nomination, repr([*parts, only_of]), publisher))


def _brp_of(basis: Basis, trade: Trade) -> str | None:
    """None for an exchange's own trade, for which it is responsible itself."""
    portfolio = basis.roster.members[trade.party].portfolio(trade.portfolio) if is_member(trade.party) else None
    return portfolio.brp_eic if portfolio else None
