"""The exchanges' books, kept in memory and brought up to date from the log. Each process has its own."""

import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from auction.domain.log.records import Record
from auction.domain.orders.books import Book
from auction.domain.orders.events import OrdersChanged
from auction.domain.orders.tally import Tally
from auction.domain.state import AuctionState, BookState
from auction.eventlog.group_commit import group_commit
from auction.eventlog.reading import read_blob, records
from auction.order_types.batch import Batch, read_batch
from auction.runtime.caching import MIB, weight_bytes
from solver.order_types import AnyOrder

KEPT_AUCTIONS = 4
KEPT_BYTES = 512 * MIB  # a European day
INDEX_BYTES = 60  # for each order


@dataclass
class _Kept:
    book: Book = field(default_factory=Book)
    version: int = 0
    event: int = 0
    head: str = ""
    size_bytes: int = 0
    lock: threading.RLock = field(default_factory=threading.RLock)

    def advance(self, record: Record, batch: Batch | None = None) -> None:
        change = record.event
        assert isinstance(change, OrdersChanged)
        if batch is None:
            batch = read_batch(read_blob(change.batch_blob))
        book = Book() if change.mode == "replace" else self.book
        book.apply_batch(batch, change.mode)
        self._weigh(change, batch)
        self.book = book
        self.version = change.version
        self.event = record.number
        self.head = record.hash

    def _weigh(self, change: OrdersChanged, batch: Batch) -> None:
        """Orders that leave are taken to weigh as much as those that stay."""
        size_before = change.size - change.added + change.withdrawn
        staying_share = (change.size - batch.size) / max(1, size_before)
        self.size_bytes = round(self.size_bytes * staying_share) + weight_bytes(batch) + INDEX_BYTES * batch.size


class _Shelves:
    """The books of the auctions that were used last. Those of the very last always stay: the lock must not wait."""

    def __init__(self) -> None:
        self._by_auction: dict[str, dict[str, _Kept]] = {}
        self._lock = threading.Lock()

    def of(self, auction_id: str) -> dict[str, _Kept]:
        with self._lock:
            shelves = self._by_auction
            shelves[auction_id] = shelves.pop(auction_id, {})
            while len(shelves) > KEPT_AUCTIONS or (len(shelves) > 1 and self._size_bytes() > KEPT_BYTES):
                del shelves[next(iter(shelves))]
            return shelves[auction_id]

    def _size_bytes(self) -> int:
        return sum(kept.size_bytes for shelf in self._by_auction.values() for kept in list(shelf.values()))

    def clear(self) -> None:
        with self._lock:
            self._by_auction.clear()


_shelves = _Shelves()


def forget() -> None:
    _shelves.clear()


def _current(state: AuctionState, party: str) -> _Kept:
    wanted = state.books.get(party, BookState())
    if not wanted.version:
        return _Kept()
    kept = _shelves.of(state.id).setdefault(party, _Kept())
    with kept.lock:
        if kept.head == wanted.head or _catch_up(kept, state.id, party, wanted.base_event):
            return kept
    # Its last change is not in the log: not yet, or never, as after a failed commit. Under the lock, it is never.
    with group_commit(), kept.lock:
        if not _catch_up(kept, state.id, party, wanted.base_event):
            kept.book = Book()
            kept.event = 0
            kept.head = ""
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
    """As of `state` or later. It holds still only while the log is locked; otherwise use `orders_of`."""
    return _current(state, party).book


@contextmanager
def held_still(state: AuctionState, party: str) -> Iterator[Book]:
    kept = _current(state, party)
    with kept.lock:
        yield kept.book


def orders_of(state: AuctionState, party: str) -> list[AnyOrder]:
    with held_still(state, party) as book:
        return book.as_entered()


def tally_of(state: AuctionState, party: str) -> Tally:
    with held_still(state, party) as book:
        return book.tally


def warm(state: AuctionState, parties: Iterable[str]) -> None:
    """Read and index now the books that would otherwise be read while everyone waits."""
    for party in parties:
        kept = _shelves.of(state.id).get(party)
        if party in state.books and (kept is None or kept.version < state.books[party].version):
            kept = _current(state, party)
        if kept:
            with kept.lock:
                kept.book.indexed()


def note_appended(auction_id: str, previous_head: str, record: Record, batch: Batch) -> None:
    """Spares this process reading back what it has just written."""
    assert record.envelope.party
    kept = _shelves.of(auction_id).setdefault(record.envelope.party, _Kept())
    with kept.lock:
        if kept.head == previous_head:
            kept.advance(record, batch)
