"""An exchange's or a member's book."""

from typing import TYPE_CHECKING, Any, Literal

from msgspec import defstruct

from auction.domain.accounts.callers import BIDDERS, STAFF, Role
from auction.domain.orders.books import Mode
from auction.order_types import OrderKind
from auction.order_types.batch import Batch
from auction.queries.intake import inputs
from auction.queries.market.uncut import state_of
from auction.usecases.intake import orders
from auction.web.api import versions
from auction.web.api.call import Call
from auction.web.api.routing import route
from auction.web.api.shapes import Number, Page, Paging, Receipt, Strict, receipt
from solver.case import Side
from solver.order_types import ORDER_TYPES, AnyOrder, type_of

READERS = (*BIDDERS, *STAFF)


class OfParty(Strict, kw_only=True):
    party: str | None = None


class OrderFilter(Paging, kw_only=True):
    party: str | None = None
    zone: str | None = None
    side: Side | None = None
    period: Number | None = None
    kind: OrderKind | None = None
    search: str | None = None
    portfolio: str | None = None


class WhereTo(OfParty, kw_only=True):
    portfolio: str | None = None


class HowToAdd(WhereTo, kw_only=True):
    mode: Literal["add", "merge"] = "add"


class Declaration(Strict, kw_only=True):
    declared: Literal["complete", "empty"]


if TYPE_CHECKING:
    BookEntry = Any
else:
    BookEntry = defstruct(
        "BookEntry",
        [
            ("kind", OrderKind),
            *((order_type.kind, order_type.struct | None, None) for order_type in ORDER_TYPES),
            ("portfolio", str | None, None),
        ],
        namespace={"__doc__": "The field that `kind` names holds the order, written as in a case."},
        module=__name__,
        omit_defaults=True,
    )


def entry_of(order: AnyOrder, portfolio: str | None = None) -> BookEntry:
    kind = type_of(order).kind
    return BookEntry(kind, portfolio=portfolio, **{kind: order})


def _submit(call: Call, auction: str, where: WhereTo, mode: Mode) -> Receipt:
    return receipt(
        orders.submit_orders(call.caller, auction, call.content, mode, party=where.party, portfolio=where.portfolio)
    )


@route("GET", "auctions/<word:auction>/orders/", READERS, version=versions.of_book)
def list_orders(call: Call, auction: str, query: OrderFilter) -> Page[BookEntry]:
    """The book, in the order of its ids"""
    filters = {name: getattr(query, name) for name in ("zone", "side", "period", "kind", "search", "portfolio")}
    found = inputs.orders_of(call.caller, auction, query.party, **filters)
    portfolios = inputs.portfolios_of(call.caller, state_of(auction), query.party)
    return call.page(query, len(found), [entry_of(order, portfolios.get(order.id)) for order in query.cut(found)])


@route("POST", "auctions/<word:auction>/orders/", BIDDERS, document=Batch, status=201, version=versions.of_book)
def submit_orders(call: Call, auction: str, query: HowToAdd) -> Receipt:
    """Add orders, and withdraw those in `withdraw`

    Every id must be new. With `mode=merge`, an order takes the place of the one with its id.
    """
    return _submit(call, auction, query, query.mode)


@route("PATCH", "auctions/<word:auction>/orders/", BIDDERS, document=Batch, version=versions.of_book)
def amend_orders(call: Call, auction: str, query: WhereTo) -> Receipt:
    """Amend orders, each written whole. Every id must be in the book"""
    return _submit(call, auction, query, "amend")


@route("PUT", "auctions/<word:auction>/orders/", BIDDERS, document=Batch, version=versions.of_book)
def replace_book(call: Call, auction: str, query: WhereTo) -> Receipt:
    """Replace the whole book, or one `portfolio`. An exchange's own book does not hold its members' orders"""
    return _submit(call, auction, query, "replace")


@route("GET", "auctions/<word:auction>/orders/<path:order>/", READERS, version=versions.of_order)
def get_order(call: Call, auction: str, order: str, query: OfParty) -> BookEntry:
    """One order"""
    portfolio = inputs.portfolios_of(call.caller, state_of(auction), query.party).get(order)
    return entry_of(inputs.order_of(call.caller, auction, order, query.party), portfolio)


@route("DELETE", "auctions/<word:auction>/orders/<path:order>/", BIDDERS, version=versions.of_order)
def withdraw_order(call: Call, auction: str, order: str, query: OfParty) -> Receipt:
    """Withdraw one order"""
    return receipt(orders.submit_orders(call.caller, auction, {"withdraw": [order]}, "amend", party=query.party))


@route("GET", "auctions/<word:auction>/book/", READERS, version=versions.of_book)
def get_book(call: Call, auction: str, query: OfParty) -> Batch:
    """The whole book, as a batch that could be sent again"""
    return inputs.batch_of(call.caller, auction, query.party)


@route("POST", "auctions/<word:auction>/declaration/", Role.EXCHANGE, version=versions.of_book)
def declare_book(call: Call, auction: str, body: Declaration) -> Receipt:
    """Declare the book complete, or empty. That holds until it next changes"""
    return receipt(orders.declare_book(call.caller, auction, body.declared))
