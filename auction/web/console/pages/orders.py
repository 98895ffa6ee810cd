"""An exchange's book: search it, and enter, amend or withdraw an order."""

from contextlib import suppress
from typing import Any

from django.http import HttpResponse
from django.utils.text import capfirst

from auction.domain.accounts.callers import Role
from auction.domain.errors import NotFound, Stale
from auction.domain.log.records import Record
from auction.domain.orders.books import Mode
from auction.domain.orders.particulars import particulars
from auction.domain.state import ENDED
from auction.domain.wording import listed
from auction.order_types import handler_of
from auction.queries.intake.inputs import holder_of, loop_of, matching, order_of, orders_as_entered, party_named
from auction.queries.log.history import order_history
from auction.queries.market.uncut import state_of
from auction.usecases.intake.orders import submit_orders
from auction.usecases.writing import party_in
from auction.web.console.context import PageContext, address
from auction.web.console.forms import stale
from auction.web.console.forms.asking import Values, ask
from auction.web.console.forms.order_forms import FORMS, OrderForm
from auction.web.console.responses import fragment, render
from auction.web.console.widgets.menus import Button
from auction.web.console.widgets.order_rows import order_parts, order_summary, order_table
from auction.web.console.widgets.tables import PAGE_ROWS, Table, link, page_of, period_labels, prose, when
from solver.order_types import ORDER_TYPES, STORAGE, AnyOrder, type_of


def exchange_asked(context: PageContext) -> str:
    first = next((party.id for party in context.setup.exchanges), None)
    return party_named(
        context.caller, context.state, Role.EXCHANGE, context.text("party") or context.caller.party or first
    )


def may_trade(context: PageContext) -> bool:
    return context.caller.role == Role.EXCHANGE and context.may_deliver


def book(context: PageContext) -> HttpResponse:
    if not context.setup.exchanges:
        return render(context, "waiting", "Orders", headline="There is no exchange", advice="Add one under Set-up.")
    party = exchange_asked(context)
    labels = period_labels(context.day)
    filters = {name: context.text(name) or None for name in ("zone", "side", "kind", "search")}
    period = context.number("period", len(labels))
    found = matching(orders_as_entered(context.caller, context.state, party), period=period, **filters)
    pager = page_of(found, context.number("page"))
    exchange = context.setup.party(party)
    empty = "No order matches. Widen the search." if period or any(filters.values()) else "The book is empty."
    buttons = [Button(f"New {form.noun()}", context.url("orders-new", kind)) for kind, form in FORMS.items()]
    return render(
        context,
        "orders",
        f"Orders of {(exchange and exchange.name) or party}",
        party=party,
        exchanges=[one.id for one in context.setup.exchanges],
        zones=exchange.zones if exchange else (),
        periods=list(enumerate(labels, 1)),
        kinds=[order_type.kind for order_type in ORDER_TYPES],
        sides=["buy", "sell"],
        buttons=buttons if may_trade(context) else [],
        table=order_table(pager, labels, lambda name: context.url("orders-one", id=name, party=party), empty),
        pager=pager,
    )


def order(context: PageContext) -> HttpResponse:
    party = exchange_asked(context)
    name = context.request.GET.get("id", "")
    values: Values = {"order_id": name, "party": party, "holder": holder_of(context.caller, context.state, party, name)}
    with suppress(NotFound):  # a withdrawn order, or a sub-order, still has its history
        found = order_of(context.caller, context.auction_id, name, party)
        values["facts"] = order_summary(found, party, context.day)
        values["parts"] = order_parts(found, context.day)
        loop = loop_of(context.caller, context.state, party, name)
        if loop:
            values["parts"].append(_loop_table(context, party, loop))
        values["is_store"] = type_of(found) is STORAGE
        if may_trade(context):
            values["buttons"] = [
                Button(verb.title(), context.url(f"orders-{verb}", id=name)) for verb in ("amend", "withdraw")
            ]
        elif context.caller.role == Role.OPERATOR and context.state.stage not in ENDED:
            values["buttons"] = [Button("Remove it", context.url("orders-remove", id=name, party=party))]
    has_result = context.state.publication or (context.caller.is_staff and context.state.publishable_runs)
    return render(context, "order", f"Order {name[:80]}", has_result=has_result or context.text("run"), **values)


def _loop_table(context: PageContext, party: str, names: list[str]) -> Table:
    blocks = [order_of(context.caller, context.auction_id, name, party) for name in names[:PAGE_ROWS]]
    rows = [
        [
            link(block.id, context.url("orders-one", id=block.id, party=party)),
            " and ".join(handler_of(block).sides(block)),
        ]
        for block in blocks
    ]
    return Table("The blocks of its loop", ["Block", "Side"], rows)


def history(context: PageContext) -> HttpResponse:
    steps = order_history(
        context.caller, context.auction_id, context.request.GET.get("id", ""), exchange_asked(context)
    )
    rows = [[link(s.event, address("log-event", s.event)), when(s.at), s.actor, prose(s.text)] for s in steps]
    return fragment(context, "parts/table", table=Table("History", ["Event", "Time", "By", "What"], rows))


def _form_for(context: PageContext, kind: str) -> OrderForm:
    if kind not in FORMS:
        raise NotFound("unknown_type", f"The types of order are {', '.join(FORMS)}.")
    return FORMS[kind](party_in(context.state, context.caller).zones, period_labels(context.day))


def _order_form(context: PageContext, title: str, form: OrderForm, mode: Mode, **options: Any) -> HttpResponse:
    def perform(given: Values) -> Record:
        return submit_orders(context.writer, context.auction_id, form.batch_of(given), mode)

    return ask(
        context,
        title,
        perform,
        "The order is in your book." if mode == "add" else "The order is amended.",
        fields=form.fields(is_new=mode == "add"),
        submit="Submit",
        back=context.url("orders"),
        then=lambda record: after_delivery(context, record, context.url("orders")),
        **options,
    )


def after_delivery(context: PageContext, record: Record, usual: str) -> str:
    """A submission that looks implausible leads to the board, which asks about it."""
    return context.url("board") if record.envelope.body.get("warnings") else usual


def new_order(context: PageContext, kind: str) -> HttpResponse:
    form = _form_for(context, kind)
    return _order_form(context, f"New {form.noun()}", form, "add", rests_on=dict)


def amend(context: PageContext) -> HttpResponse:
    def standing() -> AnyOrder:
        try:
            return order_of(context.caller, context.auction_id, context.request.GET.get("id", ""))
        except NotFound:
            if context.request.method != "POST":
                raise
            raise Stale("The order was withdrawn while your page was open, so nothing was changed.") from None

    kind = type_of(standing()).kind
    shown = stale.shown_in(context.request.POST)
    if shown and shown.facts != {"Type": kind}:
        raise Stale("An order of another type has taken this id while your page was open, so nothing was changed.")
    form = _form_for(context, kind)
    return _order_form(
        context,
        f"Amend the {form.noun()}",
        form,
        "amend",
        edits=lambda: form.values_of(standing()),
        rests_on=lambda: {"Type": type_of(standing()).kind},
    )


def order_facts(context: PageContext, name: str, party: str | None = None) -> dict[str, str]:
    try:
        found = particulars(order_of(context.caller, context.auction_id, name, party))
    except NotFound:
        return {"The order": "not in the book"}
    facts = {capfirst(label): text for label, text in found.items()}
    loop = loop_of(context.caller, state_of(context.auction_id), party, name)
    return facts | {"Blocks of the loop": listed(loop, shown=PAGE_ROWS)} if loop else facts


def withdraw(context: PageContext) -> HttpResponse:
    name = context.request.GET.get("id", "")
    terms = listed([f"{label}: {text}" for label, text in order_facts(context, name).items()], ". ")
    says = [f"The order {name[:400]} leaves your book. You can enter it again until the gate closes.", f"{terms}."]
    loop = loop_of(context.caller, context.state, None, name)
    if loop:
        says.append("The other blocks of its loop go with it.")
    return ask(
        context,
        "Withdraw the order",
        lambda _: submit_orders(context.writer, context.auction_id, {"withdraw": loop or [name]}, "amend"),
        "The loop is withdrawn." if loop else "The order is withdrawn.",
        says=says,
        rests_on=lambda: order_facts(context, name),
        back=context.url("orders"),
        then=lambda record: after_delivery(context, record, context.url("orders")),
    )
