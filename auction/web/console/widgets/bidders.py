"""Whose orders a page is about: an exchange's own, or those of one of its members."""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from auction.domain.accounts.callers import BIDDERS, Role
from auction.domain.members.member import EUR, Member
from auction.domain.members.names import exchange_of, is_member
from auction.queries.intake.inputs import party_named
from auction.queries.members.register import list_members, list_rates, member_named
from auction.web.console.context import PageContext

_EUR_AFTER_A_FIGURE = re.compile(r"(?<=[0-9] )EUR\b")


class Bidder(NamedTuple):
    party: str
    name: str
    zones: tuple[str, ...]
    member: Member | None = None

    @property
    def currency(self) -> str:
        return self.member.currency if self.member else EUR

    @property
    def is_suspended(self) -> bool:
        return bool(self.member and self.member.suspended)

    @property
    def portfolios(self) -> list[tuple[str, str]]:
        """As the choices of a field."""
        own = self.member.portfolios if self.member else ()
        return [(one.id, f"{one.name or one.id} ({one.zone})") for one in own]


def bidder_of(member: Member) -> Bidder:
    zones = tuple(dict.fromkeys(portfolio.zone for portfolio in member.portfolios))
    return Bidder(member.party, member.name or member.id, zones, member)


def bidder_asked(context: PageContext) -> Bidder:
    """The one in the address, or else the visitor's own. Staff start with the first exchange."""
    first = next((party.id for party in context.setup.exchanges), None)
    asked = context.text("party") or context.caller.party or first
    party = party_named(context.caller, context.state, Role.EXCHANGE, asked)
    if is_member(party):
        return bidder_of(member_named(context.caller, party))
    exchange = context.setup.party(party)
    assert exchange
    return Bidder(party, exchange.name or party, exchange.zones)


def members_in(context: PageContext) -> list[Member]:
    """Those that the visitor may see, of this auction's exchanges."""
    return [member for member in list_members(context.caller) if context.setup.party(member.exchange)]


def bidder_choices(context: PageContext) -> list[str]:
    """Empty where the visitor has only its own book."""
    exchanges = [party.id for party in context.setup.exchanges if context.caller.may_see(party.id)]
    parties = sorted([*exchanges, *(member.party for member in members_in(context))])
    return parties if context.caller.is_staff or len(parties) > 1 else []


def zone_choices(context: PageContext, zones: Iterable[str]) -> list[str]:
    """The zone that was chosen for another book still filters, so the picker must still show it."""
    return list(dict.fromkeys(filter(None, (*zones, context.text("zone")))))


def may_trade(context: PageContext) -> bool:
    return context.caller.role in BIDDERS and context.may_deliver


def for_another(context: PageContext, party: str) -> str | None:
    """The `party` of an address, which the visitor's own pages go without."""
    return None if party == context.caller.party else party


def currency_of(context: PageContext, party: str) -> str:
    return member_named(context.caller, party).currency if is_member(party) else EUR


def rate_of(context: PageContext, bidder: Bidder) -> Decimal | None:
    """The day's units of its currency for one EUR."""
    wanted = (exchange_of(bidder.party), context.state.day, bidder.currency)
    rates = list_rates(context.caller)
    return next((rate.per_eur for rate in rates if (rate.exchange, rate.day, rate.currency) == wanted), None)


def currency_note(context: PageContext, bidder: Bidder) -> str:
    if bidder.currency == EUR:
        return ""
    per_eur = rate_of(context, bidder)
    if per_eur is None:
        return f"No rate of {bidder.currency} was fixed for this day, so no order in it can be taken."
    return (
        f"Orders are in {bidder.currency}. The auction, its explanations and the cash limit are in EUR, "
        f"at {per_eur:f} {bidder.currency} to the euro."
    )


def trading_notes(context: PageContext, bidder: Bidder) -> list[str]:
    suspension = f"{bidder.name} is suspended, and can only withdraw orders." if bidder.is_suspended else ""
    return list(filter(None, (suspension, currency_note(context, bidder))))


def entry_notes(context: PageContext, bidder: Bidder) -> list[str]:
    """What someone who enters an order should know."""
    on_behalf = [f"You act for {bidder.name}. The log keeps your own name."]
    return (on_behalf if for_another(context, bidder.party) else []) + trading_notes(context, bidder)


def in_currency(text: str, currency: str) -> str:
    """An order's terms in words. Their figures are as they were entered, and only the unit differs."""
    return _EUR_AFTER_A_FIGURE.sub(currency, text)
