"""Market prices. Where no trade made one, the solver's number serves its checks only, and the platform has None."""

from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean
from typing import NamedTuple

from solver import Result
from solver.case import Zone

Prices = dict[str, list[float | None]]  # EUR/MWh by zone and period
PriceSeries = Mapping[str, Sequence[float | None]]


class PriceRange(NamedTuple):
    mean: float | None = None
    lowest: float | None = None
    highest: float | None = None


def market_prices(result: Result) -> Prices:
    """Rounded as published."""
    found: Prices = {zone: list(prices) for zone, prices in result.published.prices.items()}
    for zone, periods in result.unpriced.items():
        for period in periods:
            found[zone][period - 1] = None
    return found


def priced(prices: Iterable[float | None]) -> list[float]:
    return [price for price in prices if price is not None]


def price_range(prices: Iterable[float | None]) -> PriceRange:
    known = priced(prices)
    return PriceRange(fmean(known), min(known), max(known)) if known else PriceRange()


def price_decimals(zones: Iterable[Zone]) -> int:
    """Enough for a column that holds the prices of all these zones."""
    return max((zone.price_decimals for zone in zones), default=2)


def volume_decimals(zones: Iterable[Zone]) -> int:
    return max((zone.volume_decimals for zone in zones), default=1)
