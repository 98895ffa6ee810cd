"""Prices that an operator must look at before they are published."""

from collections.abc import Mapping, Sequence

from auction.domain.network_checks import periods_text
from auction.domain.setup import Setup


def has_thresholds(setup: Setup) -> bool:
    holders = (setup.safeguards, *setup.zones)
    return any(getattr(one, name) is not None for one in holders for name in ("review_below", "review_above"))


def breaches(setup: Setup, prices: Mapping[str, Sequence[float]]) -> list[str]:
    """A price that reaches a threshold counts. A zone's own threshold stands in for the market's."""
    found = []
    for zone in setup.zones:
        for name, sign, verb in (("review_below", -1, "falls"), ("review_above", 1, "rises")):
            own = getattr(zone, name)
            if (threshold := getattr(setup.safeguards, name) if own is None else own) is None:
                continue
            beyond = {t: price for t, price in enumerate(prices.get(zone.id, ()), 1) if sign * (price - threshold) >= 0}
            if beyond:
                worst = sign * max(sign * price for price in beyond.values())
                found.append(
                    f"the price in zone {zone.id} {verb} to {worst:,.2f} EUR/MWh, "
                    f"and reaches the threshold of {threshold:,.2f} in {periods_text(beyond)}"
                )
    return found
