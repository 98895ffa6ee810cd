"""What the platform knows of each type in `solver.order_types`. Code that treats all orders alike asks a handler."""

from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Literal

from auction.order_types.blocks import BlockHandler
from auction.order_types.complex_orders import ComplexHandler
from auction.order_types.flexible import FlexibleHandler
from auction.order_types.handler import Handler
from auction.order_types.plain import PlainHandler
from auction.order_types.storage import StorageHandler
from solver.order_types import ORDER_TYPES, AnyOrder

HANDLERS: tuple[Handler[Any], ...] = (
    PlainHandler(),
    BlockHandler(),
    FlexibleHandler(),
    ComplexHandler(),
    StorageHandler(),
)
FEATURES = MappingProxyType({name: one.words for handler in HANDLERS for name, one in handler.features.items()})
_BY_STRUCT = {handler.order_type.struct: handler for handler in HANDLERS}

if TYPE_CHECKING:  # a type checker cannot follow a `Literal` that is computed
    OrderKind = str
    FeatureName = str
else:
    OrderKind = Literal[tuple(order_type.kind for order_type in ORDER_TYPES)]
    FeatureName = Literal[tuple(FEATURES)]


def handler_of(order: AnyOrder) -> Handler[Any]:
    return _BY_STRUCT[type(order)]
