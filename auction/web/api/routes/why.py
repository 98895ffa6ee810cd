"""Why a result is as it is, and how the auction stood earlier."""

from auction.domain.accounts.callers import ACCOUNT_ROLES, STAFF, Role
from auction.domain.network.limits import LineLimits, Network
from auction.queries.log import history
from auction.queries.log.history import Overview, Step
from auction.queries.results import why
from auction.web.api.call import Call
from auction.web.api.routes.orders import READERS, BookEntry, entry_of
from auction.web.api.routes.results import PartysResult, WhichResult, shown
from auction.web.api.routing import ANYONE, route
from auction.web.api.shapes import Instant, Number, Page, Paging, Strict
from solver.explain import Explanation


class WhichOrder(PartysResult, kw_only=True):
    order: str


class WhichPrice(WhichResult, kw_only=True):
    zone: str
    period: Number


class OrderSteps(Paging, kw_only=True):
    order: str
    party: str | None = None


class When(Strict, kw_only=True):
    event: Number | None = None
    at: Instant | None = None


class WhoseWhen(When, kw_only=True):
    party: str | None = None


class BookWhen(Paging, kw_only=True):
    event: Number | None = None
    at: Instant | None = None
    party: str | None = None


def _then(call: Call, auction: str, query: When | BookWhen) -> history.Moment:
    return history.moment(call.caller, auction, query.event, query.at)


@route("GET", "auctions/<word:auction>/result/why-order/", READERS)
def explain_order(call: Call, auction: str, query: WhichOrder) -> Explanation:
    """Why an order was accepted or rejected. An exchange's answer names no other party's orders"""
    return why.why_order(shown(call, auction, query), query.order, query.party)


@route("GET", "auctions/<word:auction>/result/why-price/", ANYONE)
def explain_price(call: Call, auction: str, query: WhichPrice) -> Explanation:
    """The orders that set a price, as far as they are yours to see, and what parts it from its neighbours"""
    return why.why_price(shown(call, auction, query), query.zone, query.period)


@route("GET", "auctions/<word:auction>/order-history/", READERS)
def get_order_history(call: Call, auction: str, query: OrderSteps) -> Page[Step]:
    """Who added, amended or withdrew an order, and how it fared"""
    return call.page_of(query, history.order_history(call.caller, auction, query.order, query.party))


@route("GET", "auctions/<word:auction>/as-of/", ACCOUNT_ROLES)
def get_moment(call: Call, auction: str, query: When) -> Overview:
    """The stage and the deliveries just after `event`, or at the time `at`"""
    return history.overview(_then(call, auction, query))


@route("GET", "auctions/<word:auction>/as-of/orders/", READERS)
def list_orders_then(call: Call, auction: str, query: BookWhen) -> Page[BookEntry]:
    """An exchange's book as it stood then"""
    bids = history.orders_at(_then(call, auction, query), query.party)
    return call.page(query, len(bids), [entry_of(bid) for bid in query.cut(bids)])


@route("GET", "auctions/<word:auction>/as-of/capacities/", (Role.TSO, *STAFF))
def list_capacities_then(call: Call, auction: str, query: When) -> list[LineLimits]:
    """The capacities that held then"""
    return history.capacities_at(_then(call, auction, query))


@route("GET", "auctions/<word:auction>/as-of/network/", (Role.TSO, *STAFF))
def get_network_then(call: Call, auction: str, query: WhoseWhen) -> Network:
    """All that a TSO had given by then, flow-based domains included"""
    return history.network_at(_then(call, auction, query), query.party)
