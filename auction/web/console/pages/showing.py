"""What the pages of a result share: finding it, waiting for it, and their downloads."""

from collections.abc import Callable, Sequence
from typing import Any

from django.http import HttpResponse
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

from auction.domain.accounts.callers import Role
from auction.domain.errors import NotFound
from auction.domain.results.prices import price_decimals, priced, volume_decimals
from auction.domain.state import Stage
from auction.queries.market.auctions import day_of
from auction.queries.results.publications import Shown, find_result, successor_of
from auction.web.console.context import PageContext, address
from auction.web.console.responses import redirect, render
from auction.web.console.widgets.menus import Button
from auction.web.console.widgets.report_links import FORMAT_NAMES
from auction.web.console.widgets.tables import Number, period_labels, when


class Showing:
    """A page of a result that the visitor may see."""

    def __init__(self, context: PageContext, shown: Shown) -> None:
        self.context = context
        self.shown = shown
        sealed = shown.sealed_state
        self.day = day_of(sealed)
        self.setup = shown.setup
        self.labels = period_labels(self.day)
        self.prices = shown.prices
        self.price_decimals = price_decimals(self.setup.zones)
        self.volume_decimals = volume_decimals(self.setup.zones)

    def price_column(self, label: str) -> Number:
        return Number(label, "EUR/MWh", self.price_decimals)

    def power_column(self, label: str, *, signed: bool = False) -> Number:
        return Number(label, "MW", self.volume_decimals, signed)

    def url(self, name: str, **query: object) -> str:
        return self.context.url(name, run=self.context.number("run"), **query)

    def period(self) -> int:
        """The one asked for, or else that in which the zones' prices differ most."""
        by_period = map(priced, zip(*self.prices.values(), strict=True))
        spreads = [max(prices) - min(prices) if prices else -1 for prices in by_period]
        return self.context.number("period", self.day.periods) or spreads.index(max(spreads)) + 1

    def downloads(self, table: str, formats: Sequence[str] = ("csv", "xlsx"), **query: object) -> SafeString:
        path = f"/api/v1/auctions/{self.shown.state.id}/result/tables/{table}"
        tail = self.url("results", **query).removeprefix(self.context.url("results"))
        links = ((f"{path}.{each}{tail}", FORMAT_NAMES[each]) for each in formats)
        return format_html('<span class="tools">{}</span>', format_html_join(" ", '<a href="{}">↓ {}</a>', links))

    def render(self, template: str, title: str, **values: Any) -> HttpResponse:
        values |= {"shown": self.shown, "showing": self, "section_title": "Results", "run": self.context.number("run")}
        return render(self.context, f"results/{template}", title, **values)


def with_result(function: Callable[[Showing], HttpResponse]) -> Callable[[PageContext], HttpResponse]:
    """A page that waits until there is a result for its visitor."""

    def view(context: PageContext) -> HttpResponse:
        try:
            shown = find_result(context.caller, context.auction_id, run=context.number("run"))
        except NotFound as missing:
            if missing.code != "no_result":
                raise
            return _waiting(context)
        if context.is_partial and "X-Seen" in context.request.headers:
            return redirect(context, context.request.get_full_path())  # the wait is over
        return function(Showing(context, shown))

    return view


def _waiting(context: PageContext) -> HttpResponse:
    is_public = context.caller.role == Role.PUBLIC
    button = Button("See all days", address("days")) if is_public else Button("Go to the board", context.url("board"))
    headline = "There is no final result yet" if is_public or context.is_outsider else "There is no result yet"
    advice = (
        f"The parties are due to get theirs by {when(context.auction.results_due_at)}. This page updates by itself."
    )
    if successor := successor_of(context.state):
        headline = "This day was opened again"
        advice = f"This auction was cancelled. Auction {successor} takes its place, and gives the day its result."
        button = Button(f"Go to auction {successor}", address(context.name, successor))
    elif context.auction.stage == Stage.CANCELLED:
        headline = "This auction was cancelled"
        advice = "It has no result."
    elif context.auction.stage == Stage.PRELIMINARY:
        advice = "It appears here once the parties have confirmed it."
    elif context.state.publications and not is_public:
        headline = "The result was withdrawn"
        advice = f"Publication {len(context.state.publications)} no longer stands. A new one will appear here."
    return render(context, "waiting", "Results", headline=headline, advice=advice, button=button, live=5)
