"""Work out a change to a member's book: its portfolios, its prices in EUR, its faults and its worst case."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import chain
from typing import NamedTuple

from msgspec.structs import replace

from auction.domain.documents import Draft
from auction.domain.errors import Conflict, Forbidden
from auction.domain.log.blobs import Blob
from auction.domain.market.setup import Party, Setup
from auction.domain.members.currencies import in_eur
from auction.domain.members.member import EUR, MAX_MEMBER_ORDERS, Member
from auction.domain.members.portfolios import Placing
from auction.domain.orders.book_checks import BatchCheck, Change
from auction.domain.orders.books import Book, Mode
from auction.domain.orders.events import MemberOrdersChanged
from auction.domain.sealing.seal import MAX_MEMBER_ORDER_ID_LENGTH
from auction.domain.state import AuctionState
from auction.order_types.batch import Batch
from auction.projections import books, cash, member_books, members
from auction.projections.setups import setup_of
from solver import InputError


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
    check: BatchCheck | None = None


def require_active(member: Member) -> None:
    if member.suspended:
        raise Forbidden("suspended", f"{member.id} is suspended. It can only withdraw orders.")


def prepare(state: AuctionState, submission: Submission) -> Prepared:
    """Raises `InputError` with all the faults, or `Refused`."""
    member = members.known_member(submission.party)
    given = submission.draft.value
    if given.size:
        require_active(member)
    per_eur = _rate_for(state, member) if given.size else Decimal(1)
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
                prepared = as_event(state, Checked(member, head, check.batch, entered, change, submission.mode), book)
    extras = [blob for _, blob in submission.sources] + list(filter(None, (submission.lists, submission.curves)))
    event = replace(
        prepared.event,
        sources=[(name, file.hash) for name, file in submission.sources],
        lists_blob=submission.lists and submission.lists.hash,
        curves_blob=submission.curves and submission.curves.hash,
        standing_order=submission.standing_order,
    )
    return Prepared(prepared.checked, event, prepared.blobs + extras, check)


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


def _rate_for(state: AuctionState, member: Member) -> Decimal:
    per_eur = members.rate_on(member.exchange, member.currency, state.day)
    if per_eur is None:
        cause = f"{member.exchange} fixed no rate of {member.currency} for {state.day} before the gate opened."
        raise Conflict("no_rate", cause)
    return per_eur


def as_event(state: AuctionState, checked: Checked, book: Book) -> Prepared:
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
