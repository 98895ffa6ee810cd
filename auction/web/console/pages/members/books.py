"""All the orders of an exchange's members together, and copying a member's orders from another day."""

from django.http import HttpResponse

from auction.queries.intake.inputs import orders_as_entered, portfolios_of
from auction.queries.members.days import book_sizes
from auction.usecases.members.curves import copy_orders
from auction.web.console.context import PageContext
from auction.web.console.forms import fields
from auction.web.console.forms.asking import ask
from auction.web.console.pages.members.register import member_asked
from auction.web.console.pages.orders import book_url, search_values, searched, when_empty
from auction.web.console.responses import render
from auction.web.console.widgets.bidders import bidder_of, entry_notes, members_in
from auction.web.console.widgets.deliveries import delivery_facts
from auction.web.console.widgets.menus import Button
from auction.web.console.widgets.order_rows import cells_of, columns_in
from auction.web.console.widgets.tables import Table, counted, link, page_of, period_labels


def all_orders(context: PageContext) -> HttpResponse:
    members = members_in(context)
    found = [
        (member, order)
        for member in members
        for order in searched(context, orders_as_entered(context.caller, context.state, member.party))
    ]
    pager = page_of(found, context.number("page"))
    labels = period_labels(context.day)
    places = {party: portfolios_of(context.caller, context.state, party) for party in {one.party for one, _ in pager}}
    rows = [
        [
            link(order.id, context.url("orders-one", id=order.id, party=member.party)),
            *cells_of(order, labels, member.currency),
        ]
        for member, order in pager
    ]
    table = Table("Orders", columns_in(None), rows, when_empty(context, "No member has an order in this auction."))
    table.insert(len(table.columns) - 1, "Currency", (member.currency for member, _ in pager))
    table.insert(1, "Portfolio", (places[member.party].get(order.id) for member, order in pager))
    table.insert(1, "Member", (link(one.party, context.url("orders", party=one.party)) for one, _ in pager))
    zones = sorted({portfolio.zone for member in members for portfolio in member.portfolios})
    return render(
        context, "orders", "All members' orders", table=table, pager=pager, zones=zones, **search_values(context)
    )


def other_days(context: PageContext, party: str) -> list[tuple[str, str]]:
    """The latest auctions in which the member has orders, as the choices of a field."""
    sizes = book_sizes(context.caller, party)
    return [(name, f"{name}: {counted(size, 'order')}") for name, size in sizes.items() if name != context.auction_id]


def copy(context: PageContext) -> HttpResponse:
    bidder = bidder_of(member_asked(context))
    back = book_url(context, bidder)
    title = "Copy from another day"
    days = other_days(context, bidder.party)
    if not days:
        advice = "No other day has orders of this member."
        button = Button("Back to the orders", back)
        return render(context, "waiting", title, headline="There is nothing to copy", advice=advice, button=button)
    return ask(
        context,
        title,
        lambda given: copy_orders(context.writer, context.auction_id, party=bidder.party, **given),
        "The orders are copied.",
        says=[
            "Each order keeps its time of day and its price. It replaces the order with its id, and a curve grid "
            "replaces its portfolio's grid. The rest of the book stands.",
            *entry_notes(context, bidder),
        ],
        fields={
            "from_auction": fields.one_of("From", days),
            "portfolio": fields.one_of("Portfolio", [("", "All"), *bidder.portfolios], required=False),
        },
        rests_on=lambda: delivery_facts(context, bidder.party),
        submit="Copy them",
        back=back,
    )
