"""A day as it stood at any moment, from its events alone."""

from django.http import HttpResponse

from auction.domain.errors import NotFound
from auction.domain.members.names import exchange_of
from auction.formats.days import Day
from auction.queries.intake.capacities import LIMIT_FAMILY, RAMP_FAMILY, RIGHT_FAMILY, Limit
from auction.queries.intake.inputs import matching
from auction.queries.log import history
from auction.queries.log.history import Moment
from auction.queries.market.auctions import day_of
from auction.queries.market.uncut import stored_setup
from auction.web.console.context import PageContext, address
from auction.web.console.forms import fields
from auction.web.console.forms.asking import Values
from auction.web.console.forms.faults import in_market_time
from auction.web.console.pages.capacities import daily_ramp_table
from auction.web.console.pages.domains import domain_values
from auction.web.console.responses import fragment, render
from auction.web.console.widgets.bidders import currency_of
from auction.web.console.widgets.network_views import NetworkView
from auction.web.console.widgets.order_rows import order_parts, order_summary, order_table
from auction.web.console.widgets.story import title_of
from auction.web.console.widgets.tables import Number, Table, by_period, link, page_of, period_labels, when
from auction.web.console.widgets.tags import stage
from solver import InputError


def _moment(context: PageContext) -> Moment:
    at = fields.read_end(context.text("at"), "The time")
    event = context.number("event")
    if at and event:
        raise InputError.at("The moment", "give either an event or a time, and not both")
    return history.moment(context.caller, context.auction_id, event, at)


def as_of_then(context: PageContext) -> HttpResponse:
    party = context.text("party")
    values: Values = {"section_title": "Audit", "party": party}
    try:
        then = _moment(context)
    except (InputError, NotFound) as error:
        status = 400 if isinstance(error, InputError) else 404
        return render(context, "then", "As of then", status=status, refusal=in_market_time(str(error)), **values)
    values |= {"then": then, "facts": _facts(then), "delivered": _delivered(context, then)}
    in_setup = stored_setup(then.state.setup_blob).party(exchange_of(party))
    if party and not in_setup:
        values["absence"] = f"{party[:80]} took no part in the auction at that moment."
    elif party and party not in (one.party for one in history.overview(then).delivered):
        values["absence"] = f"{party} had delivered nothing by then."
    elif in_setup and in_setup.role == "exchange":
        values |= _order(context, then, party) if "id" in context.request.GET else {"is_book": True}
    else:
        values |= _network(context, then, party or None)
    return render(context, "then", "As of then", **values)


def book_as_of_then(context: PageContext) -> HttpResponse:
    then = _moment(context)
    party = context.text("party")
    found = matching(history.orders_at(then, party), None, None, None, None, context.text("search"))
    pager = page_of(found, context.number("page"))
    table = order_table(
        pager,
        period_labels(day_of(then.state)),
        lambda name: context.url("audit-then", event=then.event, party=party, id=name),
        "No order matches." if context.text("search") else "The book was empty.",
        currency_of(context, party),
    )
    return fragment(context, "parts/table", table=table, pager=pager)


def _facts(then: Moment) -> list[tuple[str, str]]:
    state = then.state
    last = f"{then.event}: {title_of(then.records[-1].envelope.kind)}"
    return [
        ("Last event", link(last, address("log-event", then.event))),
        ("At", when(then.at)),
        ("Stage", stage(state.stage)),
        ("Gate closed" if state.closed_at else "Gate closes", when(state.closed_at or state.gate_closes_at)),
    ]


def _delivered(context: PageContext, then: Moment) -> Table:
    rows = [
        [
            link(one.party, context.url("audit-then", event=then.event, party=one.party)),
            one.version,
            when(one.changed_at),
            one.orders,
        ]
        for one in history.overview(then).delivered
    ]
    columns = ["Party", Number("Version"), "Last change", Number("Orders")]
    return Table("Delivered by then", columns, rows, "Nobody had delivered yet.")


def _order(context: PageContext, then: Moment, party: str) -> Values:
    name = context.request.GET["id"]
    bid = next((bid for bid in history.orders_at(then, party) if bid.id == name), None)
    if bid is None:
        return {"absence": f"The book of {party} had no order {name[:80]} at that moment."}
    day = day_of(then.state)
    currency = currency_of(context, party)
    return {
        "order_id": name,
        "order": order_summary(bid, party, day, currency),
        "parts": order_parts(bid, day, currency),
    }


def _network(context: PageContext, then: Moment, party: str | None) -> Values:
    view = NetworkView(context.caller, then.state, party, history.network_at(then, party) if party else None)
    day = day_of(then.state)
    tables = [_by_period("Capacities", day, view.capacities())]
    for caption, family in (("Ramps", RAMP_FAMILY), ("Limits", LIMIT_FAMILY), ("Long-term rights", RIGHT_FAMILY)):
        given = [limit for limit in view.limits(family) if any(value is not None for value in limit.values_mw)]
        tables.append(_by_period(caption, day, given))
    tables.append(daily_ramp_table(view))
    return {"network": [table for table in tables if table], **domain_values(context, view)}


def _by_period(caption: str, day: Day, limits: list[Limit]) -> Table | None:
    columns = [(Number(f"{limit.name}: {limit.heading}", "MW", None), limit.values_mw) for limit in limits]
    return by_period(caption, day, columns) if columns else None
