"""A trader's board. A member never holds up the gate, and confirms nothing."""

from collections import Counter

from auction.domain.members.member import EUR
from auction.domain.state import Stage
from auction.queries.intake.inputs import portfolios_of
from auction.queries.market.auctions import AuctionDetail
from auction.queries.members.register import cash_of, member_named
from auction.web.console.context import PageContext
from auction.web.console.forms.asking import Values
from auction.web.console.widgets.bidders import Bidder, bidder_of, currency_note, rate_of
from auction.web.console.widgets.cash import cash_figures, days_at_risk
from auction.web.console.widgets.menus import Button
from auction.web.console.widgets.next_step import Step, next_step
from auction.web.console.widgets.tables import Number, Table, counted, link


def trader_values(context: PageContext, detail: AuctionDetail) -> Values:
    """What a trader's board has in place of the deliveries."""
    member = member_named(context.caller)
    bidder = bidder_of(member)
    cash = cash_of(context.caller)
    places = {} if context.is_outsider else portfolios_of(context.caller, context.state, member.party)
    sizes = Counter(places.values())
    rows = [
        [
            link(one.name or one.id, context.url("orders", portfolio=one.id)),
            one.zone,
            sizes[one.id],
            link("Curve grid", context.url("curves", portfolio=one.id)),
        ]
        for one in (() if context.is_outsider else member.portfolios)
    ]
    columns = ["Portfolio", "Zone", Number("Orders"), ""]
    may_enter = context.may_deliver and not member.suspended
    pages = {"Upload a file": "upload", "Copy from another day": "orders-copy"} if may_enter else {}
    return {
        "step": _step(context, detail, bidder, len(places)),
        "others": [Button(label, context.url(name)) for label, name in pages.items()],
        "portfolios": Table("Portfolios", columns, rows, "None of yours count in this auction."),
        "currency_note": currency_note(context, bidder),
        "figures": cash_figures(cash),
        "days": days_at_risk(context, member.party, cash),
    }


def _step(context: PageContext, detail: AuctionDetail, bidder: Bidder, size: int) -> Step:
    if context.is_outsider or detail.stage == Stage.CANCELLED:
        return next_step(context, detail)
    if detail.stage == Stage.FINAL:
        statement = Button("See your statement", context.url("statement"))
        return Step("The result is final", "Your fills have become trades, and can no longer change.", statement)
    if detail.publication:
        advice = "It can change until the exchanges and TSOs have confirmed it. You need not."
        return Step("A preliminary result is out", advice, Button("See your fills", context.url("results-fills")))
    if not context.may_deliver:
        return Step("The gate is closed", f"You have {counted(size, 'order')} in the auction. Its result appears here.")
    if bidder.is_suspended:
        return Step(f"{bidder.name} is suspended", "It can enter no orders. Ask your exchange.", tone="bad")
    if bidder.currency != EUR and rate_of(context, bidder) is None:
        advice = "Your exchange fixed none before the gate opened, so you cannot trade on this day."
        return Step(f"This day has no rate of {bidder.currency}", advice, tone="bad")
    if size:
        advice = "They take part as they stand when the gate closes. There is nothing to declare."
        return Step(f"You have {counted(size, 'order')}", advice, Button("See the orders", context.url("orders")))
    advice = "Fill in the curve grid, enter orders one by one, or upload a file."
    return Step("You have no orders for this day", advice, Button("Enter curves", context.url("curves")))
