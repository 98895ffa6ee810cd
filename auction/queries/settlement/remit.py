"""REMIT reports, by auction and exchange: each order's life, and then the trades."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, TypeVar

from auction.domain.accounts.callers import Role
from auction.domain.log.records import Record
from auction.domain.members.names import exchange_of
from auction.domain.orders.events import MemberOrdersChanged, OrdersChanged
from auction.domain.settlement.basis import Basis
from auction.domain.settlement.codes import Codes, file_name
from auction.domain.settlement.order_reports import ReportedBook
from auction.domain.settlement.trades import Trade
from auction.eventlog.reading import read_blob, records
from auction.formats.writers.exports import Document
from auction.formats.writers.remit import Contract, OrderReport, TradeReport, Venue, write_orders, write_trades
from auction.projections.members import members_as_of
from auction.queries.results.publications import Shown
from auction.queries.settlement.statements import basis_of, codes_of, visible_trades

MAX_RECORDS = 10_000  # in one document
Report = TypeVar("Report", OrderReport, TradeReport)


def remit_documents(results: Sequence[Shown], party: str | None) -> Iterator[Document]:
    for shown in results:
        basis = basis_of(shown)
        codes = codes_of(basis, members_as_of(shown.state.last_event))
        trades = visible_trades(shown.caller, basis, party)
        for exchange, changes in _changes(shown, party).items():
            yield from _documents(basis, codes, exchange, changes, trades.get(exchange, ()))


def _changes(shown: Shown, party: str | None) -> dict[str, list[Record]]:
    """By exchange. One that was decoupled has orders to report, though it is in the result no more."""
    caller = shown.caller
    name = party or (caller.party if caller.role == Role.TRADER else None)
    only: dict[str, Any] = {"party": name} if name else {}
    kinds = (OrdersChanged.KIND, MemberOrdersChanged.KIND)
    found: dict[str, list[Record]] = {}
    for record in records(auction=shown.state.id, kind__in=kinds, **only):
        if caller.may_see(record.envelope.party):
            found.setdefault(exchange_of(record.envelope.party or ""), []).append(record)
    return found


def _documents(
    basis: Basis, codes: Codes, exchange: str, changes: Sequence[Record], trades: Iterable[Trade]
) -> Iterator[Document]:
    state = basis.state
    venue = Venue(codes.acer_code(exchange), state.id, basis.day, state.closed_at or state.gate_closes_at)
    books: dict[str, ReportedBook] = {}

    def order_reports() -> Iterator[OrderReport]:
        for record in changes:
            change = record.event
            assert isinstance(change, OrdersChanged)
            if change.party not in books:
                books[change.party] = ReportedBook(state, change.party, codes, read_blob)
            yield from books[change.party].follow(record, change)

    def name(content: str, number: int, reports: Sequence[OrderReport | TradeReport]) -> str:
        used = {venue.acer_code, *(report.contract.area_eic for report in reports)}
        return file_name(state.id, exchange, content, f"{number:03}", codes=used)

    for number, orders in enumerate(_in_documents(order_reports()), 1):
        yield Document(name("orders", number, orders), write_orders(venue, orders))
    for number, made in enumerate(_in_documents(_trade_reports(basis, books, trades)), 1):
        yield Document(name("trades", number, made), write_trades(venue, made))


def _trade_reports(basis: Basis, books: Mapping[str, ReportedBook], trades: Iterable[Trade]) -> Iterator[TradeReport]:
    """A fill that was rounded to nothing is no transaction."""
    orders = {party: book.reports_by_fill() for party, book in books.items()}
    for trade in trades:
        if trade.quantity_mw:
            order = orders[trade.party][trade.order, trade.side]
            yield TradeReport(
                id=trade.id,
                acer_code=order.acer_code,
                trader=order.trader,
                order_id=order.id,
                at=basis.final_at,
                contract=Contract(order.contract.area_eic, trade.period, trade.period),
                side=trade.side,
                quantity_mw=trade.quantity_mw,
                energy_mwh=trade.energy_mwh,
                price_eur_mwh=trade.price_eur_mwh,
                value_eur=trade.amount_eur if trade.side == "sell" else -trade.amount_eur,
            )


def _in_documents(reports: Iterator[Report]) -> Iterator[list[Report]]:
    return iter(lambda: list(islice(reports, MAX_RECORDS)), [])
