"""Prices that an operator must look at before they are published."""

from collections.abc import Iterator, Mapping

from auction.domain.market.setup import Setup, ZoneSetup
from auction.domain.network.checks import periods_text
from auction.domain.results.prices import PriceSeries
from auction.order_types.handler import written

WAYS = (("review_below", -1, "falls"), ("review_above", 1, "rises"))


def threshold_of(setup: Setup, zone: ZoneSetup, name: str) -> float | None:
    """A zone's own threshold stands in for the market's."""
    own = getattr(zone, name)
    return getattr(setup.safeguards, name) if own is None else own


def breaches(setup: Setup, prices: PriceSeries, *, at_limits: bool = True) -> list[str]:
    """A price counts once it reaches a threshold or its zone's limit. An unpriced period has no price to count."""
    found: list[str] = []
    for zone in setup.zones:
        priced = {period: price for period, price in enumerate(prices.get(zone.id, ()), 1) if price is not None}
        found += _of_zone(setup, zone, priced, at_limits)
    return found


def _of_zone(setup: Setup, zone: ZoneSetup, prices: Mapping[int, float], at_limits: bool) -> Iterator[str]:
    decimals = max(zone.price_decimals, 2)
    half_tick = 0.5 / 10**zone.price_decimals  # a limit between two published prices may be rounded inwards
    for (name, sign, verb), limit in zip(WAYS, (zone.price_min, zone.price_max), strict=True):
        threshold = threshold_of(setup, zone, name)
        beyond = [t for t, price in prices.items() if threshold is not None and sign * (price - threshold) >= 0]
        at_limit = [t for t, price in prices.items() if at_limits and sign * (limit - price) < half_tick]
        if beyond:
            worst = sign * max(sign * prices[period] for period in beyond)
            yield (
                f"the price in zone {zone.id} {verb} to {worst:,.{decimals}f} EUR/MWh, "
                f"and reaches the threshold of {threshold:,.{decimals}f} in {periods_text(beyond)}"
            )
        elif at_limit:
            yield (
                f"the price in zone {zone.id} {verb} to its limit of {written(limit)} EUR/MWh "
                f"in {periods_text(at_limit)}"
            )
