"""An exchange's or a member's book: search it, and enter, amend or withdraw an order."""

from contextlib import suppress
from typing import Any

from django.http import HttpResponse
from django.utils.text import capfirst

from auction.domain.accounts.callers import BIDDERS, Role
from auction.domain.errors import NotFound, Stale
from auction.domain.log.records import Record
from auction.domain.members.curves import portfolio_of_curve
from auction.domain.orders.books import Mode
from auction.domain.orders.particulars import particulars
from auction.domain.state import ENDED
from auction.domain.wording import listed
from auction.order_types import handler_of
from auction.queries.intake.inputs import holder_of, loop_of, matching, order_of, orders_as_entered, portfolios_of
from auction.queries.log.history import order_history
from auction.queries.market.uncut import state_of
from auction.usecases.intake.orders import submit_orders
from auction.web.console.context import PageContext, address
from auction.web.console.forms import stale
from auction.web.console.forms.asking import Values, ask
from auction.web.console.forms.order_forms import FORMS, OrderForm
from auction.web.console.responses import fragment, render
from auction.web.console.widgets.bidders import (
    Bidder,
    bidder_asked,
    bidder_choices,
    currency_note,
    currency_of,
    entry_notes,
    for_another,
    in_currency,
    may_trade,
    members_in,
    trading_notes,
    zone_choices,
)
from auction.web.console.widgets.cash import cash_figures_of
from auction.web.console.widgets.menus import Button
from auction.web.console.widgets.order_rows import order_parts, order_summary, order_table
from auction.web.console.widgets.tables import PAGE_ROWS, Table, link, page_of, period_labels, prose, when
from solver.order_types import ORDER_TYPES, STORAGE, AnyOrder, type_of

FILTERS = ("zone", "side", "kind", "search")


def searched(context: PageContext, orders: list[AnyOrder]) -> list[AnyOrder]:
    filters = {name: context.text(name) or None for name in FILTERS}
    return matching(orders, period=context.number("period", context.day.periods), **filters)


def search_values(context: PageContext) -> Values:
    """What the form for searching offers."""
    return {
        "periods": list(enumerate(period_labels(context.day), 1)),
        "kinds": [order_type.kind for order_type in ORDER_TYPES],
        "sides": ["buy", "sell"],
    }


def when_empty(context: PageContext, unsearched: str) -> str:
    is_search = any(map(context.text, (*FILTERS, "period", "portfolio")))
    return "No order matches. Widen the search." if is_search else unsearched


def book(context: PageContext) -> HttpResponse:
    if not context.setup.exchanges:
        return render(context, "waiting", "Orders", headline="There is no exchange", advice="Add one under Set-up.")
    bidder = bidder_asked(context)
    party = bidder.party
    found = searched(context, orders_as_entered(context.caller, context.state, party))
    places = portfolios_of(context.caller, context.state, party) if bidder.member else {}
    if context.text("portfolio") in dict(bidder.portfolios):
        found = [one for one in found if places.get(one.id) == context.text("portfolio")]
    pager = page_of(found, context.number("page"))
    table = order_table(
        pager,
        period_labels(context.day),
        lambda name: context.url("orders-one", id=name, party=party),
        when_empty(context, "The book is empty."),
        bidder.currency,
    )
    if bidder.member:
        table.insert(1, "Portfolio", (places.get(one.id) for one in pager))
    return render(
        context,
        "orders",
        f"Orders of {bidder.name}",
        bidder=bidder,
        bidders=bidder_choices(context),
        zones=zone_choices(context, bidder.zones),
        note=" ".join(trading_notes(context, bidder)),
        cash=cash_figures_of(context, party) if bidder.member else None,
        buttons=_book_buttons(context, bidder),
        member_buttons=_member_buttons(context, bidder),
        table=table,
        pager=pager,
        **search_values(context),
    )


def _book_buttons(context: PageContext, bidder: Bidder) -> list[Button]:
    party = for_another(context, bidder.party)
    forms = FORMS.items() if may_trade(context) and not bidder.is_suspended else ()
    return [Button(f"New {form.noun()}", context.url("orders-new", kind, party=party)) for kind, form in forms]


def _member_buttons(context: PageContext, bidder: Bidder) -> list[Button]:
    party = for_another(context, bidder.party)
    if not bidder.member:
        has_members = context.caller.is_staff or members_in(context)
        return [Button("All members' orders", context.url("orders-members"))] if has_members else []
    buttons = [Button("Curve grid", context.url("curves", party=party))]
    if may_trade(context):
        buttons.append(Button("Upload a file", context.url("upload", party=party)))
        buttons.append(Button("Copy from another day", context.url("orders-copy", party=party)))
    if context.caller.role in BIDDERS:
        buttons.append(Button("Repeat them daily", context.url("orders-repeat", party=party)))
    return buttons


def order(context: PageContext) -> HttpResponse:
    bidder = bidder_asked(context)
    party = bidder.party
    name = context.request.GET.get("id", "")
    values: Values = {"order_id": name, "party": party, "holder": holder_of(context.caller, context.state, party, name)}
    values["currency_note"] = currency_note(context, bidder)
    values["case_id"] = f"{party}:{name}"
    with suppress(NotFound):  # a withdrawn order, or a sub-order, still has its history
        found = order_of(context.caller, context.auction_id, name, party)
        values["facts"] = order_summary(found, party, context.day, bidder.currency)
        if bidder.member:
            portfolio = portfolios_of(context.caller, context.state, party).get(name)
            values["facts"].insert(1, ("Portfolio", portfolio))
            values["case_id"] = f"{party}/{portfolio}:{name}"
        values["parts"] = order_parts(found, context.day, bidder.currency)
        loop = loop_of(context.caller, context.state, party, name)
        if loop:
            values["parts"].append(_loop_table(context, party, loop))
        values["is_store"] = type_of(found) is STORAGE
        values["buttons"] = _order_buttons(context, bidder, name)
    has_result = context.state.publication or (context.caller.is_staff and context.state.publishable_runs)
    return render(context, "order", f"Order {name[:80]}", has_result=has_result or context.text("run"), **values)


def _order_buttons(context: PageContext, bidder: Bidder, name: str) -> list[Button]:
    if context.caller.role == Role.OPERATOR and context.state.stage not in ENDED:
        return [Button("Remove it", context.url("orders-remove", id=name, party=bidder.party))]
    party = for_another(context, bidder.party)
    portfolio = portfolio_of_curve(name) if bidder.member else None
    if portfolio:
        return [Button("Open its curve grid", context.url("curves", party=party, portfolio=portfolio))]
    verbs = {"Amend": "amend", "Withdraw": "withdraw"} if may_trade(context) else {}
    if bidder.member and context.caller.role in BIDDERS:
        verbs["Repeat it daily"] = "repeat"
    return [Button(label, context.url(f"orders-{verb}", id=name, party=party)) for label, verb in verbs.items()]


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
    bidder = bidder_asked(context)
    steps = order_history(context.caller, context.auction_id, context.request.GET.get("id", ""), bidder.party)
    rows = [
        [link(s.event, address("log-event", s.event)), when(s.at), s.actor, prose(in_currency(s.text, bidder.currency))]
        for s in steps
    ]
    return fragment(context, "parts/table", table=Table("History", ["Event", "Time", "By", "What"], rows))


def _form_for(context: PageContext, kind: str) -> OrderForm:
    if kind not in FORMS:
        raise NotFound("unknown_type", f"The types of order are {', '.join(FORMS)}.")
    return FORMS[kind](bidder_asked(context), period_labels(context.day))


def _order_form(context: PageContext, title: str, form: OrderForm, mode: Mode, **options: Any) -> HttpResponse:
    bidder = form.bidder
    back = book_url(context, bidder)

    def perform(given: Values) -> Record:
        batch = form.batch_of(form.located(given))
        portfolio = given.get("portfolio")
        return submit_orders(context.writer, context.auction_id, batch, mode, party=bidder.party, portfolio=portfolio)

    return ask(
        context,
        title,
        perform,
        f"The order is in {whose_book(context, bidder)}." if mode == "add" else "The order is amended.",
        says=entry_notes(context, bidder),
        fields=form.fields(is_new=mode == "add"),
        submit="Submit",
        back=back,
        then=lambda record: after_delivery(context, record, back),
        **options,
    )


def book_url(context: PageContext, bidder: Bidder) -> str:
    return context.url("orders", party=for_another(context, bidder.party))


def whose_book(context: PageContext, bidder: Bidder) -> str:
    return f"the book of {bidder.name}" if for_another(context, bidder.party) else "your book"


def after_delivery(context: PageContext, record: Record, usual: str) -> str:
    """A submission that looks implausible leads to the board, which asks about it."""
    return context.url("board") if record.envelope.body.get("warnings") else usual


def new_order(context: PageContext, kind: str) -> HttpResponse:
    form = _form_for(context, kind)
    return _order_form(context, f"New {form.noun()}", form, "add", rests_on=dict)


def amend(context: PageContext) -> HttpResponse:
    bidder = bidder_asked(context)
    name = context.request.GET.get("id", "")

    def values() -> Values:
        places = portfolios_of(context.caller, state_of(context.auction_id), bidder.party) if bidder.member else {}
        return form.values_of(standing()) | {"portfolio": places.get(name)}

    def standing() -> AnyOrder:
        try:
            return order_of(context.caller, context.auction_id, name, bidder.party)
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
        edits=values,
        rests_on=lambda: {"Type": type_of(standing()).kind},
    )


def order_facts(context: PageContext, name: str, party: str) -> dict[str, str]:
    try:
        found = particulars(order_of(context.caller, context.auction_id, name, party))
    except NotFound:
        return {"The order": "not in the book"}
    currency = currency_of(context, party)
    facts = {capfirst(label): in_currency(text, currency) for label, text in found.items()}
    loop = loop_of(context.caller, state_of(context.auction_id), party, name)
    return facts | {"Blocks of the loop": listed(loop, shown=PAGE_ROWS)} if loop else facts


def withdraw(context: PageContext) -> HttpResponse:
    name = context.request.GET.get("id", "")
    bidder = bidder_asked(context)
    party = bidder.party
    back = book_url(context, bidder)
    terms = listed([f"{label}: {text}" for label, text in order_facts(context, name, party).items()], ". ")
    leaving = f"The order {name[:400]} leaves {whose_book(context, bidder)}."
    says = [f"{leaving} You can enter it again until the gate closes.", f"{terms}."]
    loop = loop_of(context.caller, context.state, party, name)
    if loop:
        says.append("The other blocks of its loop go with it.")
    return ask(
        context,
        "Withdraw the order",
        lambda _: submit_orders(context.writer, context.auction_id, {"withdraw": loop or [name]}, "amend", party=party),
        "The loop is withdrawn." if loop else "The order is withdrawn.",
        says=says,
        rests_on=lambda: order_facts(context, name, party),
        back=back,
        then=lambda record: after_delivery(context, record, back),
    )
