"""An exchange's or a member's book: the fold of its batches."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Literal

from auction.domain.log.blobs import ReadBlob
from auction.domain.orders.block_links import BlockLinks
from auction.domain.orders.events import OrdersChanged
from auction.domain.orders.tally import Tally, changed, tally_of
from auction.order_types import handler_of
from auction.order_types.batch import Batch, read_batch
from solver.case import Block, Order
from solver.order_types import AnyOrder

if TYPE_CHECKING:
    from auction.domain.log.records import Record

# Changes to a book beyond these are worth an index.
FEW_BATCHES = 100
FEW_ORDERS = 10_000
MeritKey = tuple[int, str, int]
# add: every id is new. amend: every id exists. merge: either. replace: the batch is the whole book.
Mode = Literal["add", "amend", "merge", "replace"]


class Index:
    """The orders by id, with what lets a small batch be checked without reading a large book."""

    def __init__(self) -> None:
        self.by_id: dict[str, AnyOrder] = {}
        self.links = BlockLinks()
        self.sub_order_owners: dict[str, str] = {}
        self.merit_owners: dict[MeritKey, str] = {}

    def apply(self, batch: Batch) -> None:
        if self.by_id:
            for identifier in batch.named():
                self._remove(identifier)
        self.by_id.update({order.id: order for order in batch.all_orders()})
        for block in batch.blocks:
            self.links.add(block)
        for order in batch.structured_orders():
            self.sub_order_owners.update({sub.id: order.id for sub in handler_of(order).sub_orders(order)})
        self.merit_owners.update({merit_key(order): order.id for order in batch.orders if order.merit is not None})

    def _remove(self, identifier: str) -> None:
        order = self.by_id.pop(identifier, None)
        if isinstance(order, Order):
            if order.merit is not None:
                del self.merit_owners[merit_key(order)]
        elif isinstance(order, Block):
            self.links.remove(order)
        elif order is not None:
            for sub in handler_of(order).sub_orders(order):
                del self.sub_order_owners[sub.id]


class Book:
    """Listing it needs no index, which takes a third of the time of reading it. So that is built when first used."""

    def __init__(self) -> None:
        self._content: list[Batch] | Index = []
        self._tally: Tally | None = None  # from the first time that it is asked for
        self._twin: Book | None = None  # the same orders, in a member's own currency
        self.portfolios: dict[str, str] = {}  # of a member's orders, by id
        self.head = ""  # the hash of the event that changed it last, where its keeper knows that

    @property
    def in_own_currency(self) -> "Book":
        return self._twin or self

    def batch_of(self, ids: Iterable[str]) -> Batch:
        """These orders, with their portfolios."""
        batch = Batch.of(self.by_id[name] for name in ids)
        for order in batch.all_orders() if self.portfolios else ():
            batch.portfolios.setdefault(self.portfolios[order.id], []).append(order.id)
        return batch

    def indexed(self) -> Index:
        content = self._content
        if isinstance(content, Index):
            return content
        index = Index()
        for batch in content:
            index.apply(batch)
        self._content = index
        return index

    @property
    def by_id(self) -> dict[str, AnyOrder]:
        return self.indexed().by_id

    def as_entered(self) -> list[AnyOrder]:
        """An amended order counts as entered anew."""
        content = self._content
        if isinstance(content, Index):
            return list(content.by_id.values())
        first, *changes = content or [Batch()]
        if not changes:
            return list(first.all_orders())
        later = Index()
        for batch in changes:
            later.apply(batch)
        changed_ids = {name for batch in changes for name in batch.named()}
        return [*(order for order in first.all_orders() if order.id not in changed_ids), *later.by_id.values()]

    @property
    def tally(self) -> Tally:
        if self._tally is None:
            self._tally = tally_of(self.as_entered())
        return self._tally

    def tally_after(self, batch: Batch, mode: Mode, added: Tally | None = None) -> Tally:
        """`added` is the batch's own tally, where that is at hand."""
        if added is None:
            added = tally_of(batch.all_orders())
        if mode == "replace":
            return added
        by_id = self.by_id
        return changed(self.tally, tally_of(by_id[name] for name in batch.named() if name in by_id), added)

    def apply(self, change: OrdersChanged, read_blob: ReadBlob) -> None:
        entered = read_batch(read_blob(change.own_currency_blob)) if change.own_currency_blob else None
        self.apply_batch(read_batch(read_blob(change.batch_blob)), change.mode, entered)

    def apply_batch(self, batch: Batch, mode: Mode, entered: Batch | None = None) -> None:
        if entered or self._twin:
            self._twin = self._twin or Book()
            self._twin.apply_batch(entered or batch, mode)
        if mode == "replace":
            self.portfolios = {}
        for name in batch.withdraw if self.portfolios else ():
            del self.portfolios[name]
        self.portfolios.update((name, portfolio) for portfolio, ids in batch.portfolios.items() for name in ids)
        self._tally = None if self._tally is None or mode == "replace" else self.tally_after(batch, mode)
        if mode == "replace":
            self._content = [batch]
        elif isinstance(self._content, list) and _are_few([*self._content, batch][1:]):
            self._content = [*self._content, batch]
        else:
            self.indexed().apply(batch)


def _are_few(changes: list[Batch]) -> bool:
    return len(changes) <= FEW_BATCHES and sum(one.size + len(one.withdraw) for one in changes) <= FEW_ORDERS


def fold_books(records: Iterable["Record"], read_blob: ReadBlob) -> dict[str, Book]:
    """Each exchange's and each member's book after these records of one auction."""
    books: dict[str, Book] = {}
    for record in records:
        if isinstance(record.event, OrdersChanged):
            books.setdefault(record.event.party, Book()).apply(record.event, read_blob)
    return books


def merit_key(order: Order) -> MeritKey:
    return order.period, "pun" if order.pun else order.side, order.merit or 0
