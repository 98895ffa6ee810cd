"""Change a member's book. The change is worked out before the lock, and held against the cash limit under it."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta

from msgspec.structs import replace

from auction.domain.accounts.callers import Caller
from auction.domain.errors import Conflict
from auction.domain.fallbacks.decoupling import LOCAL
from auction.domain.log.records import Record
from auction.domain.members.member import EUR, Member
from auction.domain.members.risk import ZERO, in_cents, used_eur
from auction.domain.orders.book_checks import Change
from auction.domain.orders.books import Book
from auction.domain.orders.party_limits import excess_volumes, limits_volume
from auction.domain.orders.tally import changed
from auction.domain.state import AuctionState, Stage
from auction.models import AuctionRow
from auction.order_types.batch import Batch
from auction.projections import auctions, books, cash, member_books, members
from auction.projections.setups import setup_of
from auction.runtime import clock
from auction.runtime.moment import move_on
from auction.usecases.intake.member_batches import Checked, Prepared, Submission, as_event, exchange_in, prepare
from auction.usecases.writing import Writer, writing
from solver import InputError

QUICK_BATCH = 200  # a larger one that is overtaken is worked out again before the lock, up to so many times
UNLOCKED_ATTEMPTS = 3
LOOK_BACK = timedelta(days=7)


def submit(caller: Caller, auction_id: str, submission: Submission) -> Record:
    cash.read_statements(submission.party)
    attempts = 0
    while True:
        move_on()
        seen = auctions.load(auction_id)
        seen.require_open(submission.party, clock.now())  # only to refuse early: the check under the lock decides
        try:
            prepared = prepare(seen, submission)
        except InputError:
            with writing(caller):  # a stale `If-Match` says more
                raise
        attempts += 1
        with writing(caller) as log:
            state = log.state(auction_id)
            state.require_open(submission.party, log.now)
            if state.setup_blob != seen.setup_blob or _is_overtaken(state, prepared.checked):
                if attempts < UNLOCKED_ATTEMPTS and prepared.checked.batch.size > QUICK_BATCH:
                    continue
                prepared = prepare(state, submission)
            elif prepared.check and prepared.check.has_merit:  # another book may have taken a number meanwhile
                rivals = books.merit_rivals(state, submission.party)
                prepared.check.against(books.book_of(state, submission.party).indexed(), rivals)
            require_cover(state, prepared)
            return append(log, state, prepared)


def open_to(member: Member, now: datetime) -> list[AuctionState]:
    """The auctions in which it can change its book."""
    found = []
    for state in auctions.under_way():
        with suppress(Conflict):
            state.require_open(member.party, now)
            if setup_of(state).party(member.exchange):
                found.append(state)
    return found


def _is_overtaken(state: AuctionState, checked: Checked) -> bool:
    party = checked.member.party
    return checked.head != member_books.load(state.id, party).head or checked.member != members.member_of(party)


def require_cover(state: AuctionState, prepared: Prepared) -> None:
    """Only where the worst case grows, so that a member who stands above its limit can still cut down."""
    member = prepared.checked.member
    if not prepared.checked.batch.size:
        return
    _require_exchanges_volume(state, prepared.checked)
    days = cash.days_at_risk(member)
    more_eur = prepared.event.worst_case_eur - used_eur([day for day in days if day.auction == state.id])
    left_eur = member.cash_limit_eur - used_eur(days)
    if more_eur > max(left_eur, ZERO):
        raise Conflict(
            "cash_limit",
            f"This would add {in_cents(more_eur):,} EUR to the worst case of {member.id}, which has "
            f"{max(ZERO, -in_cents(-left_eur)):,.2f} EUR left of its cash limit of {member.cash_limit_eur:,.2f} EUR.",
        )


def _require_exchanges_volume(state: AuctionState, checked: Checked) -> None:
    """The refusal names no volume, since the other members' are a part of it."""
    exchange = exchange_in(setup_of(state), checked.member)
    if not limits_volume(exchange):
        return
    before = books.exchange_tally(state, exchange.id)
    with books.held_still(state, checked.member.party) as book:
        after = changed(before, book.tally, book.tally_after(checked.batch, checked.mode))
    if any(excess_volumes(after, before, exchange, state.periods)):
        raise InputError.at("batch", f"it would take {exchange.id} beyond the limit that is set on its volume")


def append(log: Writer, state: AuctionState, prepared: Prepared) -> Record:
    checked = prepared.checked
    event = replace(prepared.event, awaits_own_book=_awaits_own_book(state, checked.member.exchange))
    record = log.emit(event, state, prepared.blobs)
    member_books.apply(record)
    books.note_appended(state.id, checked.head, record, checked.batch, checked.entered)
    return record


def _awaits_own_book(state: AuctionState, exchange: str) -> bool:
    """Whether it had one on the last day that was cleared. Its members' orders must not hide that it is late."""
    if exchange in state.member_books:
        return state.member_books[exchange].awaits_own_book
    rows = AuctionRow.objects.filter(day__gte=state.day - LOOK_BACK, day__lt=state.day)
    rows = rows.exclude(stage__in=(Stage.OPEN, Stage.CLOSED, Stage.CANCELLED)).exclude(id__contains=LOCAL)
    cleared = (one for one in auctions.states(rows.order_by("-day")) if setup_of(one).party(exchange))
    last = next(cleared, None)
    return bool(last and exchange in last.books and last.books[exchange].size)


def withdraw(log: Writer, state: AuctionState, party: str, ids: Sequence[str]) -> Record:
    """On the member's behalf, where it is known that the rest of the book can stand without them."""
    book = books.book_of(state, party)
    change = Change(added=0, amended=0, withdrawn=len(ids), size=len(book.by_id) - len(ids))
    checked = Checked(members.known_member(party), book.head, Batch(withdraw=list(ids)), None, change, "amend")
    return append(log, state, as_event(state, checked, book))


def carry_over(log: Writer, source: AuctionState, state: AuctionState, party: str, ids: Sequence[str]) -> Record:
    """Orders that a decoupling moves to a local auction. Their cover moves with them."""
    book = books.book_of(source, party)
    member = members.known_member(party)
    entered = None if member.currency == EUR else book.in_own_currency.batch_of(ids)
    change = Change(added=len(ids), amended=0, withdrawn=0, size=len(ids))
    checked = Checked(member, "", book.batch_of(ids), entered, change, "replace")
    return append(log, state, as_event(state, checked, Book()))
