"""A member, its portfolios, and the rate at which its currency is converted."""

from datetime import date
from decimal import Decimal
from typing import Annotated

from msgspec import Meta

from auction.domain.market.setup import AcerCode, Eic, Name, PartyId
from auction.domain.members.names import exchange_of, member_party
from solver.case import Entry, Id

EUR = "EUR"
MAX_PORTFOLIOS = 200
MAX_MEMBER_ORDERS = 100_000  # in one auction
Currency = Annotated[str, Meta(pattern=r"^[A-Z]{3}$", max_length=3)]


class Portfolio(Entry, frozen=True):
    id: PartyId
    zone: Id
    brp_eic: Eic  # of its balance-responsible party
    name: Name = ""


class Terms(Entry, frozen=True, kw_only=True):
    """What an exchange gives to admit a member, or to change it."""

    id: PartyId
    acer_code: AcerCode
    portfolios: Annotated[tuple[Portfolio, ...], Meta(max_length=MAX_PORTFOLIOS)]
    name: Name = ""
    currency: Currency = EUR  # of its orders' prices
    cash_limit_eur: Decimal = Decimal(0)
    fee_eur_per_mwh: Decimal = Decimal(0)  # on what it buys and on what it sells, to its exchange

    def portfolio(self, portfolio_id: str | None) -> Portfolio | None:
        return next((one for one in self.portfolios if one.id == portfolio_id), None)


class Member(Terms, frozen=True, kw_only=True):
    exchange: PartyId
    suspended: bool = False

    @property
    def party(self) -> str:
        return member_party(self.exchange, self.id)


class ExchangeRate(Entry, frozen=True, kw_only=True):
    day: date  # of delivery
    currency: Currency
    per_eur: Decimal  # units of the currency


class Roster(Entry, frozen=True, kw_only=True):
    """The members with orders in one case, as they stood at its seal, and without their cash limits."""

    members: dict[str, Member] = {}  # by party
    rates: dict[str, dict[str, Decimal]] = {}  # the day's `per_eur`, by exchange and currency

    def per_eur(self, party: str) -> Decimal:
        currency = self.members[party].currency
        return Decimal(1) if currency == EUR else self.rates[exchange_of(party)][currency]
