"""Members and their rates. Each is its latest event, which the log finds by an index."""

from datetime import date
from decimal import Decimal

from auction.domain.accounts.callers import Caller
from auction.domain.errors import NotFound
from auction.domain.log.records import Record
from auction.domain.members import events
from auction.domain.members.member import EUR, ExchangeRate, Member
from auction.domain.members.names import is_member
from auction.eventlog.reading import records
from auction.eventlog.sql import fetch_one
from solver import InputError

MEMBER_KINDS = tuple(
    kind.KIND for kind in (events.MemberAdmitted, events.MemberChanged, events.MemberSuspended, events.MemberReinstated)
)
_LATEST_MEMBER = (
    "SELECT text, hash, signature FROM event WHERE number = "
    "(SELECT max(number + 0) FROM event WHERE party = %s AND kind IN (%s, %s, %s, %s))"  # + 0 keeps to that index
)


def member_of(party: str) -> Member | None:
    row = fetch_one(_LATEST_MEMBER, [party, *MEMBER_KINDS]) if party.isprintable() else None
    event = Record(*row).event if row else None
    return event.member if isinstance(event, events.MemberChanged) else None


def known_member(party: str) -> Member:
    member = member_of(party)
    if member is None:
        raise NotFound("unknown_member", f"There is no member {party[:80]!r}.")
    return member


def member_for(caller: Caller, party: str | None = None) -> Member:
    """A trader's own, or the one that its exchange or staff name. A rival's is refused alike, known or not."""
    name = caller.own_party(party)
    if not is_member(name):
        raise InputError.at("party", "must name a member, as EXCHANGE/MEMBER")
    return known_member(name)


def members_as_of(event_number: int | None = None) -> dict[str, Member]:
    """Those of all exchanges, by party."""
    until = {} if event_number is None else {"number__lte": event_number}
    changes = (record.event for record in records(kind__in=MEMBER_KINDS, **until))
    return {change.party: change.member for change in changes if isinstance(change, events.MemberChanged)}


def rate_on(exchange: str, currency: str, day: date) -> Decimal | None:
    """Units of the currency for one EUR."""
    if currency == EUR:
        return Decimal(1)
    rates = {(rate.day, rate.currency): rate.per_eur for rate in _rates(exchange, day.isoformat())}
    return rates.get((day, currency))


def latest_rate(exchange: str, currency: str) -> Decimal | None:
    if currency == EUR:
        return Decimal(1)
    return next((rate.per_eur for rate in reversed(_rates(exchange, currency)) if rate.currency == currency), None)


def _rates(exchange: str, word: str) -> list[ExchangeRate]:
    """As they were fixed. Only events that hold the word are read."""
    fixings = (one.event for one in records(party=exchange, kind=events.RateFixed.KIND, text__contains=f'"{word}"'))
    return [one.rate for one in fixings if isinstance(one, events.RateFixed)]
