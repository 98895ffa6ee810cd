"""What a party's delivery looks like, in a few figures that compare across days of any length."""

from collections.abc import Iterable, Iterator
from statistics import median
from typing import Any

from msgspec import Struct
from msgspec.structs import asdict

from auction.domain.network.limits import SERIES, Domain, Network, spread
from auction.domain.orders.tally import Tally
from solver.case import NO_LIMIT_MW, Side

DIRECTIONS = ("forward", "backward")
RAMPS = ("ramp_up", "ramp_down")


class Offer(Struct, frozen=True):
    """One side of a book in one zone."""

    zone: str
    side: Side
    peak_mw: float
    lowest_price: float | None  # None where only stores trade
    highest_price: float | None


class Capacity(Struct, frozen=True):
    line: str
    direction: str
    lowest_mw: float
    highest_mw: float


class Ramp(Struct, frozen=True):
    """A ramp, kept by the hour to compare across period lengths, or any other limit but a line's capacity."""

    kind: str  # line, line_set, zone or long_term_right
    id: str
    name: str
    lowest: float
    highest: float

    @property
    def key(self) -> tuple[str, str, str]:
        return self.kind, self.id, self.name


class DomainProfile(Struct, frozen=True):
    """One constraint's RAM swings widely from day to day, but the median of a period's does not."""

    region: str
    fewest_constraints: int  # in a period that the domain covers
    most_constraints: int
    median_ram_mw: tuple[float, float] | None  # the lowest and the highest period's
    ram_mw: tuple[float, float] | None  # the lowest and the highest of all
    blank_periods: list[int]


class Profile(Struct, frozen=True, kw_only=True):
    offers: list[Offer] = []
    capacities: list[Capacity] = []
    blank_periods: dict[str, list[int]] = {}  # by each zone or line that the delivery touches
    ramps: list[Ramp] = []
    domains: list[DomainProfile] = []


def book_profile(tally: Tally, periods: int) -> Profile:
    offers = []
    blank = dict[str, list[int]]()
    for (zone, side), own in sorted(tally.items()):
        peak_mw = max(map(own.volume_mw, range(1, periods + 1)))
        offers.append(Offer(zone, side, peak_mw, *own.price_range))
        blank[zone] = [period for period in blank.get(zone, range(1, periods + 1)) if not own.kw.get(period)]
    return Profile(offers=offers, blank_periods=blank)


def network_profile(network: Network, periods: int, period_minutes: int) -> Profile:
    capacities = []
    blank = {}
    for line in network.lines:
        sides = {name: spread(getattr(line, f"capacity_{name}_mw"), periods) for name in DIRECTIONS}
        given = {name: values for name, values in sides.items() if _numbers(values)}
        capacities += [Capacity(line.id, name, min(_numbers(v)), max(_numbers(v))) for name, v in given.items()]
        if given:
            blank[line.id] = [t for t, values in enumerate(zip(*given.values(), strict=True), 1) if None in values]
    domains = [_domain_profile(domain, periods) for domain in network.flow_based if domain.covered]
    ramps = list(_ramps(network, periods, period_minutes))
    return Profile(capacities=capacities, blank_periods=blank, ramps=ramps, domains=domains)


def ramp_scale(name: str, period_minutes: int) -> float:
    """From a ramp as a TSO gives it to a `Ramp`'s figures."""
    return 60 / period_minutes if name in RAMPS else 1


def _ramps(network: Network, periods: int, period_minutes: int) -> Iterator[Ramp]:
    """A line's capacities have a profile of their own."""
    for collection, names in (SERIES | {"lines": ("ramp_up_mw", "ramp_down_mw")}).items():
        for entry in getattr(network, collection):
            series = {name: getattr(entry, name) for name in names}
            if collection == "zones" and entry.daily_ramp:
                series |= asdict(entry.daily_ramp)
            for field, values in series.items():
                name = field.removesuffix("_mw")
                scale = ramp_scale(name, period_minutes)
                if limits_mw := [mw for mw in _numbers(spread(values, periods)) if mw < NO_LIMIT_MW]:
                    kind = collection.removesuffix("s")
                    yield Ramp(kind, entry.id, name, min(limits_mw) * scale, max(limits_mw) * scale)


def _domain_profile(domain: Domain, periods: int) -> DomainProfile:
    rams_mw: dict[int, list[float]] = {period: [] for period in domain.covered}
    for row in domain.constraints:
        rams_mw[row.period].append(row.ram_mw)
    counts = [len(own) for own in rams_mw.values()]
    return DomainProfile(
        domain.id,
        min(counts),
        max(counts),
        _ends([median(own) for own in rams_mw.values() if own]),
        _ends([row.ram_mw for row in domain.constraints]),
        [period for period in range(1, periods + 1) if period not in rams_mw],
    )


def _ends(values: list[float]) -> tuple[float, float] | None:
    return (min(values), max(values)) if values else None


def _numbers(values: Iterable[Any]) -> list[float]:
    return [value for value in values if value is not None]
