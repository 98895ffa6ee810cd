"""From a member's currency to EUR. Every price moves in the member's favour, so no fill passes its own limit."""

import math
from decimal import Decimal
from fractions import Fraction

from auction.domain.market.setup import Setup, ZoneSetup
from auction.domain.orders.order_rules import UNITS
from auction.order_types import handler_of
from auction.order_types.handler import Repricing
from solver.case import Side
from solver.order_types import AnyOrder

CENT = Fraction(1, 100)


class ToEur(Repricing):
    """For one zone. Prices land on its tick and on its published decimals, which the price's rounding cannot cross."""

    def __init__(self, zone: ZoneSetup, per_eur: Decimal) -> None:
        self._zone = zone
        self._per_eur = Fraction(per_eur)
        tick_units = round(zone.tick_in_force * UNITS) or 1
        self._step = Fraction(math.lcm(tick_units, UNITS // 10**zone.price_decimals), UNITS)

    def price(self, value: float, side: Side) -> float:
        """One that is more generous than the zone's limit takes any price, and becomes that limit."""
        in_eur = self._in_eur(value)
        if side == "buy" and in_eur >= _exact(self._zone.price_max):
            return self._zone.price_max
        if side == "sell" and in_eur <= _exact(self._zone.price_min):
            return self._zone.price_min
        return self.cost(value, side)

    def cost(self, value: float, side: Side) -> float:
        return _rounded(self._in_eur(value), self._step, side)

    def amount(self, value: float, side: Side) -> float:
        return _rounded(self._in_eur(value), CENT, side)

    def _in_eur(self, value: float) -> Fraction:
        return _exact(value) / self._per_eur


def in_eur(orders: list[AnyOrder], setup: Setup, per_eur: Decimal) -> list[AnyOrder]:
    """An order in an unknown zone stays as it is, for the checks to refuse."""
    zones = {zone.id: ToEur(zone, per_eur) for zone in setup.zones}
    return [handler_of(one).repriced(one, zones[one.zone]) if one.zone in zones else one for one in orders]


def _exact(value: float) -> Fraction:
    """As the decimal that was written."""
    return Fraction(repr(value))


def _rounded(value: Fraction, step: Fraction, side: Side) -> float:
    steps = math.floor(value / step) if side == "buy" else math.ceil(value / step)
    return float(steps * step)
