"""What the pages of a result share: finding it, waiting for it, and their downloads."""

from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any

from django.http import HttpResponse
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

from auction.console.menus import Button
from auction.console.routing import DAY, page
from auction.console.tables import period_labels, when
from auction.console.visit import Visit, address
from auction.domain.callers import Role
from auction.domain.errors import NotFound
from auction.domain.state import Stage
from auction.queries.auctions import day_of
from auction.queries.results import Shown, find_result

FORMAT_NAMES = {"csv": "CSV", "xlsx": "Excel", "json": "JSON", "xml": "ENTSO-E XML"}


class Showing:
    """A visit to a result that the visitor may see."""

    def __init__(self, visit: Visit, shown: Shown) -> None:
        self.visit, self.shown = visit, shown
        sealed = shown.sealed_state
        self.day, self.setup = day_of(sealed), shown.setup
        self.labels, self.prices = period_labels(self.day), shown.summary.published.prices
        self.price_decimals = max(zone.price_decimals for zone in self.setup.zones)
        self.volume_decimals = max(zone.volume_decimals for zone in self.setup.zones)

    def url(self, name: str, **query: object) -> str:
        return self.visit.url(name, run=self.visit.number("run"), **query)

    def period(self) -> int:
        """The one asked for, or else that in which the zones' prices differ most."""
        spreads = [max(prices) - min(prices) for prices in zip(*self.prices.values(), strict=True)]
        return self.visit.number("period", self.day.periods) or spreads.index(max(spreads)) + 1

    def downloads(self, table: str, formats: Sequence[str] = ("csv", "xlsx"), **query: object) -> SafeString:
        path = f"/api/v1/auctions/{self.shown.state.id}/result/tables/{table}"
        tail = self.url("results", **query).removeprefix(self.visit.url("results"))
        links = ((f"{path}.{each}{tail}", FORMAT_NAMES[each]) for each in formats)
        return format_html('<span class="tools">{}</span>', format_html_join(" ", '<a href="{}">↓ {}</a>', links))

    def render(self, template: str, title: str, **context: Any) -> HttpResponse:
        context |= {"shown": self.shown, "showing": self, "section_title": "Results", "run": self.visit.number("run")}
        return self.visit.render(f"results/{template}", title, **context)


ResultView = Callable[[Showing], HttpResponse]


def result_page(route: str, roles: Sequence[Role]) -> Callable[[ResultView], Callable[[Visit], HttpResponse]]:
    def register(function: ResultView) -> Callable[[Visit], HttpResponse]:
        @wraps(function)
        def view(visit: Visit) -> HttpResponse:
            try:
                shown = find_result(visit.caller, visit.auction_id, run=visit.number("run"))
            except NotFound as missing:
                if missing.code != "no_result":
                    raise
                return _waiting(visit)
            if visit.is_partial and "X-Seen" in visit.request.headers:
                return visit.go(visit.request.get_full_path())  # the wait is over
            return function(Showing(visit, shown))

        name = f"results-{route}" if route else "results"
        return page(f"{DAY}results/{route and route + '/'}", roles, name)(view)

    return register


def _waiting(visit: Visit) -> HttpResponse:
    auction, is_public = visit.auction, visit.caller.role == Role.PUBLIC
    if auction.stage == Stage.CANCELLED:
        headline, advice = "This auction was cancelled", "It has no result."
    else:
        headline = "There is no final result yet" if is_public or visit.is_outsider else "There is no result yet"
        if auction.stage == Stage.PRELIMINARY:
            advice = "It appears here once the parties have confirmed it."
        else:
            advice = (
                f"The parties are due to get theirs by {when(auction.results_due_at)}. This page updates by itself."
            )
    button = Button("See all days", address("days")) if is_public else Button("Go to the board", visit.url("board"))
    return visit.render("waiting", "Results", headline=headline, advice=advice, button=button, live=5)
