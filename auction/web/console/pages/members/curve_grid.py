"""The page on which a trader enters a portfolio's curves."""

from django.http import HttpResponse

from auction.domain.accounts.callers import BIDDERS
from auction.domain.members.curves import MAX_PRICES
from auction.domain.members.member import Portfolio
from auction.queries.members.curves import curves_of
from auction.web.console.context import PageContext
from auction.web.console.forms.curve_form import CurveForm
from auction.web.console.pages.members.books import other_days
from auction.web.console.pages.members.register import member_asked
from auction.web.console.responses import announce, render
from auction.web.console.widgets.bidders import bidder_of, entry_notes, for_another, may_trade
from auction.web.console.widgets.cash import cash_figures_of
from auction.web.console.widgets.charts import Chart, Line
from auction.web.console.widgets.tables import figure


def curve_grid(context: PageContext) -> HttpResponse:
    if context.request.method == "POST":
        context.caller.require(*BIDDERS)
    member = member_asked(context)
    bidder = bidder_of(member)
    party = for_another(context, member.party)
    portfolio = context.text("portfolio") or member.portfolios[0].id
    form = CurveForm(context, member.party, portfolio)
    notes = entry_notes(context, bidder) if context.caller.role in BIDDERS else []
    copied = ""
    if context.request.method == "POST":
        record = form.take()
        if record:
            here = context.url("curves", party=party, portfolio=portfolio)
            return announce(context, record, "The curves are submitted.", here)
    elif context.text("from") and may_trade(context):
        copied = _copy(context, form, member.party, portfolio)
    price_unit = f"{member.currency}/MWh"
    return render(
        context,
        "members/curves",
        f"Curve grid of {bidder.name}",
        grid=form,
        sheet=form.rows(price_unit, may_edit=may_trade(context) or form.is_posted),
        may_edit=may_trade(context) or form.is_posted,
        bidder=bidder,
        party=party,
        portfolio=portfolio,
        price_unit=price_unit,
        price_limits=_price_limits(context, member.portfolio(portfolio)),
        max_prices=MAX_PRICES,
        notes=notes,
        copied=copied,
        days=other_days(context, member.party),
        facts=[(label, f"{amount} {unit}") for label, amount, unit in cash_figures_of(context, member.party)],
        chart=Chart(
            "curves",
            "The curve of the chosen period",
            price_unit,
            "MW",
            [Line("Bought less sold", [])],
            x=(0, 1),
            y=(0, 1),
        ),
        may_repeat=context.caller.role in BIDDERS and form.standing.volumes,
    )


def _copy(context: PageContext, form: CurveForm, party: str, portfolio: str) -> str:
    """It only fills the grid in, and says so."""
    source = context.text("from")
    grid = curves_of(context.caller, source, portfolio, party, for_auction=context.auction_id)
    if not grid.volumes:
        return f"This portfolio had no curve grid in auction {source}, so nothing was copied."
    form.show(grid)
    return f"This is the grid of {source}, by the time of day. Nothing is kept until you submit it."


def _price_limits(context: PageContext, portfolio: Portfolio | None) -> str:
    zone = next((zone for zone in context.setup.zones if portfolio and zone.id == portfolio.zone), None)
    if zone is None:
        return "The portfolio's zone takes no part in this auction."
    return f"Prices in {zone.id} lie between {figure(zone.price_min, None)} and {figure(zone.price_max, None)} EUR/MWh."
