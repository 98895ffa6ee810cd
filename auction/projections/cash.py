"""What counts against a member's cash limit: the worst case of each auction under way, and final days not yet paid."""

from decimal import Decimal

from auction.domain.members.member import Member
from auction.domain.members.risk import ZERO, DayAtRisk, WorstCase
from auction.domain.orders.books import fold_books
from auction.domain.orders.events import MemberOrdersChanged
from auction.domain.state import AuctionState, MemberBookState, Stage
from auction.eventlog.group_commit import group_commit
from auction.eventlog.reading import read_blob, records
from auction.eventlog.sql import fetch_all
from auction.projections import auctions, member_books
from auction.projections.settlement import owed_by_members
from auction.projections.setups import setup_in, setup_of
from auction.runtime.caching import cached

_AT_RISK = (
    "SELECT member_book.auction, auction.day, member_book.state, owed_eur "
    "FROM member_book JOIN auction ON auction.id = member_book.auction "
    "WHERE party = %s AND at_risk = %s AND stage <> 'cancelled' ORDER BY member_book.auction"
)
_UNREAD = (
    "SELECT DISTINCT member_book.auction FROM member_book JOIN auction ON auction.id = member_book.auction "
    "WHERE at_risk = %s AND owed_eur IS NULL AND stage = 'final'"
)


def worst_case_in(state: AuctionState, member: Member) -> WorstCase:
    return WorstCase(setup_of(state), state.periods, member.fee_eur_per_mwh)


def days_at_risk(member: Member) -> list[DayAtRisk]:
    """A final day counts at its worst case until its statement has been read."""
    days = []
    for auction_id, day, text, owed_eur in fetch_all(_AT_RISK, [member.party, True]):
        if owed_eur is None:
            amount_eur = worst_case_eur(auctions.load(auction_id), member, member_books.decode(text))
            days.append(DayAtRisk(auction=auction_id, day=day, basis="orders", amount_eur=amount_eur))
        else:
            days.append(DayAtRisk(auction=auction_id, day=day, basis="statement", amount_eur=Decimal(owed_eur)))
    return days


def worst_case_eur(state: AuctionState, member: Member, book: MemberBookState) -> Decimal:
    """As its last change recorded it, unless the fee or the price limits have changed since."""
    if book.risk_basis == worst_case_in(state, member).basis:
        return book.worst_case_eur
    anew_eur = _valued_anew(state.id, member.party, book.head, state.setup_blob, state.periods, member.fee_eur_per_mwh)
    return anew_eur if state.stage == Stage.OPEN else max(anew_eur, book.worst_case_eur)  # a seal keeps the old fee


@cached(max_mib=4)
def _valued_anew(auction_id: str, party: str, head: str, setup_blob: str, periods: int, fee: Decimal) -> Decimal:
    """From the log, so that a look at many days drives no book out of memory."""
    changes = list(records(party=party, kind=MemberOrdersChanged.KIND, auction=auction_id))
    until = [record.hash for record in changes].index(head)
    book = fold_books(changes[: until + 1], read_blob)[party]
    return WorstCase(setup_in(setup_blob), periods, fee).of(book.as_entered())


def read_statements(party: str | None = None) -> None:
    """Note what all members owe for the final days that still count at their worst case. Call it before the lock."""
    statement = _UNREAD + " AND party = %s" if party else _UNREAD
    for (auction_id,) in fetch_all(statement, [True, party] if party else [True]):
        owed_eur = owed_by_members(auctions.load(auction_id))
        with group_commit():
            for member in member_books.all_in(auction_id):
                member_books.note_owed(auction_id, member, owed_eur.get(member, ZERO))
