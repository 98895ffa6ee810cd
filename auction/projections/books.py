"""The exchanges' books, kept in memory and brought up to date from the log. Each process has its own."""

import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache

from auction.domain.books import Batch, Bid, Book
from auction.domain.events.intake import OrdersChanged
from auction.domain.records import Record
from auction.domain.state import AuctionState, BookState
from auction.domain.tally import Tally
from auction.eventlog.reading import read_blob, records
from auction.eventlog.turns import turn

KEPT_AUCTIONS = 4


@dataclass
class _Kept:
    book: Book = field(default_factory=Book)
    version: int = 0
    event: int = 0
    head: str = ""
    lock: threading.RLock = field(default_factory=threading.RLock)

    def advance(self, record: Record, batch: Batch | None = None) -> None:
        change = record.event
        assert isinstance(change, OrdersChanged)
        book = Book() if change.mode == "replace" else self.book
        if batch is None:
            book.apply(change, read_blob)
        else:
            book.apply_batch(batch, change.mode)
        self.book, self.version, self.event, self.head = book, change.version, record.number, record.hash


@lru_cache(maxsize=KEPT_AUCTIONS)
def _shelf(auction_id: str) -> dict[str, _Kept]:
    return {}


def forget() -> None:
    _shelf.cache_clear()


def _current(state: AuctionState, party: str) -> _Kept:
    wanted = state.books.get(party, BookState())
    if not wanted.version:
        return _Kept()
    kept = _shelf(state.id).setdefault(party, _Kept())
    with kept.lock:
        if kept.head == wanted.head or _catch_up(kept, state.id, party, wanted.base_event):
            return kept
    # Its last change is not in the log: not yet, or never, as after a failed commit. Under the lock, it is never.
    with turn(), kept.lock:
        if not _catch_up(kept, state.id, party, wanted.base_event):
            kept.book, kept.event, kept.head = Book(), 0, ""
            _catch_up(kept, state.id, party, wanted.base_event)
    return kept


def _catch_up(kept: _Kept, auction_id: str, party: str, base_event: int) -> bool:
    first = max(kept.event, base_event)
    changes = list(records(after=first - 1, auction=auction_id, party=party, kind=OrdersChanged.KIND))
    if changes and changes[0].hash == kept.head:
        del changes[0]
    elif kept.event >= max(base_event, 1):
        return False
    for record in changes:
        kept.advance(record)
    return True


def book_of(state: AuctionState, party: str) -> Book:
    """As of `state` or later. It holds still only while the log is locked; otherwise use `bids_of`."""
    return _current(state, party).book


@contextmanager
def held_still(state: AuctionState, party: str) -> Iterator[Book]:
    kept = _current(state, party)
    with kept.lock:
        yield kept.book


def bids_of(state: AuctionState, party: str) -> list[Bid]:
    with held_still(state, party) as book:
        return book.as_entered()


def tally_of(state: AuctionState, party: str) -> Tally:
    with held_still(state, party) as book:
        return book.tally


def warm(state: AuctionState, parties: Iterable[str]) -> None:
    """Read and index now the books that would otherwise be read while everyone waits."""
    for party in parties:
        kept = _shelf(state.id).get(party)
        if party in state.books and (kept is None or kept.version < state.books[party].version):
            kept = _current(state, party)
        if kept:
            with kept.lock:
                kept.book.indexed()


def note_appended(auction_id: str, previous_head: str, record: Record, batch: Batch) -> None:
    """Spares this process reading back what it has just written."""
    assert record.envelope.party
    kept = _shelf(auction_id).setdefault(record.envelope.party, _Kept())
    with kept.lock:
        if kept.head == previous_head:
            kept.advance(record, batch)
