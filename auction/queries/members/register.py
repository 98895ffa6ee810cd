"""A member's terms, rates, standing orders and cash."""

from datetime import date
from decimal import Decimal
from typing import Any

from msgspec import Struct
from msgspec.structs import replace

from auction.domain.accounts.callers import BIDDERS, STAFF, Caller, Role
from auction.domain.members.events import RateFixed
from auction.domain.members.member import Member
from auction.domain.members.risk import CENT, DayAtRisk, in_cents, used_eur
from auction.domain.members.standing import StandingOrder
from auction.eventlog.reading import records
from auction.projections import cash, members, standing

READERS = (*BIDDERS, *STAFF, Role.SYSTEM)


class RateView(Struct):
    exchange: str
    day: date
    currency: str
    per_eur: Decimal


class Cash(Struct, kw_only=True):
    """`left_eur` is negative where the limit was lowered below what is used."""

    limit_eur: Decimal
    used_eur: Decimal
    left_eur: Decimal
    days: list[DayAtRisk]


def list_members(caller: Caller) -> list[Member]:
    caller.require(*READERS)
    if caller.role == Role.TRADER:
        return [member_named(caller)]
    return [member for party, member in sorted(members.members_as_of().items()) if caller.may_see(party)]


def member_named(caller: Caller, party: str | None = None) -> Member:
    caller.require(*READERS)
    return members.member_for(caller, party)


def list_rates(caller: Caller) -> list[RateView]:
    """The latest day first. A trader gets its exchange's."""
    caller.require(*READERS)
    own: dict[str, Any] = {} if caller.is_staff else {"party": caller.market_party}
    fixings = (event for one in records(kind=RateFixed.KIND, **own) if isinstance(event := one.event, RateFixed))
    rates = {(one.rate.day, one.party, one.rate.currency): one.rate.per_eur for one in fixings}
    views = [RateView(exchange, day, currency, per_eur) for (day, exchange, currency), per_eur in sorted(rates.items())]
    return sorted(views, key=lambda view: view.day, reverse=True)


def standing_orders_of(caller: Caller, party: str | None = None) -> list[StandingOrder]:
    return [standing.order_of(started) for _, started in standing.live(member_named(caller, party).party)]


def cash_of(caller: Caller, party: str | None = None) -> Cash:
    member = member_named(caller, party)
    cash.read_statements(member.party)
    days = cash.days_at_risk(member)
    limit_eur = member.cash_limit_eur.quantize(CENT)
    total_eur = in_cents(used_eur(days))
    shown = [replace(day, amount_eur=in_cents(day.amount_eur)) for day in days if day.amount_eur]
    return Cash(limit_eur=limit_eur, used_eur=total_eur, left_eur=limit_eur - total_eur, days=shown)
