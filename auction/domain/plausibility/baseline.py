"""What is usual for a party, and what is far from it."""

from collections.abc import Sequence
from typing import NamedTuple

from auction.domain.market.setup import Safeguards
from auction.domain.plausibility.profiles import Capacity, DomainProfile, Offer, Profile, Ramp

MIN_DAYS = 3  # fewer make no baseline


class Range(NamedTuple):
    low: float
    high: float


class Baseline(NamedTuple):
    """The span of a party's recent days."""

    days: int
    peaks_mw: dict[tuple[str, str], Range]  # by zone and side; a day without orders counts as 0
    prices: dict[tuple[str, str], Range]
    capacities_mw: dict[tuple[str, str], Range]  # by line and direction
    complete: set[str]  # the zones or lines that had every period, every day
    ramps: dict[tuple[str, str, str], list[Ramp]]  # by `Ramp.key`, one for each day that had it
    domains: dict[str, list[DomainProfile]]  # by region, likewise


def baseline_of(days: Sequence[Profile]) -> Baseline | None:
    if len(days) < MIN_DAYS:
        return None
    offers = dict[tuple[str, str], list[Offer]]()
    capacities = dict[tuple[str, str], list[Capacity]]()
    ramps = dict[tuple[str, str, str], list[Ramp]]()
    domains = dict[str, list[DomainProfile]]()
    for day in days:
        for offer in day.offers:
            offers.setdefault((offer.zone, offer.side), []).append(offer)
        for capacity in day.capacities:
            capacities.setdefault((capacity.line, capacity.direction), []).append(capacity)
        for ramp in day.ramps:
            ramps.setdefault(ramp.key, []).append(ramp)
        for domain in day.domains:
            domains.setdefault(domain.region, []).append(domain)
    return Baseline(
        len(days),
        {
            key: Range(min(o.peak_mw for o in seen) if len(seen) == len(days) else 0, max(o.peak_mw for o in seen))
            for key, seen in offers.items()
        },
        {key: prices for key, seen in offers.items() if (prices := _price_range(seen))},
        {
            key: Range(min(c.lowest_mw for c in seen), max(c.highest_mw for c in seen))
            for key, seen in capacities.items()
        },
        set.intersection(*({name for name, blank in day.blank_periods.items() if not blank} for day in days)),
        {key: seen for key, seen in ramps.items() if len(seen) >= MIN_DAYS},
        {region: seen for region, seen in domains.items() if len(seen) >= MIN_DAYS},
    )


def _price_range(offers: list[Offer]) -> Range | None:
    prices = [price for offer in offers for price in (offer.lowest_price, offer.highest_price) if price is not None]
    return Range(min(prices), max(prices)) if prices else None


def far_above(value_mw: float, other_mw: float, rules: Safeguards) -> bool:
    """By the factor, and by more than the noise. A capacity may be negative."""
    return value_mw - other_mw > max(rules.noise_mw, (rules.volume_factor - 1) * abs(other_mw))


def span(low: float, high: float) -> str:
    return figure(low) if low == high else f"{figure(low)} to {figure(high)}"


def figure(value: float) -> str:
    return f"{value:,.12g}"
