"""An exchange's book: the fold of its batches."""

from collections.abc import Callable, Container, Iterable, Iterator
from itertools import chain
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar

import msgspec
from msgspec.structs import replace

from auction.domain.blobs import ReadBlob
from auction.domain.events.intake import OrdersChanged
from auction.domain.tally import Tally, changed, tally_of
from solver.case import Block, ComplexOrder, Entry, FlexibleOrder, Id, Order

if TYPE_CHECKING:
    from auction.domain.records import Record

MAX_BOOK_SIZE = 5_000_000
Bid = Order | Block | FlexibleOrder | ComplexOrder
B = TypeVar("B", bound=Bid)
MeritKey = tuple[int, str, int]
# add: every id is new. amend: every id exists. merge: either. replace: the batch is the whole book.
Mode = Literal["add", "amend", "merge", "replace"]
COLLECTIONS: dict[type, str] = {
    Order: "orders",
    Block: "blocks",
    FlexibleOrder: "flexible_orders",
    ComplexOrder: "complex_orders",
}


class Batch(Entry, frozen=True):
    """Orders of every type, written as in a case, and the ids of orders to withdraw."""

    orders: Annotated[list[Order], msgspec.Meta(max_length=MAX_BOOK_SIZE)] = []
    blocks: list[Block] = []
    flexible_orders: list[FlexibleOrder] = []
    complex_orders: list[ComplexOrder] = []
    withdraw: list[Id] = []

    @classmethod
    def of(cls, bids: Iterable[Bid]) -> "Batch":
        lists: dict[str, list[Any]] = {name: [] for name in COLLECTIONS.values()}
        for bid in bids:
            lists[COLLECTIONS[type(bid)]].append(bid)
        return cls(**lists)

    def bids(self) -> Iterator[Bid]:
        return chain(self.orders, self.blocks, self.flexible_orders, self.complex_orders)


class Book:
    """The orders by id, with the indexes that let a small batch be checked without reading a large book."""

    def __init__(self) -> None:
        self.bids: dict[str, Bid] = {}
        self.blocks: dict[str, Block] = {}
        self.sub_order_owners: dict[str, str] = {}
        self.merit_owners: dict[MeritKey, str] = {}
        self._tally: Tally | None = None  # from the first time that it is asked for

    @property
    def tally(self) -> Tally:
        if self._tally is None:
            self._tally = tally_of(self.bids.values())
        return self._tally

    def tally_after(self, batch: Batch, mode: Mode, added: Tally | None = None) -> Tally:
        """`added` is the batch's own tally, where that is at hand."""
        added = tally_of(batch.bids()) if added is None else added
        if mode == "replace":
            return added
        leaving = chain(batch.withdraw, (bid.id for bid in batch.bids()))
        return changed(self.tally, tally_of(self.bids[name] for name in leaving if name in self.bids), added)

    def apply(self, change: OrdersChanged, read_blob: ReadBlob) -> None:
        self.apply_batch(read_batch(read_blob(change.batch_blob)), change.mode)

    def apply_batch(self, batch: Batch, mode: Mode) -> None:
        self._tally = None if self._tally is None or mode == "replace" else self.tally_after(batch, mode)
        if mode == "replace":
            self.bids, self.blocks, self.sub_order_owners, self.merit_owners = {}, {}, {}, {}
        elif self.bids:
            for identifier in chain(batch.withdraw, (bid.id for bid in batch.bids())):
                self._remove(identifier)
        self.bids.update({bid.id: bid for bid in batch.bids()})
        self.blocks.update({block.id: block for block in batch.blocks})
        self.sub_order_owners.update({sub.id: order.id for order in batch.complex_orders for sub in order.orders})
        self.merit_owners.update({merit_key(order): order.id for order in batch.orders if order.merit is not None})

    def _remove(self, identifier: str) -> None:
        bid = self.bids.pop(identifier, None)
        if isinstance(bid, Block):
            del self.blocks[identifier]
        elif isinstance(bid, ComplexOrder):
            for sub in bid.orders:
                del self.sub_order_owners[sub.id]
        elif isinstance(bid, Order) and bid.merit is not None:
            del self.merit_owners[merit_key(bid)]


def read_batch(content: bytes) -> Batch:
    """A batch that the log holds, and that was therefore checked."""
    return msgspec.json.decode(content, type=Batch)


def fold_books(records: Iterable["Record"], read_blob: ReadBlob) -> dict[str, Book]:
    """Each exchange's book after these records of one auction."""
    books: dict[str, Book] = {}
    for record in records:
        if isinstance(record.event, OrdersChanged):
            books.setdefault(record.event.party, Book()).apply(record.event, read_blob)
    return books


def bids_within(bids: Iterable[Bid], zones: Container[str]) -> list[Bid]:
    """Those in these zones. A block goes with any parent that goes, since it could not be accepted alone."""
    kept = [bid for bid in bids if bid.zone in zones]
    blocks = {bid.id: bid for bid in kept if isinstance(bid, Block)}
    while orphans := [name for name, block in blocks.items() if not blocks.keys() >= set(block.parents)]:
        for name in orphans:
            del blocks[name]
    return [bid for bid in kept if type(bid) is not Block or bid.id in blocks]


def merit_key(order: Order) -> MeritKey:
    return order.period, "pun" if order.pun else order.side, order.merit or 0


def renamed(bid: B, rename: Callable[[str], str]) -> B:
    """The bid with every id in it renamed: its own, its parents', its group's and its sub-orders'."""
    changes: dict[str, Any] = {"id": rename(bid.id)}
    if isinstance(bid, Block):
        if bid.parents:
            changes["parents"] = tuple(map(rename, bid.parents))
        if bid.exclusive_group is not None:
            changes["exclusive_group"] = rename(bid.exclusive_group)
    elif isinstance(bid, ComplexOrder):
        changes["orders"] = tuple(replace(sub, id=rename(sub.id)) for sub in bid.orders)
    return replace(bid, **changes)
