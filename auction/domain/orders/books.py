"""An exchange's book: the fold of its batches."""

import re
from collections.abc import Callable, Container, Iterable, Iterator
from itertools import chain, filterfalse
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar

import msgspec
from msgspec import Raw, Struct
from msgspec.structs import replace

from auction.domain.log.blobs import ReadBlob
from auction.domain.orders.events import OrdersChanged
from auction.domain.orders.tally import Tally, changed, tally_of
from solver.case import Block, ComplexOrder, Entry, FlexibleOrder, Id, Order

if TYPE_CHECKING:
    from auction.domain.log.records import Record

MAX_BOOK_SIZE = 5_000_000
FEW_BATCHES, FEW_ORDERS = 100, 10_000  # changes to a book beyond these are worth an index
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

    @property
    def size(self) -> int:
        return len(self.orders) + len(self.blocks) + len(self.flexible_orders) + len(self.complex_orders)

    def bids(self) -> Iterator[Bid]:
        return chain(self.orders, self.blocks, self.flexible_orders, self.complex_orders)

    def named(self) -> Iterator[str]:
        """The ids that it withdraws or gives."""
        return chain(self.withdraw, (bid.id for bid in self.bids()))


class Index:
    """The orders by id, with what lets a small batch be checked without reading a large book."""

    def __init__(self) -> None:
        self.bids: dict[str, Bid] = {}
        self.blocks: dict[str, Block] = {}
        self.children: dict[str, dict[str, None]] = {}  # by their parent's id, in the order of entry
        self.sub_order_owners: dict[str, str] = {}
        self.merit_owners: dict[MeritKey, str] = {}

    def apply(self, batch: Batch) -> None:
        for identifier in batch.named() if self.bids else ():
            self._remove(identifier)
        self.bids.update({bid.id: bid for bid in batch.bids()})
        self.blocks.update({block.id: block for block in batch.blocks})
        for block in batch.blocks:
            for parent in block.parents:
                self.children.setdefault(parent, {})[block.id] = None
        self.sub_order_owners.update({sub.id: order.id for order in batch.complex_orders for sub in order.orders})
        self.merit_owners.update({merit_key(order): order.id for order in batch.orders if order.merit is not None})

    def links_at_stake(self, batch: Batch) -> list[Block]:
        """The batch's blocks, then those of the book whose links it may break. Parents that are safe are left out.

        A child may lose its parent. A cycle can only run through the descendants of a block that gains a parent.
        """
        given = {block.id for block in batch.blocks}
        leaving = dict.fromkeys(batch.named())
        orphans = [child for name in leaving if name not in given for child in self.children.get(name, ())]
        adopted = [block.id for block in batch.blocks if self._gains_parent(block)]
        names = dict.fromkeys(name for name in (*orphans, *self._descendants(adopted)) if name not in leaving)

        def is_safe(parent: str) -> bool:
            return parent in self.blocks and parent not in leaving and parent not in names

        blocks = [*batch.blocks, *(self.blocks[name] for name in names)]
        return [replace(block, parents=tuple(filterfalse(is_safe, block.parents))) for block in blocks]

    def _gains_parent(self, block: Block) -> bool:
        before = self.blocks.get(block.id)
        return before is not None and not set(block.parents) <= set(before.parents)

    def _descendants(self, names: list[str]) -> dict[str, None]:
        found: dict[str, None] = {}
        waiting = list(names)
        while waiting:
            children = [child for child in self.children.get(waiting.pop(), ()) if child not in found]
            found.update(dict.fromkeys(children))
            waiting += children
        return found

    def _remove(self, identifier: str) -> None:
        bid = self.bids.pop(identifier, None)
        if isinstance(bid, Block):
            del self.blocks[identifier]
            for parent in set(bid.parents):
                del self.children[parent][identifier]
                if not self.children[parent]:
                    del self.children[parent]
        elif isinstance(bid, ComplexOrder):
            for sub in bid.orders:
                del self.sub_order_owners[sub.id]
        elif isinstance(bid, Order) and bid.merit is not None:
            del self.merit_owners[merit_key(bid)]


class Book:
    """Listing it needs no index, which takes a third of the time of reading it. So that is built when first used."""

    def __init__(self) -> None:
        self._content: list[Batch] | Index = []
        self._tally: Tally | None = None  # from the first time that it is asked for

    def indexed(self) -> Index:
        if isinstance(content := self._content, Index):
            return content
        index = Index()
        for batch in content:
            index.apply(batch)
        self._content = index
        return index

    @property
    def bids(self) -> dict[str, Bid]:
        return self.indexed().bids

    def as_entered(self) -> list[Bid]:
        """An amended order counts as entered anew."""
        if isinstance(content := self._content, Index):
            return list(content.bids.values())
        later, changed_ids = Index(), set[str]()
        for batch in content[1:]:
            later.apply(batch)
            changed_ids.update(batch.named())
        first = content[0].bids() if content else ()
        return [*((bid for bid in first if bid.id not in changed_ids) if changed_ids else first), *later.bids.values()]

    @property
    def tally(self) -> Tally:
        if self._tally is None:
            self._tally = tally_of(self.as_entered())
        return self._tally

    def tally_after(self, batch: Batch, mode: Mode, added: Tally | None = None) -> Tally:
        """`added` is the batch's own tally, where that is at hand."""
        added = tally_of(batch.bids()) if added is None else added
        if mode == "replace":
            return added
        bids = self.bids
        return changed(self.tally, tally_of(bids[name] for name in batch.named() if name in bids), added)

    def apply(self, change: OrdersChanged, read_blob: ReadBlob) -> None:
        self.apply_batch(read_batch(read_blob(change.batch_blob)), change.mode)

    def apply_batch(self, batch: Batch, mode: Mode) -> None:
        self._tally = None if self._tally is None or mode == "replace" else self.tally_after(batch, mode)
        if mode == "replace":
            self._content = [batch]
        elif isinstance(self._content, list) and _are_few([*self._content, batch][1:]):
            self._content = [*self._content, batch]
        else:
            self.indexed().apply(batch)


def _are_few(changes: list[Batch]) -> bool:
    return len(changes) <= FEW_BATCHES and sum(one.size + len(one.withdraw) for one in changes) <= FEW_ORDERS


def read_batch(content: bytes) -> Batch:
    """A batch that the log holds, and that was therefore checked."""
    return msgspec.json.decode(content, type=Batch)


class _Unread(Struct):
    orders: Raw = Raw(b"[]")
    blocks: list[Block] = []
    flexible_orders: list[FlexibleOrder] = []
    complex_orders: list[ComplexOrder] = []
    withdraw: list[str] = []


def read_batch_around(content: bytes, ids: Iterable[str]) -> Batch:
    """As `read_batch`, but of its plain orders only these are parsed.

    The log's text is our own, so an order begins with `{"id":`. No string can hold that, as its quotes are escaped.
    """
    rest = msgspec.json.decode(content, type=_Unread)
    patterns = (rb'\{"id":%b,.*?\}(?=,\{"id":|\]$)' % re.escape(msgspec.json.encode(name)) for name in ids)
    texts = (re.search(pattern, memoryview(rest.orders)) for pattern in patterns)
    orders = [msgspec.json.decode(text[0], type=Order) for text in texts if text]
    return Batch(orders, rest.blocks, rest.flexible_orders, rest.complex_orders, rest.withdraw)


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
