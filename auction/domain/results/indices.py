"""Base and peak prices, and price convergence. Each period counts by its length, unless it has no market price."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from math import fsum
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from auction.domain.market.setup import LineSetup, Setup
from auction.formats.days import Day
from solver.case import Border, Floats
from solver.rounding import one_half_up

PEAK_HOURS = range(8, 20)  # by the local clock
WORKING_DAYS = range(5)  # Monday to Friday


class Mean(NamedTuple):
    """Over time. It keeps its weight, so that days of any length and resolution can be pooled."""

    weighted: float = 0.0
    hours: float = 0.0

    @classmethod
    def of(cls, values: Floats, period_hours: float) -> "Mean":
        known = values[~np.isnan(values)].tolist()
        return cls(fsum(known) * period_hours, len(known) * period_hours)

    @classmethod
    def pooled(cls, means: Iterable["Mean"]) -> "Mean":
        return cls(*map(fsum, zip(*means, strict=True)))

    def rounded(self, decimals: int) -> float | None:
        return one_half_up(self.weighted / self.hours, decimals) if self.hours else None


class ZoneDay(NamedTuple):
    day: date
    period_hours: float
    prices: Floats  # as published, and NaN where there is none
    decimals: int
    base: Mean
    peak: Mean
    bought_mwh: float
    sold_mwh: float


class Indices(NamedTuple):
    base_eur_mwh: float | None
    peak_eur_mwh: float | None
    lowest_eur_mwh: float | None
    highest_eur_mwh: float | None
    priced_hours: float
    bought_mwh: float
    sold_mwh: float


class Convergence(NamedTuple):
    """Of some zones, over the time in which each of them has a price."""

    priced_hours: float
    equal_hours: float
    equal_percent: float | None
    mean_spread_eur_mwh: float | None  # from the lowest of their prices to the highest


def peak_periods(day: Day) -> list[bool]:
    timezone = ZoneInfo(day.timezone)
    return [day.start_of(period).astimezone(timezone).hour in PEAK_HOURS for period in range(1, day.periods + 1)]


def daily_indices(day: ZoneDay) -> Indices:
    """A single day has a peak price at the weekend too."""
    return _indices([day], day.peak)


def pooled_indices(days: Sequence[ZoneDay]) -> Indices:
    return _indices(days, Mean.pooled(one.peak for one in days if one.day.weekday() in WORKING_DAYS))


def _indices(days: Sequence[ZoneDay], peak: Mean) -> Indices:
    decimals = max(one.decimals for one in days)
    base = Mean.pooled(one.base for one in days)
    prices = np.concatenate([one.prices for one in days])
    return Indices(
        base_eur_mwh=base.rounded(decimals),
        peak_eur_mwh=peak.rounded(decimals),
        lowest_eur_mwh=float(np.nanmin(prices)) if base.hours else None,
        highest_eur_mwh=float(np.nanmax(prices)) if base.hours else None,
        priced_hours=base.hours,
        bought_mwh=round(fsum(one.bought_mwh for one in days), 6),
        sold_mwh=round(fsum(one.sold_mwh for one in days), 6),
    )


def neighbours_in(setup: Setup) -> list[tuple[str, str]]:
    """The pairs of zones that a line or a region's border joins, each in the order of their names."""
    links: list[LineSetup | Border] = [*setup.lines, *setup.borders]
    ends = (sorted(setup.zones_joined_by(link)) for link in links)
    return [(first, second) for first, second in ends if first != second]


def convergence(days: Iterable[Mapping[str, ZoneDay]], zones: Sequence[str] | None = None) -> Convergence:
    """Of these zones on the days that have them all, or else of each day's own zones."""
    equal = []
    spreads = []
    for day in days:
        own = [day[zone] for zone in zones or day if zone in day]
        if len(own) == len(zones or day) and len({len(one.prices) for one in own}) == 1:
            spread = np.ptp([one.prices for one in own], axis=0)
            ticks = {10.0**-one.decimals for one in own}
            rounding = max(ticks) / 2 if len(ticks) > 1 else 0  # one price, rounded to two different ticks
            equal.append(np.count_nonzero(spread <= rounding + 1e-9) * own[0].period_hours)
            spreads.append(Mean.of(spread, own[0].period_hours))
    mean = Mean.pooled(spreads)
    return Convergence(mean.hours, fsum(equal), Mean(100 * fsum(equal), mean.hours).rounded(1), mean.rounded(2))
