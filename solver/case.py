"""A case: everything that one auction needs, as typed values. Periods count from 1, as in the file."""

import math
from collections.abc import Sized
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta, Struct, field
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

MAX_PERIODS = 1500
MAX_ZONES = 1000
NO_LIMIT_MW = 1e9  # a series has no gaps, so its greatest value stands for no limit

# The bounds also keep NaN and infinity out.
Id = Annotated[str, Meta(min_length=1, max_length=400)]
Period = Annotated[int, Meta(ge=1, le=MAX_PERIODS)]
Price = Annotated[float, Meta(ge=-1e6, le=1e6)]
Charge = Annotated[float, Meta(ge=0, le=1e6)]
Power = Annotated[float, Meta(ge=-1e9, le=1e9)]
Size = Annotated[float, Meta(ge=0, le=1e9)]
Quantity = Annotated[float, Meta(gt=0, le=1e7)]
Euros = Annotated[float, Meta(ge=-1e12, le=1e12)]
Cost = Annotated[float, Meta(ge=0, le=1e12)]
Decimals = Annotated[int, Meta(ge=0, le=6)]
Side = Literal["buy", "sell"]
CurtailmentPenalty = Literal["none", "linear", "quadratic", "ratio", "max_ratio"]
Series = float | tuple[float, ...]
PowerSeries = Power | tuple[Power, ...]
SizeSeries = Size | tuple[Size, ...]


class Entry(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True, gc=False):
    """Base of the file's entries. Attribute names carry units; `name` is the field in the file."""


class DailyRamp(Entry, frozen=True):
    threshold_up_mw: Size = field(name="threshold_up")
    reserve_up_mw: Size = field(name="reserve_up")
    threshold_down_mw: Size = field(name="threshold_down")
    reserve_down_mw: Size = field(name="reserve_down")


class Zone(Entry, frozen=True):
    """A bidding zone, or a virtual hub. Only a hub goes without price limits, which are then infinite."""

    id: Id
    price_min: Price = -math.inf
    price_max: Price = math.inf
    price_decimals: Decimals = 2
    volume_decimals: Decimals = 1
    shares_curtailment: bool = True
    ramp_up_mw: SizeSeries | None = field(default=None, name="ramp_up")
    ramp_down_mw: SizeSeries | None = field(default=None, name="ramp_down")
    previous_position_mw: Power | None = field(default=None, name="previous_position")
    daily_ramp: DailyRamp | None = None
    max_import_mw: SizeSeries | None = field(default=None, name="max_import")
    max_export_mw: SizeSeries | None = field(default=None, name="max_export")
    virtual: bool = False

    @property
    def has_ramp(self) -> bool:
        return self.ramp_up_mw is not None or self.ramp_down_mw is not None or self.daily_ramp is not None

    @property
    def has_position_limit(self) -> bool:
        return self.max_import_mw is not None or self.max_export_mw is not None


class Order(Entry, frozen=True):
    id: Id
    zone: Id
    period: Period
    side: Side
    quantity_mw: Quantity = field(name="quantity")
    price: Price
    price_full: Price | None = None
    span: Period = 1
    merit: Annotated[int, Meta(ge=0, le=10**15)] | None = None
    pun: bool = False


class Block(Entry, frozen=True):
    id: Id
    zone: Id
    side: Side
    price: Price
    quantities_mw: dict[Period, Annotated[float, Meta(ge=0, le=1e7)]] = field(name="quantities")
    min_ratio: Annotated[float, Meta(ge=0, le=1)] = 1.0
    parents: tuple[Id, ...] = ()
    exclusive_group: Id | None = None
    loop: Id | None = None


class FlexibleOrder(Entry, frozen=True):
    id: Id
    zone: Id
    side: Side
    price: Price
    quantity_mw: Quantity = field(name="quantity")
    periods: tuple[Period, ...] | None = None


class SubOrder(Entry, frozen=True):
    id: Id
    period: Period
    quantity_mw: Quantity = field(name="quantity")
    price: Price
    scheduled_stop: bool = False


class ComplexOrder(Entry, frozen=True):
    id: Id
    zone: Id
    orders: tuple[SubOrder, ...]
    side: Side = "sell"
    fixed_term_eur: Cost = field(default=0.0, name="fixed_term")
    variable_term: Price = 0.0
    ramp_up_mw: SizeSeries | None = field(default=None, name="ramp_up")
    ramp_down_mw: SizeSeries | None = field(default=None, name="ramp_down")
    scalable: bool = False
    min_power_mw: dict[Period, Size] = field(default_factory=dict, name="min_power")

    @property
    def optional(self) -> bool:
        """May it be inactive? One without an income condition is always active."""
        return bool(self.scalable or self.fixed_term_eur or self.variable_term)

    @property
    def has_gradient(self) -> bool:
        return self.ramp_up_mw is not None or self.ramp_down_mw is not None


class StorageOrder(Entry, frozen=True):
    id: Id
    zone: Id
    energy_mwh: Size = field(name="energy")
    charge_mw: SizeSeries = field(name="charge")
    discharge_mw: SizeSeries = field(name="discharge")
    level_mwh: Size = field(default=0.0, name="level")  # at the start and at the end of the day
    efficiency: Annotated[float, Meta(gt=0, le=1)] = 1.0
    cost: Charge = 0.0  # EUR for each MWh sold


class Line(Entry, frozen=True):
    id: Id
    from_zone: Id = field(name="from")
    to_zone: Id = field(name="to")
    capacity_forward_mw: PowerSeries = field(name="capacity_forward")
    capacity_backward_mw: PowerSeries = field(name="capacity_backward")
    loss: Annotated[float, Meta(ge=0, lt=1)] = 0.0
    tariff: Charge | tuple[Charge, ...] = 0.0
    ramp_up_mw: SizeSeries | None = field(default=None, name="ramp_up")
    ramp_down_mw: SizeSeries | None = field(default=None, name="ramp_down")
    previous_flow_mw: Power | None = field(default=None, name="previous_flow")
    cost_linear: Charge = 0.0
    cost_quadratic: Charge = 1.0


class LineSet(Entry, frozen=True):
    id: Id
    lines: tuple[Id, ...]
    ramp_up_mw: SizeSeries | None = field(default=None, name="ramp_up")
    ramp_down_mw: SizeSeries | None = field(default=None, name="ramp_down")
    previous_flow_mw: Power | None = field(default=None, name="previous_flow")
    capacity_forward_mw: PowerSeries | None = field(default=None, name="capacity_forward")
    capacity_backward_mw: PowerSeries | None = field(default=None, name="capacity_backward")
    reversed: tuple[Id, ...] = ()

    @property
    def signs(self) -> dict[str, int]:
        """How each line counts in the summed flow."""
        return {line: -1 if line in self.reversed else 1 for line in self.lines}

    @property
    def has_capacity(self) -> bool:
        return self.capacity_forward_mw is not None or self.capacity_backward_mw is not None


class Constraint(Entry, frozen=True):
    id: Id
    period: Period
    ram_mw: Power = field(name="ram")
    ptdf: dict[Id, Annotated[float, Meta(ge=-1e3, le=1e3)]]


class LongTermRight(Entry, frozen=True):
    id: Id
    from_zone: Id = field(name="from")
    to_zone: Id = field(name="to")
    capacity_mw: SizeSeries = field(name="capacity")


class Border(Entry, frozen=True):
    """It carries a scheduled exchange inside a region, and limits nothing."""

    id: Id
    from_zone: Id = field(name="from")
    to_zone: Id = field(name="to")
    cost_linear: Charge = 0.0
    cost_quadratic: Charge = 1.0


class Region(Entry, frozen=True):
    id: Id
    zones: tuple[Id, ...]
    constraints: tuple[Constraint, ...]
    intuitive: bool = False
    long_term_rights: tuple[LongTermRight, ...] = ()
    borders: tuple[Border, ...] = ()


class Rules(Entry, frozen=True):
    curtailment_penalty: CurtailmentPenalty = "ratio"
    local_matching: bool = True
    # Not tuple[Euros, Euros]: a fixed-length tuple beside a bounded number crashes msgspec's garbage collection.
    pun_tolerance_eur: Cost | tuple[Euros, ...] = field(default=0.0, name="pun_tolerance")
    max_delta_p: Charge | None = None
    check_published_prices: bool = False

    @property
    def pun_range_eur(self) -> tuple[float, float]:
        """The lowest and highest PUN value less zonal value that a period may have."""
        tolerance = self.pun_tolerance_eur
        return (tolerance[0], tolerance[1]) if isinstance(tolerance, tuple) else (-tolerance, tolerance)


@dataclass(frozen=True, eq=False)
class OrderTable:
    """The plain orders as columns, in the file's order: a book may hold millions."""

    ids: list[str]
    zone: Ints  # index into Case.zones
    period: Ints
    sign: Ints  # 1 sells, -1 buys
    quantity_mw: Floats
    price: Floats
    price_full: Floats  # equals price for a step order
    span: Ints
    merit: Ints  # -1 for none
    pun: Bools

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        return f"<OrderTable of {len(self):,} orders>"


@dataclass(frozen=True, eq=False)
class Case:
    """A validated case. Get one from `read_case` or `parse_case`."""

    periods: int
    period_minutes: int
    zones: tuple[Zone, ...]
    orders: OrderTable
    blocks: tuple[Block, ...]
    flexible_orders: tuple[FlexibleOrder, ...]
    complex_orders: tuple[ComplexOrder, ...]
    storage_orders: tuple[StorageOrder, ...]
    lines: tuple[Line, ...]
    line_sets: tuple[LineSet, ...]
    regions: tuple[Region, ...]
    rules: Rules

    def __repr__(self) -> str:
        parts = {part.name: getattr(self, part.name) for part in fields(self)}
        counts = [f"{name} {len(part):,}" for name, part in parts.items() if isinstance(part, Sized) and len(part)]
        return f"<Case of {self.periods} x {self.period_minutes} min: {', '.join(counts)}>"

    @property
    def period_hours(self) -> float:
        return self.period_minutes / 60

    @cached_property
    def zone_index(self) -> dict[str, int]:
        return {zone.id: index for index, zone in enumerate(self.zones)}

    @cached_property
    def bidding_zones(self) -> tuple[Zone, ...]:
        """The zones that are no virtual hubs."""
        return tuple(zone for zone in self.zones if not zone.virtual)

    @cached_property
    def long_term_rights(self) -> tuple[LongTermRight, ...]:
        return tuple(right for region in self.regions for right in region.long_term_rights)

    @cached_property
    def borders(self) -> tuple[Border, ...]:
        return tuple(border for region in self.regions for border in region.borders)

    @cached_property
    def loops(self) -> dict[str, list[Block]]:
        """The blocks of each loop, by its name."""
        loops: dict[str, list[Block]] = {}
        for block in self.blocks:
            if block.loop is not None:
                loops.setdefault(block.loop, []).append(block)
        return loops

    def series(self, value: Series | None) -> Floats:
        """One value a period. An absent limit is infinite."""
        return np.full(self.periods, np.inf if value is None else value, dtype=np.float64)


def sign_of(side: Side) -> int:
    return 1 if side == "sell" else -1
