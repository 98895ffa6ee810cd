"""An exchange's members. A member is named as the party `EXCHANGE/MEMBER`."""

from datetime import date

from auction.domain.accounts.callers import BIDDERS, STAFF, Role
from auction.domain.members.curves import CurveGrid
from auction.domain.members.member import ExchangeRate, Member, Terms
from auction.domain.members.names import member_party
from auction.domain.members.standing import StandingOrder
from auction.queries.members import register
from auction.queries.members.curves import curves_of
from auction.queries.members.register import Cash, RateView
from auction.usecases.members import admission, curves, payments, standing
from auction.web.api import versions
from auction.web.api.call import Call
from auction.web.api.routes.orders import OfParty
from auction.web.api.routing import route
from auction.web.api.shapes import Page, Paging, Reasoned, Receipt, Strict, receipt

READERS = (*BIDDERS, *STAFF)
MEMBER = "members/<word:exchange>/<word:member>/"


class Payment(Strict, kw_only=True):
    day: date
    reference: str = ""


class PartysPage(Paging, kw_only=True):
    party: str | None = None


class WhichGrid(OfParty, kw_only=True):
    portfolio: str
    for_auction: str | None = None


class WhatToCopy(Strict, kw_only=True):
    from_auction: str
    portfolio: str | None = None


def _version(call: Call, exchange: str, member: str) -> Member:
    return register.member_named(call.caller, member_party(exchange, member))


@route("GET", "members/", READERS)
def list_members(call: Call, query: Paging) -> Page[Member]:
    """An exchange's members, or for a trader its own"""
    return call.page_of(query, register.list_members(call.caller))


@route("POST", "members/", Role.EXCHANGE, status=201)
def admit_member(call: Call, body: Terms) -> Receipt:
    """Admit a member"""
    return receipt(admission.admit_member(call.caller, body))


@route("GET", MEMBER, READERS, version=_version)
def get_member(call: Call, exchange: str, member: str) -> Member:
    """One member"""
    return _version(call, exchange, member)


@route("PUT", MEMBER, Role.EXCHANGE, version=_version)
def change_member(call: Call, exchange: str, member: str, body: Terms) -> Receipt:
    """Give a member new terms, written whole"""
    return receipt(admission.change_member(call.caller, member_party(exchange, member), body))


@route("POST", MEMBER + "suspend/", Role.EXCHANGE, version=_version)
def suspend_member(call: Call, exchange: str, member: str, body: Reasoned) -> Receipt:
    """Suspend a member, and withdraw its orders wherever the gate is open"""
    return receipt(admission.suspend_member(call.caller, member_party(exchange, member), body.reason))


@route("POST", MEMBER + "reinstate/", Role.EXCHANGE, version=_version)
def reinstate_member(call: Call, exchange: str, member: str, body: Reasoned) -> Receipt:
    """Let a suspended member trade again"""
    return receipt(admission.reinstate_member(call.caller, member_party(exchange, member), body.reason))


@route("GET", MEMBER + "cash/", READERS)
def get_cash(call: Call, exchange: str, member: str) -> Cash:
    """What is used of a member's cash limit, by auction, and what is left"""
    return register.cash_of(call.caller, member_party(exchange, member))


@route("POST", MEMBER + "payments/", Role.EXCHANGE, status=201)
def record_payment(call: Call, exchange: str, member: str, body: Payment) -> Receipt:
    """Record that a member has paid for a final day, which then no longer counts against its limit"""
    return receipt(payments.record_payment(call.caller, member_party(exchange, member), body.day, body.reference))


@route("GET", "rates/", READERS)
def list_rates(call: Call, query: Paging) -> Page[RateView]:
    """The exchange's rates of other currencies, the latest day first"""
    return call.page_of(query, register.list_rates(call.caller))


@route("POST", "rates/", Role.EXCHANGE, status=201)
def fix_rate(call: Call, body: ExchangeRate) -> Receipt:
    """Fix a currency's rate for a delivery day whose gate has not opened yet"""
    return receipt(admission.fix_rate(call.caller, body))


@route("GET", "standing-orders/", READERS)
def list_standing_orders(call: Call, query: PartysPage) -> Page[StandingOrder]:
    """A member's standing orders"""
    return call.page_of(query, register.standing_orders_of(call.caller, query.party))


@route("POST", "standing-orders/", BIDDERS, status=201)
def start_standing_order(call: Call, query: OfParty, body: StandingOrder) -> Receipt:
    """Start a standing order. It is placed in the auctions that are open, and in each that opens"""
    return receipt(standing.start_standing_order(call.caller, body, query.party))


@route("DELETE", "standing-orders/<word:standing_order>/", BIDDERS)
def end_standing_order(call: Call, standing_order: str, query: OfParty) -> Receipt:
    """End a standing order, and withdraw what it placed wherever the gate is open"""
    return receipt(standing.end_standing_order(call.caller, standing_order, query.party))


@route("GET", "auctions/<word:auction>/curves/", READERS, version=versions.of_book)
def get_curves(call: Call, auction: str, query: WhichGrid) -> CurveGrid:
    """A portfolio's grid of curves. With `for_auction`, it is moved to that day's periods"""
    return curves_of(call.caller, auction, query.portfolio, query.party, query.for_auction)


@route("PUT", "auctions/<word:auction>/curves/", BIDDERS, version=versions.of_book)
def submit_curves(call: Call, auction: str, query: OfParty, body: CurveGrid) -> Receipt:
    """Replace a portfolio's grid of curves"""
    return receipt(curves.submit_curves(call.caller, auction, body, query.party))


@route("POST", "auctions/<word:auction>/copy/", BIDDERS, version=versions.of_book)
def copy_orders(call: Call, auction: str, query: OfParty, body: WhatToCopy) -> Receipt:
    """Copy a member's orders from another day"""
    return receipt(curves.copy_orders(call.caller, auction, body.from_auction, query.party, body.portfolio))
