"""What anyone may know of many final days: indices, volumes and price convergence."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from itertools import groupby
from math import fsum

import numpy as np

from auction.domain.results.indices import (
    Convergence,
    Indices,
    Mean,
    ZoneDay,
    convergence,
    daily_indices,
    neighbours_in,
    peak_periods,
    pooled_indices,
)
from auction.domain.results.prices import market_prices
from auction.eventlog.reading import read_blob
from auction.formats.days import Day
from auction.formats.writers.exports import Export, Value
from auction.projections.setups import setup_in
from auction.queries.market.auctions import day_of
from auction.queries.results.publications import Shown
from auction.runtime.caching import cached
from solver import parse_result
from solver.result import Volumes
from solver.rounding import half_up

ALL_ZONES = "All zones"
Days = dict[date, dict[str, ZoneDay]]
Groups = dict[str, Sequence[str] | None]  # zones by their group's name; None for all


def days_of(results: Sequence[Shown]) -> Days:
    """Decoupled zones, which had an auction of their own, stand with the rest of their day."""
    days: Days = defaultdict(dict)
    for shown in results:
        days[shown.state.day] |= zone_days(shown)
    return dict(days)


def zone_days(shown: Shown) -> dict[str, ZoneDay]:
    sealed = shown.sealed_state
    return _zone_days(shown.outcome.summary_blob, sealed.setup_blob, day_of(sealed))


def by_zone(days: Iterable[dict[str, ZoneDay]]) -> dict[str, list[ZoneDay]]:
    found = defaultdict(list)
    for day in days:
        for zone, own in day.items():
            found[zone].append(own)
    return dict(found)


def groups_of(results: Sequence[Shown]) -> Groups:
    """All zones, each region's, and each two neighbours. A border that one day lacks still counts on that day."""
    regions: Groups = {}
    pairs: Groups = {}
    for setup in map(setup_in, dict.fromkeys(shown.state.setup_blob for shown in results)):
        for region in setup.flow_based:
            name = f"Region {region.id}"
            zones = [zone for zone in region.zones if zone not in setup.hub_zones]
            regions[name] = max(regions.get(name) or (), zones, key=len)  # a decoupling trims it
        pairs |= {" and ".join(pair): pair for pair in neighbours_in(setup)}
    return {ALL_ZONES: None, **regions, **pairs}


@cached(max_mib=32)
def _zone_days(summary_blob: str, setup_blob: str, day: Day) -> dict[str, ZoneDay]:
    """Far smaller than the result, so that a European year stays in memory."""
    assert day.date
    result = parse_result(read_blob(summary_blob))
    published = market_prices(result)
    traded = result.traded_mw or Volumes()
    is_peak = peak_periods(day)
    hours = day.minutes / 60
    found = {}
    for zone in setup_in(setup_blob).zones:
        prices = np.array(published[zone.id], dtype=float)
        found[zone.id] = ZoneDay(
            day=day.date,
            period_hours=hours,
            prices=prices,
            decimals=zone.price_decimals,
            base=Mean.of(prices, hours),
            peak=Mean.of(prices[is_peak], hours),
            bought_mwh=fsum(half_up(traded.buy.get(zone.id, []), zone.volume_decimals)) * hours,
            sold_mwh=fsum(half_up(traded.sell.get(zone.id, []), zone.volume_decimals)) * hours,
        )
    return found


def index_table(results: Sequence[Shown], party: str | None) -> Export:
    rows = (
        (str(day), zone, *daily_indices(own)) for day, zones in days_of(results).items() for zone, own in zones.items()
    )
    return Export("indices", ("day", "zone", *Indices._fields), rows)


def monthly_index_table(results: Sequence[Shown], party: str | None) -> Export:
    def rows() -> Iterator[tuple[Value, ...]]:
        for month, of_month in groupby(results, lambda shown: f"{shown.state.day:%Y-%m}"):
            for zone, days in by_zone(days_of(list(of_month)).values()).items():
                yield month, zone, len(days), *pooled_indices(days)

    return Export("monthly-indices", ("month", "zone", "days", *Indices._fields), rows())


def convergence_table(results: Sequence[Shown], party: str | None) -> Export:
    groups = groups_of(results)
    rows = (
        (str(day), name, *convergence([own], zones))
        for day, own in days_of(results).items()
        for name, zones in groups.items()
    )
    return Export("convergence", ("day", "zones", *Convergence._fields), rows)
