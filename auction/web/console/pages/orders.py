"""An exchange's book: search it, and enter, amend or withdraw an order."""

from contextlib import suppress
from typing import Any

from django.http import HttpResponse
from django.utils.text import capfirst

from auction.domain.accounts.callers import Role
from auction.domain.errors import NotFound, Stale
from auction.domain.fallbacks.safeguards import listed
from auction.domain.log.records import Record
from auction.domain.orders.books import Bid, Mode
from auction.domain.orders.particulars import particulars
from auction.domain.state import ENDED
from auction.queries.intake.inputs import KIND_OF, holder_of, matching, order_of, orders_as_entered, party_named
from auction.queries.log.history import order_history
from auction.usecases.intake.orders import submit_orders
from auction.usecases.writing import party_in
from auction.web.console import order_forms, stale
from auction.web.console.asking import Values, ask
from auction.web.console.menus import EXCHANGES, Button
from auction.web.console.order_rows import order_parts, order_summary, order_table
from auction.web.console.routing import DAY, page
from auction.web.console.tables import Pager, Table, link, period_labels, prose, when
from auction.web.console.visit import Visit, address


def exchange_asked(visit: Visit) -> str:
    first = next((party.id for party in visit.setup.exchanges), None)
    return party_named(visit.caller, visit.state, Role.EXCHANGE, visit.text("party") or visit.caller.party or first)


def may_trade(visit: Visit) -> bool:
    return visit.caller.role == Role.EXCHANGE and visit.may_deliver


@page(DAY + "orders/", EXCHANGES, "orders")
def book(visit: Visit) -> HttpResponse:
    if not visit.setup.exchanges:
        return visit.render("waiting", "Orders", headline="There is no exchange", advice="Add one under Set-up.")
    party, labels = exchange_asked(visit), period_labels(visit.day)
    filters = {name: visit.text(name) or None for name in ("zone", "side", "kind", "search")}
    period = visit.number("period", len(labels))
    found = matching(orders_as_entered(visit.caller, visit.state, party), period=period, **filters)
    pager, exchange = Pager(visit.number("page") or 1, len(found)), visit.setup.party(party)
    empty = "No order matches. Widen the search." if period or any(filters.values()) else "The book is empty."
    kinds = order_forms.TITLES.items() if may_trade(visit) else ()
    return visit.render(
        "orders",
        f"Orders of {(exchange and exchange.name) or party}",
        party=party,
        exchanges=[one.id for one in visit.setup.exchanges],
        zones=exchange.zones if exchange else (),
        periods=list(enumerate(labels, 1)),
        kinds=list(order_forms.TITLES),
        sides=["buy", "sell"],
        buttons=[Button(f"New {title}", visit.url("orders-new", kind)) for kind, title in kinds],
        table=order_table(pager.of(found), labels, lambda name: visit.url("orders-one", id=name, party=party), empty),
        pager=pager,
    )


@page(DAY + "orders/one/", EXCHANGES, "orders-one")
def order(visit: Visit) -> HttpResponse:
    party = exchange_asked(visit)
    name = visit.request.GET.get("id", "")
    context: Values = {"order_id": name, "party": party, "holder": holder_of(visit.caller, visit.state, party, name)}
    with suppress(NotFound):  # a withdrawn order, or a sub-order, still has its history
        bid = order_of(visit.caller, visit.auction_id, name, party)
        context["facts"] = order_summary(bid, party, visit.day)
        context["parts"] = order_parts(bid, visit.day)
        if may_trade(visit):
            context["buttons"] = [
                Button(verb.title(), visit.url(f"orders-{verb}", id=name)) for verb in ("amend", "withdraw")
            ]
        elif visit.caller.role == Role.OPERATOR and visit.state.stage not in ENDED:
            context["buttons"] = [Button("Remove it", visit.url("orders-remove", id=name, party=party))]
    has_result = visit.state.publication or (visit.caller.is_staff and visit.state.publishable_runs)
    return visit.render("order", f"Order {name[:80]}", has_result=has_result or visit.text("run"), **context)


@page(DAY + "orders/history/", EXCHANGES, "orders-history")
def history(visit: Visit) -> HttpResponse:
    steps = order_history(visit.caller, visit.auction_id, visit.request.GET.get("id", ""), exchange_asked(visit))
    rows = [[link(s.event, address("log-event", s.event)), when(s.at), s.actor, prose(s.text)] for s in steps]
    return visit.fragment("parts/table", table=Table("History", ["Event", "Time", "By", "What"], rows))


def _order_form(visit: Visit, title: str, kind: str, mode: Mode, **options: Any) -> HttpResponse:
    def perform(given: Values) -> Record:
        return submit_orders(visit.writer, visit.auction_id, order_forms.batch_of(kind, given, visit.day.periods), mode)

    zones = party_in(visit.state, visit.caller).zones
    return ask(
        visit,
        title,
        perform,
        "The order is in your book." if mode == "add" else "The order is amended.",
        fields=order_forms.fields_of(kind, zones, period_labels(visit.day), is_new=mode == "add"),
        submit="Submit",
        back=visit.url("orders"),
        then=lambda record: after_delivery(visit, record, visit.url("orders")),
        **options,
    )


def after_delivery(visit: Visit, record: Record, usual: str) -> str:
    """A submission that looks implausible leads to the board, which asks about it."""
    return visit.url("board") if record.envelope.body.get("warnings") else usual


@page(DAY + "orders/new/<word:kind>/", Role.EXCHANGE, "orders-new", posts=True)
def new_order(visit: Visit, kind: str) -> HttpResponse:
    if kind not in order_forms.TITLES:
        raise NotFound("unknown_type", f"The types of order are {', '.join(order_forms.TITLES)}.")
    return _order_form(visit, f"New {order_forms.TITLES[kind]}", kind, "add", rests_on=dict)


@page(DAY + "orders/amend/", Role.EXCHANGE, "orders-amend", posts=True)
def amend(visit: Visit) -> HttpResponse:
    def standing() -> Bid:
        try:
            return order_of(visit.caller, visit.auction_id, visit.request.GET.get("id", ""))
        except NotFound:
            if visit.request.method != "POST":
                raise
            raise Stale("The order was withdrawn while your page was open, so nothing was changed.") from None

    kind = KIND_OF[type(standing())]
    shown = stale.shown_in(visit.request.POST)
    if shown and shown.facts != {"Type": kind}:
        raise Stale("An order of another type has taken this id while your page was open, so nothing was changed.")
    return _order_form(
        visit,
        f"Amend the {order_forms.TITLES[kind]}",
        kind,
        "amend",
        edits=lambda: order_forms.values_of(standing(), visit.day.periods),
        rests_on=lambda: {"Type": KIND_OF[type(standing())]},
    )


def order_facts(visit: Visit, name: str, party: str | None = None) -> dict[str, str]:
    try:
        found = particulars(order_of(visit.caller, visit.auction_id, name, party))
    except NotFound:
        return {"The order": "not in the book"}
    return {capfirst(label): text for label, text in found.items()}


@page(DAY + "orders/withdraw/", Role.EXCHANGE, "orders-withdraw", posts=True)
def withdraw(visit: Visit) -> HttpResponse:
    name = visit.request.GET.get("id", "")
    terms = listed([f"{label}: {text}" for label, text in order_facts(visit, name).items()], ". ")
    return ask(
        visit,
        "Withdraw the order",
        lambda _: submit_orders(visit.writer, visit.auction_id, {"withdraw": [name]}, "amend"),
        "The order is withdrawn.",
        says=[f"The order {name[:400]} leaves your book. You can enter it again until the gate closes.", f"{terms}."],
        rests_on=lambda: order_facts(visit, name),
        back=visit.url("orders"),
        then=lambda record: after_delivery(visit, record, visit.url("orders")),
    )
