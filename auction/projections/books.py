"""The books, kept in memory and brought up to date from the log. Each process has its own."""

import threading
from collections.abc import Container, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from auction.domain.log.records import Record
from auction.domain.members.names import exchange_of, is_member
from auction.domain.orders.books import Book, Index
from auction.domain.orders.events import MemberOrdersChanged, OrdersChanged, kind_of_changes
from auction.domain.orders.tally import Tally, changed
from auction.domain.sealing.seal import to_seal
from auction.domain.state import AuctionState, BookState
from auction.eventlog.group_commit import group_commit
from auction.eventlog.reading import hash_of, read_blob, records
from auction.order_types.batch import Batch, read_batch
from auction.projections import member_books
from auction.runtime.caching import MIB, weight_bytes
from solver.order_types import AnyOrder

KEPT_AUCTIONS = 4
KEPT_BYTES = 512 * MIB  # a European day
INDEX_BYTES = 60  # for each order


@dataclass
class _Kept:
    shelf: "_Shelf | None" = None
    book: Book = field(default_factory=Book)
    version: int = 0
    event: int = 0
    head: str = ""
    size_bytes: int = 0
    lock: threading.RLock = field(default_factory=threading.RLock)

    def advance(self, record: Record, batch: Batch | None = None, entered: Batch | None = None) -> None:
        change = record.event
        assert isinstance(change, OrdersChanged)
        if batch is None:
            batch = read_batch(read_blob(change.batch_blob))
            entered = read_batch(read_blob(change.own_currency_blob)) if change.own_currency_blob else None
        book = Book() if change.mode == "replace" else self.book
        book.apply_batch(batch, change.mode, entered)
        book.head = record.hash
        self._weigh(change, batch)
        self.book = book
        self.version = change.version
        self.event = record.number
        self.head = record.hash

    def _weigh(self, change: OrdersChanged, batch: Batch) -> None:
        """Orders that leave are taken to weigh as much as those that stay."""
        size_before = change.size - change.added + change.withdrawn
        staying_share = (change.size - batch.size) / max(1, size_before)
        added_bytes = (weight_bytes(batch) + INDEX_BYTES * batch.size) * (2 if change.own_currency_blob else 1)
        size_bytes = round(self.size_bytes * staying_share) + added_bytes
        if self.shelf:
            self.shelf.size_bytes += size_bytes - self.size_bytes
        self.size_bytes = size_bytes


@dataclass
class _MembersTally:
    event: int = 0
    head: str | None = None
    by_member: dict[str, Tally] = field(default_factory=dict)
    total: Tally = field(default_factory=dict)


@dataclass
class _Shelf:
    """One auction's books. Their weight is a running sum, as there may be thousands."""

    books: dict[str, _Kept] = field(default_factory=dict)
    tallies: dict[str, _MembersTally] = field(default_factory=dict)  # by exchange
    size_bytes: int = 0

    def kept(self, party: str) -> _Kept:
        return self.books.setdefault(party, _Kept(self))


class _Shelves:
    """The books of the auctions that were used last. Those of the very last always stay: the lock must not wait."""

    def __init__(self) -> None:
        self._by_auction: dict[str, _Shelf] = {}
        self._lock = threading.Lock()

    def of(self, auction_id: str) -> _Shelf:
        with self._lock:
            shelves = self._by_auction
            shelves[auction_id] = shelves.pop(auction_id, _Shelf())
            while len(shelves) > KEPT_AUCTIONS or (len(shelves) > 1 and self._size_bytes() > KEPT_BYTES):
                del shelves[next(iter(shelves))]
            return shelves[auction_id]

    def _size_bytes(self) -> int:
        return sum(shelf.size_bytes for shelf in self._by_auction.values())

    def clear(self) -> None:
        with self._lock:
            self._by_auction.clear()


_shelves = _Shelves()


def forget() -> None:
    _shelves.clear()


def state_of(state: AuctionState, party: str) -> BookState:
    return member_books.load(state.id, party) if is_member(party) else state.books.get(party, BookState())


def all_states(state: AuctionState) -> dict[str, BookState]:
    """The exchanges' and their members'."""
    return {**state.books, **(member_books.all_in(state.id) if state.member_books else {})}


def _current(state: AuctionState, party: str) -> _Kept:
    wanted = state_of(state, party)
    if not wanted.version:
        return _Kept()
    kept = _shelves.of(state.id).kept(party)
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
    changes = list(records(after=first - 1, auction=auction_id, party=party, kind=kind_of_changes(party)))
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


def orders_to_seal(state: AuctionState, exchanges: Container[str] | None = None) -> dict[str, list[AnyOrder]]:
    """Those of every book, or of these exchanges and their members."""
    found = {}
    for party in all_states(state):
        if exchanges is None or exchange_of(party) in exchanges:
            with held_still(state, party) as book:
                found[party] = to_seal(book)
    return found


def merit_rivals(state: AuctionState, party: str) -> list[Index]:
    """The other books that may hold a merit number."""
    others = [*state.books, *(member_books.with_merit(state.id) if state.member_books else ())]
    return [book_of(state, other).indexed() for other in others if other != party]


def tally_of(state: AuctionState, party: str) -> Tally:
    with held_still(state, party) as book:
        return book.tally


def members_tally(state: AuctionState, exchange: str) -> Tally:
    """Of all the books of an exchange's members. It reads only those that have changed since it was last asked for."""
    if exchange not in state.member_books:
        return {}
    with group_commit():
        tallies = _shelves.of(state.id).tallies
        kept = tallies.pop(exchange, None)
        if kept is None or hash_of(kept.event) != kept.head:  # as after a failed commit
            kept = _MembersTally()
        changes = list(records(after=kept.event, auction=state.id, kind=MemberOrdersChanged.KIND))
        for party in {record.envelope.party or "" for record in changes}:
            if exchange_of(party) == exchange:
                own = tally_of(state, party)
                kept.total = changed(kept.total, kept.by_member.get(party, {}), own)
                kept.by_member[party] = own
        if changes:
            kept.event = changes[-1].number
            kept.head = changes[-1].hash
        tallies[exchange] = kept
        return kept.total


def exchange_tally(state: AuctionState, exchange: str) -> Tally:
    """Of its own book and its members' together, which is what its limits hold for."""
    return changed(members_tally(state, exchange), {}, tally_of(state, exchange))


def warm(state: AuctionState, parties: Iterable[str]) -> None:
    """Read and index now the books that would otherwise be read while everyone waits."""
    for party in parties:
        kept = _shelves.of(state.id).books.get(party)
        if party in state.books and (kept is None or kept.version < state.books[party].version):
            kept = _current(state, party)
        if kept:
            with kept.lock:
                kept.book.indexed()


def note_appended(
    auction_id: str, previous_head: str, record: Record, batch: Batch, entered: Batch | None = None
) -> None:
    """Spares this process reading back what it has just written."""
    assert record.envelope.party
    kept = _shelves.of(auction_id).kept(record.envelope.party)
    with kept.lock:
        if kept.head == previous_head:
            kept.advance(record, batch, entered)
