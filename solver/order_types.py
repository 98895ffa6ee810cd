"""The one table of order types. Code that treats all orders alike works from it, on the platform too.

The verifier and the reference do not: they spell each type out, so that a mistake here cannot hide from them.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from types import MappingProxyType

from solver.case import Block, ComplexOrder, FlexibleOrder, Order, StorageOrder

AnyOrder = Order | Block | FlexibleOrder | ComplexOrder | StorageOrder


@dataclass(frozen=True)
class OrderType:
    kind: str  # its short name in addresses, tables and a result's `paradoxically_rejected`
    noun: str  # for people
    field: str  # the list that holds them in a case, and in a party's book
    struct: type[AnyOrder]
    result_attribute: str  # where a `Result` says what became of them; in its file the name is `field`


PLAIN = OrderType("order", "order", "orders", Order, "orders_mw")
BLOCK = OrderType("block", "block", "blocks", Block, "block_ratios")
FLEXIBLE = OrderType("flexible", "flexible order", "flexible_orders", FlexibleOrder, "flexible_periods")
COMPLEX = OrderType("complex", "complex order", "complex_orders", ComplexOrder, "active_complex_orders")
STORAGE = OrderType("storage", "storage order", "storage_orders", StorageOrder, "storage_schedules")

ORDER_TYPES = (PLAIN, BLOCK, FLEXIBLE, COMPLEX, STORAGE)
# A `Case` holds plain orders as columns, and these types as one struct an order.
STRUCTURED_TYPES = tuple(order_type for order_type in ORDER_TYPES if order_type is not PLAIN)

_BY_STRUCT = MappingProxyType({order_type.struct: order_type for order_type in ORDER_TYPES})


def type_of(order: AnyOrder) -> OrderType:
    return _BY_STRUCT[type(order)]


def orders_in(holder: object, types: tuple[OrderType, ...] = ORDER_TYPES) -> Iterator[AnyOrder]:
    """The orders of anything that has a list for each type, such as a case file or a book."""
    for order_type in types:
        yield from getattr(holder, order_type.field)
