"""What a member's terms and a rate must meet, beyond their shape."""

from collections import Counter
from collections.abc import Container, Iterator
from decimal import Decimal

from auction.domain.members.member import EUR, ExchangeRate, Terms
from solver import Problem
from solver.errors import entry_place

MAX_CASH_LIMIT_EUR = Decimal(10**12)
MAX_FEE_EUR_PER_MWH = Decimal(1000)
RATE_RANGE = Decimal("0.01"), Decimal(10**6)


def terms_problems(terms: Terms, zones: Container[str]) -> Iterator[Problem]:
    """`zones` are those in which its exchange trades."""
    yield from _amount_problems("cash_limit_eur", terms.cash_limit_eur, Decimal(0), MAX_CASH_LIMIT_EUR, 2)
    yield from _amount_problems("fee_eur_per_mwh", terms.fee_eur_per_mwh, Decimal(0), MAX_FEE_EUR_PER_MWH, 6)
    if not terms.portfolios:
        yield Problem("portfolios", "a member needs at least one")
    names = Counter(name for one in terms.portfolios for name in {one.id, one.name or one.id})
    for index, portfolio in enumerate(terms.portfolios):
        place = entry_place("portfolios", index, portfolio.id)
        if max(names[portfolio.id], names[portfolio.name]) > 1:
            yield Problem(place, "another portfolio has this id or this name")
        if portfolio.zone not in zones:
            yield Problem(place, f"the exchange does not trade in zone {portfolio.zone!r}")


def rate_problems(rate: ExchangeRate) -> Iterator[Problem]:
    if rate.currency == EUR:
        yield Problem("currency", "the auction itself is in EUR, so that needs no rate")
    yield from _amount_problems("per_eur", rate.per_eur, *RATE_RANGE, 6)


def _amount_problems(place: str, value: Decimal, least: Decimal, most: Decimal, decimals: int) -> Iterator[Problem]:
    if not value.is_finite() or not least <= value <= most:
        yield Problem(place, f"must lie between {least:,} and {most:,}")
    elif round(value, decimals) != value:
        yield Problem(place, f"may have at most {decimals} decimals")
