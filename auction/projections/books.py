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
from auction.eventlog.reading import read_blob, records

KEPT_AUCTIONS = 4


@dataclass
class _Kept:
    book: Book = field(default_factory=Book)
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
        self.book, self.event, self.head = book, record.number, record.hash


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
        if kept.head == wanted.head:
            return kept
        first = max(kept.event, wanted.base_event)
        changes = list(records(after=first - 1, auction=state.id, party=party, kind=OrdersChanged.KIND))
        if changes and changes[0].hash == kept.head:
            del changes[0]
        elif kept.event >= max(wanted.base_event, 1):  # it stems from another log, as after a restore
            kept.book, kept.event, kept.head = Book(), 0, ""
            return _current(state, party)
        for record in changes:
            kept.advance(record)
    return kept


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
        return list(book.bids.values())


def warm(state: AuctionState, parties: Iterable[str]) -> None:
    """Read now the books that would otherwise be read while everyone waits."""
    for party in parties:
        _current(state, party)


def note_committed(auction_id: str, previous_head: str, record: Record, batch: Batch) -> None:
    """Spares this process reading back what it has just written."""
    assert record.envelope.party
    kept = _shelf(auction_id).setdefault(record.envelope.party, _Kept())
    with kept.lock:
        if kept.head == previous_head:
            kept.advance(record, batch)
