"""An exchange or a member changes its book. A batch is accepted whole or refused whole."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, Literal

from auction.domain.accounts.callers import BIDDERS, Caller, Role
from auction.domain.documents import Draft, read_draft
from auction.domain.errors import Conflict
from auction.domain.log.blobs import Blob
from auction.domain.log.records import Record
from auction.domain.members.names import is_member
from auction.domain.orders.book_checks import BatchCheck
from auction.domain.orders.books import Book, Index, Mode
from auction.domain.orders.events import BookDeclared, OrdersChanged
from auction.domain.orders.party_limits import excess_volumes, limits_volume
from auction.domain.orders.tally import Tally, changed, tally_of
from auction.domain.plausibility.profiles import book_profile
from auction.domain.plausibility.warnings import Finding
from auction.domain.state import AuctionState, BookState
from auction.order_types.batch import Batch
from auction.projections import auctions, books, cash, members
from auction.projections.setups import setup_of
from auction.runtime import clock
from auction.usecases.intake import member_batches, member_orders
from auction.usecases.intake.member_batches import Submission
from auction.usecases.intake.plausibility import findings_for, is_watched, messages, note_findings
from auction.usecases.writing import bidder_in, party_in, use_case, writing
from solver import InputError
from solver.io.text import as_utf8, load_loosely

BatchDocument = bytes | Mapping[str, Any] | Batch
Source = tuple[str, bytes]  # a file's name and content
SMALL_BATCH = 100  # a larger one is summed up before the log is locked


@use_case(*BIDDERS)
def submit_orders(
    caller: Caller,
    auction_id: str,
    document: BatchDocument,
    mode: Mode = "add",
    sources: Sequence[Source] = (),
    lists: Blob | None = None,
    *,
    party: str | None = None,
    portfolio: str | None = None,
) -> Record:
    """`sources` are the files that the batch was read from, which the log keeps byte for byte.

    An exchange names a member as `party` to change that member's book. With a `portfolio`, only that one is replaced.
    """
    seen = auctions.load(auction_id)
    party = bidder_in(seen, caller, party)
    seen.require_open(party, clock.now())  # only to refuse early: the check under the lock decides
    draft = _read_batch(document, mode)
    files = [(name, Blob.of(content)) for name, content in sources]
    if is_member(party):
        submission = replace(_for_member(party, draft, mode, portfolio), sources=files, lists=lists)
        return member_orders.submit(caller, auction_id, submission)
    check = _checked_alone(caller, seen, _without_portfolios(draft, portfolio), mode)
    blob = Blob.of_json(draft.value)
    books.warm(seen, list(seen.books) if check.has_merit else [party])
    added = (
        tally_of(draft.value.all_orders()) if len(check.ids) > SMALL_BATCH and is_watched(seen, check.party) else None
    )
    with writing(caller) as log:
        state = log.state(auction_id)
        state.require_open(party, log.now)
        if state.setup_blob != seen.setup_blob:
            check = _checked_alone(caller, state, draft, mode)
        book = books.book_of(state, party)
        change = check.against(book.indexed(), _rival_books(check, state, party))
        findings = _findings(state, check, book, _members_tally(state, check), added)
        before = state.books.get(party, BookState())
        previous_head = before.head
        event = OrdersChanged(
            party=party,
            mode=mode,
            batch_blob=blob.hash,
            version=before.version + 1,
            sources=[(name, file.hash) for name, file in files],
            lists_blob=lists.hash if lists else None,
            warnings=messages(findings),
            **change._asdict(),
        )
        record = log.emit(event, state, [blob, *(file for _, file in files), *([lists] if lists else [])])
        note_findings(log, state, party, findings, record)
        books.note_appended(auction_id, previous_head, record, draft.value)
    return record


def preview_orders(
    caller: Caller,
    auction_id: str,
    document: BatchDocument,
    mode: Mode = "add",
    *,
    party: str | None = None,
    portfolio: str | None = None,
) -> list[str]:
    """The warnings that `submit_orders` would give now, or the error that it would raise."""
    caller.require(*BIDDERS)
    state = auctions.load(auction_id)
    party = bidder_in(state, caller, party)
    state.require_open(party, clock.now())
    draft = _read_batch(document, mode)
    if is_member(party):
        cash.read_statements(party)
        member_orders.require_cover(state, member_batches.prepare(state, _for_member(party, draft, mode, portfolio)))
        return []
    check = _checked_alone(caller, state, _without_portfolios(draft, portfolio), mode)
    others = _rival_books(check, state, party)
    of_members = _members_tally(state, check)
    with books.held_still(state, party) as book:
        check.against(book.indexed(), others)
        return messages(_findings(state, check, book, of_members))


@use_case(Role.EXCHANGE)
def declare_book(caller: Caller, auction_id: str, declared: Literal["complete", "empty"]) -> Record:
    with writing(caller) as log:
        state = log.state(auction_id)
        party = party_in(state, caller).id
        state.require_open(party, log.now)
        size = state.books.get(party, BookState()).size
        if declared == "empty" and size:
            raise Conflict("book_not_empty", f"The book holds {size:,} orders. Withdraw them first.")
        if declared == "complete" and not size:
            raise Conflict("book_empty", "The book holds no orders. Submit some, or declare it empty.")
        findings = findings_for(
            state,
            party_in(state, caller),
            lambda: book_profile(books.tally_of(state, party), state.periods),
            whole=True,
        )
        findings = findings if size else []  # declaring a book empty is confirmation enough
        record = log.emit(BookDeclared(party=party, declared=declared, warnings=messages(findings)), state)
        note_findings(log, state, party, findings, record)
        return record


def _for_member(party: str, draft: Draft[Batch], mode: Mode, portfolio: str | None) -> Submission:
    member = members.known_member(party)
    if portfolio and not member.portfolio(portfolio):
        raise InputError.at("portfolio", f"{member.id} has no portfolio {portfolio[:80]!r}")
    if portfolio and mode == "replace":
        if draft.value.withdraw:
            raise InputError.at("withdraw", "a whole portfolio withdraws by leaving orders out")
        return Submission(party, draft, "merge", portfolio, sweeps=lambda order_id, place: place == portfolio)
    return Submission(party, draft, mode, portfolio)


def _without_portfolios(draft: Draft[Batch], portfolio: str | None) -> Draft[Batch]:
    if portfolio or draft.value.portfolios:
        raise InputError.at("portfolio", "an exchange's own book has none; name the member as `party`")
    return draft


def _checked_alone(caller: Caller, state: AuctionState, draft: Draft[Batch], mode: Mode) -> BatchCheck:
    check = BatchCheck(draft, mode, party_in(state, caller), setup_of(state), state.periods)
    check.alone()
    return check


def _members_tally(state: AuctionState, check: BatchCheck) -> Tally:
    return books.members_tally(state, check.party.id) if limits_volume(check.party) else {}


def _findings(
    state: AuctionState, check: BatchCheck, book: Book, of_members: Tally, added: Tally | None = None
) -> list[Finding]:
    """Raises `InputError` where the book, with those of the party's members, would pass its limits."""
    is_whole = check.mode == "replace"
    after = cache(lambda: book.tally_after(check.batch, check.mode, added))
    if limits_volume(check.party):
        before = changed(of_members, {}, {} if is_whole else book.tally)
        if problems := list(excess_volumes(changed(of_members, {}, after()), before, check.party, state.periods)):
            raise InputError(problems)
    return findings_for(state, check.party, lambda: book_profile(after(), state.periods), whole=is_whole)


def _read_batch(document: BatchDocument, mode: Mode) -> Draft[Batch]:
    draft = read_draft(document, Batch, "batch")
    if mode == "replace" and not isinstance(document, Batch) and not (draft.value.size or draft.problems):
        named = load_loosely(as_utf8(document, "batch"), "batch") if isinstance(document, bytes) else document
        if named.keys().isdisjoint(draft.value.lists):
            raise InputError.at("batch", 'holds no list of orders. To empty the book, send {"orders": []}')
    return draft


def _rival_books(check: BatchCheck, state: AuctionState, party: str) -> list[Index]:
    return books.merit_rivals(state, party) if check.has_merit else []
