"""A batch: the one shape in which orders travel, from a file's reader through the API to the log."""

from collections.abc import Container, Iterable, Iterator, Set
from itertools import chain
from typing import Annotated, Any

import msgspec
from msgspec.structs import asdict, replace

from auction.order_types import HANDLERS, handler_of
from auction.order_types.blocks import with_dependants
from solver.case import Block, ComplexOrder, Entry, FlexibleOrder, Id, Order, StorageOrder
from solver.order_types import ORDER_TYPES, AnyOrder

MAX_BOOK_SIZE = 5_000_000
SEARCHED_TOGETHER = 1000  # orders


class Batch(Entry, frozen=True):
    """Orders of every type, written as in a case, and the ids of orders to withdraw."""

    orders: Annotated[list[Order], msgspec.Meta(max_length=MAX_BOOK_SIZE)] = []
    blocks: list[Block] = []
    flexible_orders: list[FlexibleOrder] = []
    complex_orders: list[ComplexOrder] = []
    storage_orders: list[StorageOrder] = []
    withdraw: list[Id] = []
    portfolios: dict[Id, list[Id]] = {}  # a member's alone: the ids of the orders in each

    @classmethod
    def of(cls, orders: Iterable[AnyOrder]) -> "Batch":
        batch = cls()
        lists = {order_type.struct: getattr(batch, order_type.field) for order_type in ORDER_TYPES}
        for order in orders:
            lists[type(order)].append(order)
        return batch

    @property
    def lists(self) -> dict[str, list[Any]]:
        """The orders of each type, under the name that a case gives their list."""
        return {order_type.field: getattr(self, order_type.field) for order_type in ORDER_TYPES}

    @property
    def size(self) -> int:
        return sum(map(len, self.lists.values()))

    def all_orders(self) -> Iterator[AnyOrder]:
        return chain.from_iterable(self.lists.values())

    def structured_orders(self) -> Iterator[AnyOrder]:
        """All but the plain ones."""
        return replace(self, orders=[]).all_orders()

    def ids(self) -> Iterator[str]:
        """Those of its orders and their sub-orders."""
        subs = (sub for order in self.structured_orders() for sub in handler_of(order).sub_orders(order))
        return chain((order.id for order in self.all_orders()), (sub.id for sub in subs))

    def named(self) -> Iterator[str]:
        """The ids that it withdraws or gives."""
        return chain(self.withdraw, (order.id for order in self.all_orders()))

    def without(self, ids: Container[str]) -> "Batch":
        """What can be checked further once these are found faulty. Their loops go too, and the links to them."""
        loops = {block.loop for block in self.blocks if block.loop and block.id in ids}
        rest = Batch.of(order for order in self.all_orders() if order.id not in ids)
        blocks = [
            replace(block, parents=tuple(name for name in block.parents if name not in ids))
            for block in rest.blocks
            if block.loop not in loops
        ]
        return replace(rest, blocks=blocks)

    def periods(self, day_periods: int) -> set[int]:
        """Those in which its orders may trade."""
        periods: set[int] = set()
        for handler in HANDLERS:
            for order in getattr(self, handler.order_type.field):
                periods.update(handler.periods(order, day_periods))
        return periods


class _Unparsed(Batch, frozen=True):
    orders: list[msgspec.Raw] = []  # type: ignore[assignment]


def read_batch(content: bytes) -> Batch:
    """A batch that the log holds, and that was therefore checked."""
    return msgspec.json.decode(content, type=Batch)


def read_batch_around(content: bytes, ids: Set[str]) -> Batch:
    """As `read_batch`, but of its plain orders only these. Parsing all would take several times as long."""
    parts = msgspec.json.decode(content, type=_Unparsed)
    quoted_ids = [msgspec.json.encode(name) for name in ids]
    orders: list[Order] = []
    for start in range(0, len(parts.orders), SEARCHED_TOGETHER):
        text = b",".join(parts.orders[start : start + SEARCHED_TOGETHER])
        if any(quoted in text for quoted in quoted_ids):
            orders += [order for order in msgspec.json.decode(b"[%b]" % text, type=list[Order]) if order.id in ids]
    return replace(Batch(**asdict(parts)), orders=orders)


def orders_without(orders: Iterable[AnyOrder], ids: Set[str]) -> list[AnyOrder]:
    """The blocks that cannot stand without these go too."""
    orders = list(orders)
    if not ids:
        return orders
    gone = with_dependants(ids, [order for order in orders if type(order) is Block])
    return [order for order in orders if order.id not in gone]


def orders_within(orders: Iterable[AnyOrder], zones: Container[str]) -> list[AnyOrder]:
    orders = list(orders)
    return orders_without(orders, {order.id for order in orders if order.zone not in zones})
