"""A change to a member's book. It is worked out before the lock, and held against the cash limit under it."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import chain
from typing import NamedTuple

from msgspec.structs import replace

from auction.domain.accounts.callers import Caller
from auction.domain.documents import Draft
from auction.domain.errors import Conflict, Forbidden
from auction.domain.fallbacks.decoupling import LOCAL
from auction.domain.log.blobs import Blob
from auction.domain.log.records import Record
from auction.domain.market.setup import Party, Setup
from auction.domain.members.currencies import in_eur
from auction.domain.members.member import EUR, MAX_MEMBER_ORDERS, Member
from auction.domain.members.portfolios import Placing
from auction.domain.members.risk import ZERO, in_cents, used_eur
from auction.domain.orders.book_checks import BatchCheck, Change
from auction.domain.orders.books import Book, Mode
from auction.domain.orders.events import MemberOrdersChanged
from auction.domain.orders.party_limits import excess_volumes, limits_volume
from auction.domain.orders.tally import changed
from auction.domain.sealing.seal import MAX_MEMBER_ORDER_ID_LENGTH
from auction.domain.state import AuctionState, Stage
from auction.models import AuctionRow
from auction.order_types.batch import Batch
from auction.projections import auctions, books, cash, member_books, members
from auction.projections.setups import setup_of
from auction.runtime import clock
from auction.runtime.moment import move_on
from auction.usecases.writing import Writer, writing
from solver import InputError

QUICK_BATCH = 200  # a larger one that is overtaken is worked out again before the lock, up to so many times
UNLOCKED_ATTEMPTS = 3
LOOK_BACK = timedelta(days=7)


@dataclass(frozen=True)
class Submission:
    party: str
    draft: Draft[Batch]  # in the member's currency
    mode: Mode
    portfolio: str | None = None  # for the orders that name none
    sweeps: Callable[[str, str], bool] | None = None  # by id and portfolio, the orders that go unless given again
    sources: Sequence[tuple[str, Blob]] = ()
    lists: Blob | None = None
    curves: Blob | None = None
    standing_order: str | None = None


class Checked(NamedTuple):
    """A batch that fits the book whose last change is `head`."""

    member: Member
    head: str
    batch: Batch  # in EUR
    entered: Batch | None  # in another currency
    change: Change
    mode: Mode


class Prepared(NamedTuple):
    checked: Checked
    event: MemberOrdersChanged
    blobs: list[Blob]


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


def require_active(member: Member) -> None:
    if member.suspended:
        raise Forbidden("suspended", f"{member.id} is suspended. It can only withdraw orders.")


def _is_overtaken(state: AuctionState, checked: Checked) -> bool:
    party = checked.member.party
    has_merit = any(order.merit is not None for order in checked.batch.orders)  # another book may have taken one
    return (
        has_merit
        or checked.head != member_books.load(state.id, party).head
        or checked.member != members.member_of(party)
    )


def prepare(state: AuctionState, submission: Submission) -> Prepared:
    """Raises `InputError` with all the faults, or `Refused`."""
    member = members.known_member(submission.party)
    given = submission.draft.value
    if given.size:
        require_active(member)
    per_eur = rate_for(state, member) if given.size else Decimal(1)
    has_merit = any(order.merit is not None for order in given.orders)
    rivals = books.merit_rivals(state, member.party) if has_merit else []
    prepared = None
    while prepared is None:  # the book is let go during the slow part, for a colleague may hold the log's lock
        with books.held_still(state, member.party) as book:
            head = book.head
            portfolios = dict(book.portfolios)
        check, entered = check_alone(setup_of(state), state.periods, member, per_eur, submission, portfolios)
        with books.held_still(state, member.party) as book:
            if book.head == head:
                change = check.against(book.indexed(), rivals)
                _require_room(change.size)
                prepared = _recorded(state, Checked(member, head, check.batch, entered, change, submission.mode), book)
    extras = [blob for _, blob in submission.sources] + list(filter(None, (submission.lists, submission.curves)))
    event = replace(
        prepared.event,
        sources=[(name, file.hash) for name, file in submission.sources],
        lists_blob=submission.lists and submission.lists.hash,
        curves_blob=submission.curves and submission.curves.hash,
        standing_order=submission.standing_order,
    )
    return Prepared(prepared.checked, event, prepared.blobs + extras)


def _require_room(size: int) -> None:
    if size > MAX_MEMBER_ORDERS:
        raise InputError.at("batch", f"the book would pass a member's limit of {MAX_MEMBER_ORDERS:,} orders")


def check_alone(
    setup: Setup, periods: int, member: Member, per_eur: Decimal, submission: Submission, portfolios: Mapping[str, str]
) -> tuple[BatchCheck, Batch | None]:
    """The check of the batch in EUR, and the batch as it was entered if that differs."""
    draft = submission.draft
    given = draft.value
    _require_room(given.size)
    if draft.problems:  # a malformed order is left out, and would seem to be missing from its portfolio
        ids = set(given.named())
        given = replace(given, portfolios={name: [*ids.intersection(own)] for name, own in given.portfolios.items()})
    placing = Placing(member, given, submission.portfolio, {} if submission.mode == "replace" else portfolios)
    entered = replace(given, portfolios=placing.portfolios, withdraw=given.withdraw + _swept(submission, portfolios))
    batch = entered
    if member.currency != EUR:
        batch = replace(entered, **Batch.of(in_eur(list(entered.all_orders()), setup, per_eur)).lists)
    problems = [*draft.problems, *map(draft.in_place, placing.problems)]
    exchange = exchange_in(setup, member)
    converted = Draft(batch, problems, draft.positions)
    check = BatchCheck(converted, submission.mode, exchange, setup, periods, MAX_MEMBER_ORDER_ID_LENGTH)
    check.alone()
    return check, entered if member.currency != EUR and entered.size else None


def _swept(submission: Submission, portfolios: Mapping[str, str]) -> list[str]:
    if submission.sweeps is None:
        return []
    named = set(submission.draft.value.named())
    return [name for name, place in portfolios.items() if name not in named and submission.sweeps(name, place)]


def exchange_in(setup: Setup, member: Member) -> Party:
    exchange = setup.party(member.exchange)
    if exchange is None or exchange.role != "exchange":
        raise Forbidden("not_a_party", f"{member.exchange}, the exchange of {member.id}, takes no part on this day.")
    return exchange


def rate_for(state: AuctionState, member: Member) -> Decimal:
    per_eur = members.rate_on(member.exchange, member.currency, state.day)
    if per_eur is None:
        cause = f"{member.exchange} fixed no rate of {member.currency} for {state.day} before the gate opened."
        raise Conflict("no_rate", cause)
    return per_eur


def _recorded(state: AuctionState, checked: Checked, book: Book) -> Prepared:
    member = checked.member
    batch = checked.batch
    before = member_books.load(state.id, member.party)
    worst_case = cash.worst_case_in(state, member)
    if checked.mode == "replace":
        worst_case_eur = worst_case.of(batch.all_orders())
    elif (before.head, before.risk_basis) == (book.head, worst_case.basis):
        worst_case_eur = before.worst_case_eur + worst_case.change(book.indexed(), batch)
    else:
        named = set(batch.named())
        staying = (order for order in book.as_entered() if order.id not in named)
        worst_case_eur = worst_case.of(chain(staying, batch.all_orders()))
    blobs = [Blob.of_json(one) for one in (batch, checked.entered) if one]
    event = MemberOrdersChanged(
        party=member.party,
        mode=checked.mode,
        batch_blob=blobs[0].hash,
        entered_blob=blobs[1].hash if checked.entered else None,
        version=before.version + 1,
        worst_case_eur=worst_case_eur,
        risk_basis=worst_case.basis,
        has_merit=bool(book.indexed().merit_owners) or any(order.merit is not None for order in batch.orders),
        currency=member.currency,
        per_eur=members.rate_on(member.exchange, member.currency, state.day) or Decimal(1),
        **checked.change._asdict(),
    )
    return Prepared(checked, event, blobs)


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
    return append(log, state, _recorded(state, checked, book))


def carry_over(log: Writer, source: AuctionState, state: AuctionState, party: str, ids: Sequence[str]) -> Record:
    """Orders that a decoupling moves to a local auction. Their cover moves with them."""
    book = books.book_of(source, party)
    member = members.known_member(party)
    entered = None if member.currency == EUR else book.in_own_currency.batch_of(ids)
    change = Change(added=len(ids), amended=0, withdrawn=0, size=len(ids))
    checked = Checked(member, "", book.batch_of(ids), entered, change, "replace")
    return append(log, state, _recorded(state, checked, Book()))
