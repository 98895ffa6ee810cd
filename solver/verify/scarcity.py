"""Rule 7: prices lie within their limits."""

from collections.abc import Iterator

from solver.verify.outcome import Outcome
from solver.verify.violation import TOLERANCE_PRICE, Violation, number, where

RULE = "7-scarcity"


def check_price_limits(outcome: Outcome) -> Iterator[Violation]:
    lowest = outcome.price_min
    highest = outcome.price_max
    prices = outcome.prices
    for zone, t in where((prices < lowest[:, None] - TOLERANCE_PRICE) | (prices > highest[:, None] + TOLERANCE_PRICE)):
        yield Violation(
            RULE,
            f"zone {outcome.zone_ids[zone]!r} has a price of {number(prices[zone, t])} in period {t + 1}, "
            f"outside its limits [{number(lowest[zone])}, {number(highest[zone])}]",
        )
