"""A market's set-up: all that holds from day to day. Zones, line sets, borders and rules are written as in a case."""

from datetime import time
from typing import Annotated, Literal

from msgspec import Meta, field

from auction.order_types import FeatureName
from solver.case import (
    MAX_ZONES,
    Border,
    Charge,
    Entry,
    Id,
    LineSet,
    Period,
    Power,
    Price,
    Rules,
    Size,
    SizeSeries,
    Zone,
)
from solver.limits import MAX_THREADS, Limits

MAX_PARTY_ID_LENGTH = 32
MAX_PARTIES = 500
PARTY_ID_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9_.-]*(?!\n)$"
Email = Annotated[str, Meta(pattern=r"^[-A-Za-z0-9_.+']+@[-A-Za-z0-9.]+(?!\n)$", max_length=254)]
PartyId = Annotated[str, Meta(pattern=PARTY_ID_PATTERN, max_length=MAX_PARTY_ID_LENGTH)]
Name = Annotated[str, Meta(max_length=200)]
Eic = Annotated[str, Meta(pattern=r"^[0-9]{2}[A-Z][-0-9A-Z]{13}$", max_length=16)]
AcerCode = Annotated[str, Meta(pattern=r"^[A-Za-z0-9_]+\.[A-Z]{2}(?!\n)$", min_length=12, max_length=12)]
LocalTime = Annotated[time, Meta(tz=False)]
STEP_DECIMALS = 6  # of the finest tick or lot
Step = Annotated[float, Meta(ge=0, le=1e6)]  # 0 allows any value


class ZoneSetup(Zone, frozen=True):
    price_min: Price
    price_max: Price
    name: Name = ""
    eic: Eic | None = None
    review_below: Price | None = None  # in place of the market's thresholds
    review_above: Price | None = None
    ramps_waived: bool = False  # no ramp binds its net position, as after a decoupling
    price_tick: Step | None = None
    lot_mw: Step | None = field(default=None, name="lot")
    order_types: tuple[FeatureName, ...] | None = None  # None allows all

    @property
    def tick_in_force(self) -> float:
        """Unless it is set, an order's price is as fine as the published one."""
        return 1 / 10**self.price_decimals if self.price_tick is None else self.price_tick

    @property
    def lot_in_force_mw(self) -> float:
        return 1 / 10**self.volume_decimals if self.lot_mw is None else self.lot_mw


class HubSetup(Entry, frozen=True):
    """A virtual hub, such as one end of a direct-current link. It is kept apart from the zones, which trade."""

    id: Id
    zone: Id  # in which it lies: that zone's TSOs act for it, and it is decoupled with that zone
    name: Name = ""
    eic: Eic | None = None


class LineSetup(Entry, frozen=True):
    """A line without its capacities, which the TSOs give for each day."""

    id: Id
    from_zone: Id = field(name="from")
    to_zone: Id = field(name="to")
    loss: Annotated[float, Meta(ge=0, lt=1)] = 0.0
    tariff: Charge | tuple[Charge, ...] = 0.0
    ramp_up_mw: SizeSeries | None = field(default=None, name="ramp_up")
    ramp_down_mw: SizeSeries | None = field(default=None, name="ramp_down")
    previous_flow_mw: Power | None = field(default=None, name="previous_flow")
    cost_linear: Charge = 0.0
    cost_quadratic: Charge = 1.0


class LineSetSetup(LineSet, frozen=True):
    is_cut: bool = field(default=False, name="cut")  # a decoupling took lines from it, so it can force no flow


class RegionSetup(Entry, frozen=True):
    id: Id
    zones: tuple[Id, ...]  # and hubs
    intuitive: bool = False

    def holds(self, link: "RightSetup | Border") -> bool:
        return link.from_zone in self.zones and link.to_zone in self.zones


class RightSetup(Entry, frozen=True):
    """A long-term right inside a region, without its capacity, which the TSOs give for each day."""

    id: Id
    from_zone: Id = field(name="from")
    to_zone: Id = field(name="to")


class IncomeKey(Entry, frozen=True):
    """How the two sides of a line, a border or a long-term right share what it earns."""

    id: Id  # the line's, border's or right's
    from_percent: Annotated[float, Meta(ge=0, le=100)] = 50.0  # the `to` side gets the rest
    from_tso: PartyId | None = None  # in place of the TSOs of the zone on that side
    to_tso: PartyId | None = None


class PartyLimits(Entry, frozen=True):
    """What goes beyond them is refused. Volumes are a book's total in one zone and period."""

    buy_mw: Size | None = None
    sell_mw: Size | None = None
    price_min: Price | None = None
    price_max: Price | None = None
    capacity_mw: Size | None = None
    every_period: bool = False


class Safeguards(Entry, frozen=True):
    """What counts as far from a party's recent days, and which prices hold a result back for review."""

    history_days: Annotated[int, Meta(ge=0, le=60)] = 14
    volume_factor: Annotated[float, Meta(gt=1, le=1e6)] = 3.0
    noise_mw: Size = 50.0
    price_margin: Charge = 300.0
    review_below: Price | None = None
    review_above: Price | None = None
    trial_clearing: bool = True


class Party(Entry, frozen=True):
    """An exchange trades in its zones. A TSO acts on the lines and regions that touch its zones, or those listed."""

    id: PartyId
    role: Literal["exchange", "tso"]
    name: Name = ""
    eic: Eic | None = None
    zones: tuple[Id, ...] = ()
    lines: tuple[Id, ...] | None = None
    regions: tuple[Id, ...] | None = None
    limits: PartyLimits = PartyLimits()
    emails: Annotated[tuple[Email, ...], Meta(max_length=20)] = ()  # for notices
    acer_code: AcerCode | None = None  # an exchange's, for its REMIT reports


class Timetable(Entry, frozen=True):
    """Local times. All but the opening lie on the day before delivery."""

    opens_days_before: Annotated[int, Meta(ge=1, le=14)] = 2
    opens: LocalTime = time(12)
    capacities_due: LocalTime = time(10, 30)
    gate_closes: LocalTime = time(12)
    results_due: LocalTime = time(12, 55)
    auto_open: bool = True
    auto_run: bool = True
    auto_publish: bool = True


class RunSettings(Entry, frozen=True, omit_defaults=False):
    time_limit_s: Annotated[float, Meta(ge=0, le=86_400)] = 600.0
    gap_eur: Annotated[float, Meta(ge=0, le=1e12)] = 0.0
    node_limit: Annotated[int, Meta(ge=0, le=10**12)] | None = None
    solution_limit: Annotated[int, Meta(ge=1, le=10**9)] | None = None
    threads: Annotated[int, Meta(ge=1, le=MAX_THREADS)] | None = None  # as many as the solving machine has cores

    def limits(self) -> Limits:
        given = {name: getattr(self, name) for name in self.__struct_fields__}
        return Limits(**{name: value for name, value in given.items() if value is not None})


class Setup(Entry, frozen=True):
    zones: Annotated[tuple[ZoneSetup, ...], Meta(max_length=MAX_ZONES)]
    name: Name = "Day-ahead market"
    made_up: bool = False
    timezone: Name = "Europe/Brussels"
    period_minutes: Annotated[int, Meta(ge=1, le=1440)] = 60
    periods: Period | None = None  # a fixed length, for cases that are no calendar day
    lines: tuple[LineSetup, ...] = ()
    line_sets: tuple[LineSetSetup, ...] = ()
    flow_based: tuple[RegionSetup, ...] = ()
    hubs: Annotated[tuple[HubSetup, ...], Meta(max_length=MAX_ZONES)] = ()
    long_term_rights: tuple[RightSetup, ...] = ()
    borders: tuple[Border, ...] = ()
    income_keys: tuple[IncomeKey, ...] = ()
    rules: Rules = Rules()
    parties: Annotated[tuple[Party, ...], Meta(max_length=MAX_PARTIES)] = ()
    merit_exchange: PartyId | None = None  # the one that may give merit numbers and PUN orders
    timetable: Timetable = Timetable()
    run: RunSettings = RunSettings()
    safeguards: Safeguards = Safeguards()

    def party(self, party_id: str | None) -> Party | None:
        return next((party for party in self.parties if party.id == party_id), None)

    @property
    def exchanges(self) -> list[Party]:
        return [party for party in self.parties if party.role == "exchange"]

    @property
    def tsos(self) -> list[Party]:
        return [party for party in self.parties if party.role == "tso"]

    @property
    def hub_zones(self) -> dict[str, str]:
        """The zone in which each hub lies."""
        return {hub.id: hub.zone for hub in self.hubs}

    @property
    def eic_codes(self) -> dict[str, str | None]:
        """Of every zone and hub."""
        return {zone.id: zone.eic for zone in self.zones} | {hub.id: hub.eic for hub in self.hubs}

    def zones_joined_by(self, link: LineSetup | RightSetup | Border) -> tuple[str, str]:
        """From and to, with each hub taken for the zone in which it lies."""
        hub_zones = self.hub_zones
        return hub_zones.get(link.from_zone, link.from_zone), hub_zones.get(link.to_zone, link.to_zone)

    def lines_of(self, tso: Party) -> list[str]:
        if tso.lines is not None:
            return list(tso.lines)
        return [line.id for line in self.lines if set(self.zones_joined_by(line)) & set(tso.zones)]

    def line_sets_of(self, tso: Party) -> list[str]:
        own = set(self.lines_of(tso))
        return [line_set.id for line_set in self.line_sets if own.issuperset(line_set.lines)]

    def regions_of(self, tso: Party) -> list[str]:
        if tso.regions is not None:
            return list(tso.regions)
        own = {*tso.zones, *(hub.id for hub in self.hubs if hub.zone in tso.zones)}
        return [region.id for region in self.flow_based if own.intersection(region.zones)]

    def rights_of(self, tso: Party) -> list[str]:
        own = self.regions_of(tso)
        regions = [region for region in self.flow_based if region.id in own]
        return [right.id for right in self.long_term_rights if any(region.holds(right) for region in regions)]
