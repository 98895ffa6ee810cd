"""The questions that the platform asks of an order, with the answers that hold unless its type has others."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any, ClassVar, Generic, NamedTuple, Protocol, TypeVar

from msgspec.structs import replace

from solver.case import Series, Side, SubOrder
from solver.order_types import AnyOrder, OrderType

T = TypeVar("T", bound=AnyOrder)
V = TypeVar("V")
ANY_PERIOD = 0
REPEATED = "-repeated"  # ends the id of what stands in the second of two equal hours
Figure = tuple[str, float]  # where in the order it stands, and its value
Rename = Callable[[str], str]


class Leg(NamedTuple):
    """Power on one side in one period: what an order offers."""

    id: str  # the order's, or its sub-order's
    side: Side
    period: int  # or ANY_PERIOD
    quantity_mw: float
    price: float | None


class Feature(NamedTuple):
    """What a zone's `order_types` must allow before it takes an order that has it."""

    words: str
    is_in: Callable[[Any], bool] = lambda order: True


class Rescaling(NamedTuple):
    """From a file's periods and units to the auction's."""

    file_minutes: int
    auction_minutes: int
    to_mw: float


class Repricing(Protocol):
    """From one currency to another, for an order on this side."""

    def price(self, value: float, side: Side) -> float: ...
    def cost(self, value: float, side: Side) -> float: ...
    def amount(self, value: float, side: Side) -> float: ...


class PeriodMap:
    """From one day's periods to another's, which may lack some or have some twice."""

    def __init__(self, sources: Sequence[int | None]) -> None:
        self._sources = dict(enumerate(sources, 1))
        self._targets: dict[int | None, list[int]] = {}
        for target, source in self._sources.items():
            self._targets.setdefault(source, []).append(target)

    def targets(self, period: int) -> list[int]:
        return self._targets.get(period, [])

    def profile(self, values: Mapping[int, V]) -> dict[int, V]:
        return dict(sorted((target, value) for period, value in values.items() for target in self.targets(period)))

    def series(self, values: Series) -> Series:
        """A period without a source takes the least value."""
        if not isinstance(values, tuple):
            return values
        moved = self.profile(dict(enumerate(values, 1)))
        return tuple(moved.get(period, min(values, default=0.0)) for period in self._sources)


class DoesNotFit(Exception):
    """The order cannot be written in the auction's periods."""


class Handler(ABC, Generic[T]):
    order_type: ClassVar[OrderType]
    features: ClassVar[Mapping[str, Feature]]  # by their names in the set-up
    auction_picks_periods: ClassVar[bool] = False

    @abstractmethod
    def legs(self, order: T) -> Iterator[Leg]:
        """All that it offers."""

    @abstractmethod
    def quantities(self, order: T) -> Iterator[Figure]:
        """They must be multiples of the zone's lot."""

    @abstractmethod
    def rescaled(self, order: T, rescaling: Rescaling) -> T:
        """Raises `DoesNotFit`."""

    @abstractmethod
    def repriced(self, order: T, repricing: Repricing) -> T:
        """With every price and every amount of money in it converted."""

    @abstractmethod
    def moved(self, order: T, periods: PeriodMap) -> Sequence[T]:
        """On another day. None is left where that day lacks all its periods."""

    @abstractmethod
    def conditions(self, order: T, day_periods: int) -> Iterator[str]:
        """In a few words each, what its legs do not show."""

    def prices(self, order: T) -> Iterator[Figure]:
        """They must lie on the zone's tick, and within the party's limits."""
        yield from ()

    def costs(self, order: T) -> Iterator[Figure]:
        """In EUR/MWh. They lie on the tick too, but are no bids: 0 stands for none."""
        yield from ()

    def periods(self, order: T, day_periods: int) -> Sequence[int]:
        """Those in which it may trade."""
        return [leg.period for leg in self.legs(order)]

    def sides(self, order: T) -> Sequence[Side]:
        return sorted({leg.side for leg in self.legs(order)})

    def sub_orders(self, order: T) -> Sequence[SubOrder]:
        """Its parts that have ids of their own."""
        return ()

    def renamed(self, order: T, rename: Rename) -> T:
        """With every name in it changed that belongs to its party."""
        return replace(order, id=rename(order.id))


def figures_of(name: str, series: Series | None) -> Iterator[Figure]:
    """Each value once."""
    values = series if isinstance(series, tuple) else (series,)
    return ((name, value) for value in dict.fromkeys(values) if value is not None)


def written(value: float, least_decimals: int = 0) -> str:
    """With every digit that tells it from its neighbours."""
    exact = Decimal(repr(float(value) + 0.0)).normalize()
    return max(f"{exact:,f}", f"{exact:,.{least_decimals}f}", key=len)
