"""Statements and trades."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal

from msgspec import Struct
from msgspec.structs import astuple

from auction.domain.accounts.callers import ACCOUNT_ROLES, BIDDERS, STAFF, Caller, Role
from auction.domain.errors import NotFound
from auction.domain.members.member import EUR, Member
from auction.domain.members.names import exchange_of
from auction.domain.sealing.seal import roster_of
from auction.domain.settlement.amounts import cents, total
from auction.domain.settlement.basis import Basis
from auction.domain.settlement.codes import Codes
from auction.domain.settlement.ledger import StatementLine
from auction.domain.settlement.sharing import MARKET_OPERATOR
from auction.domain.settlement.trades import Trade, Trades
from auction.domain.state import Stage
from auction.eventlog.reading import read_blob
from auction.formats.writers.exports import Export, Value
from auction.formats.writers.publications import starts_of
from auction.projections import setups
from auction.projections.members import member_of
from auction.projections.settlement import lines_of
from auction.queries.results.publications import Shown

TRADE_READERS = (*BIDDERS, *STAFF)


class Statement(Struct, kw_only=True):
    """What a party gets from one auction. It pays what is negative."""

    day: date
    auction: str
    party: str
    name: str
    final_at: datetime
    lines: list[StatementLine]
    total_eur: Decimal
    currency: str  # a member's own
    per_eur: Decimal
    total_in_currency: Decimal

    def in_currency(self, line: StatementLine) -> Decimal:
        return cents(line.amount_eur * self.per_eur)


def statements_of(shown: Shown, party: str | None = None) -> list[Statement]:
    """That of `party`, or else all that the caller may see."""
    caller = shown.caller
    caller.require(*ACCOUNT_ROLES, Role.SYSTEM)
    wanted = caller.own_party(party) if party else None
    lines = defaultdict(list)
    for line in lines_of(shown.state):
        lines[line.party].append(line)
    roster = roster_of(shown.state.seal, read_blob)
    names = {one.id: one.name for one in shown.setup.parties}
    names |= {name: member.name for name, member in roster.members.items()}
    names[MARKET_OPERATOR] = "The market's operator"
    asking = wanted or caller.party
    if asking and asking not in names:  # a member without orders, or a party that was decoupled
        idle = member_of(asking)
        if idle or asking == caller.party:
            names[asking] = idle.name if idle else ""
    assert shown.publication and shown.publication.final_at
    statements = []
    for name in dict.fromkeys([*names, *lines]):
        if caller.may_see(name) and wanted in (None, name):
            member = roster.members.get(name)
            per_eur = roster.per_eur(name) if member else Decimal(1)
            statement = Statement(
                day=shown.state.day,
                auction=shown.state.id,
                party=name,
                name=names.get(name) or name,
                final_at=shown.publication.final_at,
                lines=lines[name],
                total_eur=total(line.amount_eur for line in lines[name]),
                currency=member.currency if member else EUR,
                per_eur=per_eur,
                total_in_currency=total(cents(line.amount_eur * per_eur) for line in lines[name]),
            )
            statements.append(statement)
    return statements


def statement_of(shown: Shown, party: str | None = None) -> Statement:
    """That of `party`, or else the caller's own."""
    name = shown.caller.own_party(party)
    found = statements_of(shown, name)
    if not found:
        raise NotFound("no_statement", f"{name[:80]!r} took no part in auction {shown.state.id}.")
    return found[0]


def basis_of(shown: Shown) -> Basis:
    """Uncut."""
    shown.state.require_stage("have trades", Stage.FINAL)
    return Basis(shown.state, read_blob)


def trades_of(shown: Shown, party: str | None = None) -> Trades:
    """Those in the book of `party`, or else in the caller's own."""
    shown.caller.require(*TRADE_READERS, Role.SYSTEM)
    name = shown.caller.own_party(party)
    return Trades(basis_of(shown), exchange_of(name), name)


def visible_trades(caller: Caller, basis: Basis, party: str | None) -> dict[str, Trades]:
    """By exchange: those of `party`, or else all that the caller may see."""
    caller.require(*TRADE_READERS, Role.SYSTEM)
    if party or caller.role == Role.TRADER:
        name = caller.own_party(party)
        return {exchange_of(name): Trades(basis, exchange_of(name), name)}
    return {one.id: Trades(basis, one.id) for one in basis.setup.exchanges if caller.may_see(one.id)}


def codes_of(basis: Basis, members: Mapping[str, Member]) -> Codes:
    return Codes([basis.setup, setups.setup_in(setups.configurations()[-1].setup_blob)], members)


def statement_table(results: Sequence[Shown], party: str | None) -> Export:
    def rows() -> Iterator[list[Value]]:
        for statement in (one for shown in results for one in statements_of(shown, party)):
            for line in statement.lines:
                converted: list[Value] = [statement.currency, statement.in_currency(line)]
                yield [str(statement.day), statement.auction, *astuple(line), *converted]

    return Export(
        "statements", ["day", "auction", *StatementLine.__struct_fields__, "currency", "amount_in_currency"], rows()
    )


def trade_table(results: Sequence[Shown], party: str | None) -> Export:
    def rows() -> Iterator[list[Value]]:
        for shown in results:
            basis = basis_of(shown)
            starts = starts_of(basis.day)
            for trades in visible_trades(shown.caller, basis, party).values():
                for trade in trades:
                    yield [str(shown.state.day), shown.state.id, starts[trade.period], *astuple(trade)]

    return Export("trades", ["day", "auction", "start", *Trade.__struct_fields__], rows())
