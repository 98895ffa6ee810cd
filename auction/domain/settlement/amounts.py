"""Money and energy as decimals."""

from collections.abc import Iterable
from decimal import ROUND_HALF_UP, Decimal

ZERO = Decimal(0)
CENT = Decimal("0.01")
NO_CENTS = Decimal("0.00")
Series = list[Decimal]  # a value a period


def exact(value: float) -> Decimal:
    """The decimal that a published number was written as."""
    return Decimal(repr(value + 0.0))


def exact_series(values: Iterable[float]) -> Series:
    return [exact(value) for value in values]


def cents(amount: Decimal) -> Decimal:
    """Halves go away from zero, so that a buyer pays what a seller of the same energy gets."""
    return amount.quantize(CENT, ROUND_HALF_UP) or NO_CENTS  # which is never -0.00


def total(amounts: Iterable[Decimal]) -> Decimal:
    return sum(amounts, NO_CENTS)
