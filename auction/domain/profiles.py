"""What a party's delivery looks like, in a few figures that compare across days of any length."""

from collections.abc import Iterable
from typing import Any

from msgspec import Struct

from auction.domain.network import Network, spread
from auction.domain.tally import KW_PER_MW, Tally
from solver.case import Side

DIRECTIONS = ("forward", "backward")


class Offer(Struct, frozen=True):
    """One side of a book in one zone."""

    zone: str
    side: Side
    peak_mw: float
    lowest_price: float
    highest_price: float


class Capacity(Struct, frozen=True):
    line: str
    direction: str
    lowest_mw: float
    highest_mw: float


class Profile(Struct, frozen=True, kw_only=True):
    offers: list[Offer] = []
    capacities: list[Capacity] = []
    blank_periods: dict[str, list[int]] = {}  # by each zone or line that the delivery touches


def book_profile(tally: Tally, periods: int) -> Profile:
    offers, blank = [], dict[str, list[int]]()
    for (zone, side), own in sorted(tally.items()):
        peak_kw = max((kw for period, kw in own.kw.items() if period), default=0) + own.kw[0]
        offers.append(Offer(zone, side, peak_kw / KW_PER_MW, *own.price_range))
        blank[zone] = [period for period in blank.get(zone, range(1, periods + 1)) if not own.kw.get(period)]
    return Profile(offers=offers, blank_periods=blank)


def network_profile(network: Network, periods: int) -> Profile:
    capacities, blank = [], {}
    for line in network.lines:
        sides = {name: spread(getattr(line, f"capacity_{name}_mw"), periods) for name in DIRECTIONS}
        given = {name: values for name, values in sides.items() if _numbers(values)}
        capacities += [Capacity(line.id, name, min(_numbers(v)), max(_numbers(v))) for name, v in given.items()]
        if given:
            blank[line.id] = [t for t, values in enumerate(zip(*given.values(), strict=True), 1) if None in values]
    return Profile(capacities=capacities, blank_periods=blank)


def _numbers(values: Iterable[Any]) -> list[float]:
    return [value for value in values if value is not None]
