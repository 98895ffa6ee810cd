"""Capacities, ramps, limits and rights as grids, beside the version and the day before. A TSO edits its own."""

from collections.abc import Callable
from functools import partial
from statistics import fmean
from typing import Any

from django.http import HttpResponse
from msgspec.structs import astuple

from auction.domain.log.records import Record
from auction.domain.network.limits import Sizes, spread
from auction.domain.network.limits import Values as Series
from auction.formats.writers.exports import Export
from auction.queries.intake.capacities import (
    LIMIT_FAMILY,
    RAMP_FAMILY,
    RIGHT_FAMILY,
    Capacities,
    Family,
    Limit,
    daily_ramps,
)
from auction.queries.market.auctions import missing_for
from auction.web.console.context import PageContext
from auction.web.console.forms.grid import Grid
from auction.web.console.pages.orders import after_delivery
from auction.web.console.responses import announce, csv_attachment, render
from auction.web.console.widgets import network_views
from auction.web.console.widgets.network_views import NetworkView
from auction.web.console.widgets.tables import Number, Table, badge, link

Lines = dict[str, Capacities]
Overview = Callable[[PageContext, str | None, list[Limit]], Table]


def capacities(context: PageContext) -> HttpResponse:
    party = network_views.party_asked(context)
    if context.text("download"):
        return _download(context, network_views.current(context, party).lines())
    grid = Grid(context, NetworkView.capacities)
    if record := grid.take():
        return _saved(context, record, "The capacities are saved.")
    values = network_views.page_values(context)
    return render(context, "capacities", "Capacities", grid=grid, overview=_overview(context, party), **values)


def ramps(context: PageContext) -> HttpResponse:
    overview = partial(_limit_table, headings=("ramp up", "ramp down"))
    daily = daily_ramp_table(network_views.current(context, network_views.party_asked(context)))
    return _family_page(context, RAMP_FAMILY, overview, "ramps", "Ramps", daily=daily)


def limits(context: PageContext) -> HttpResponse:
    overview = partial(_limit_table, headings=("import or forward", "export or backward"))
    return _family_page(context, LIMIT_FAMILY, overview, "limits", "Limits")


def rights(context: PageContext) -> HttpResponse:
    return _family_page(context, RIGHT_FAMILY, _right_table, "rights", "Long-term rights")


def _family_page(
    context: PageContext, family: Family, overview: Overview, template: str, title: str, **values: Any
) -> HttpResponse:
    grid = Grid(context, lambda view: view.limits(family))
    if record := grid.take():
        return _saved(context, record, f"The {title.lower()} are saved.")
    party = network_views.party_asked(context)
    values["overview"] = overview(context, party, network_views.current(context, party).limits(family))
    return render(context, template, title, grid=grid, **network_views.page_values(context), **values)


def _grid_link(context: PageContext, party: str | None, name: str) -> str:
    return link(name, context.url(context.name, party=party, against=context.text("against"), line=name) + "#grid")


def _limit_table(context: PageContext, party: str | None, found: list[Limit], headings: tuple[str, str]) -> Table:
    """A row for each entry, with its two series side by side."""
    rows = [
        [
            _grid_link(context, party, pair[0].name),
            *(_lowest(one.values_mw) for one in pair),
            *(_lowest(spread(_fixed(context, one), 1)) for one in pair),
        ]
        for pair in zip(found[::2], found[1::2], strict=True)
    ]
    columns = [Number(f"{whose} {heading}", "MW", None) for whose in ("Lowest", "The set-up's") for heading in headings]
    return Table("Lowest values", ["Of", *columns], rows)


def _right_table(context: PageContext, party: str | None, found: list[Limit]) -> Table:
    missing = {one.id for one in missing_for(context.caller, context.state) if one.kind == "long_term_right"}
    rows = [
        [
            _grid_link(context, party, right.name),
            right.heading,
            badge("Missing", "bad") if right.id in missing else badge("Complete", "good"),
            _lowest(right.values_mw),
            _mean(right.values_mw),
        ]
        for right in found
    ]
    columns = ["Right", "Direction", "State", Number("Lowest", "MW", None), Number("Mean", "MW")]
    return Table("Long-term rights", columns, rows, "There is no long-term right here.")


def _saved(context: PageContext, record: Record, news: str) -> HttpResponse:
    return announce(context, record, news, after_delivery(context, record, context.request.get_full_path()))


def daily_ramp_table(view: NetworkView) -> Table | None:
    found = daily_ramps(view.caller, view.state, view.network, view.party)
    rows = [[zone, party, *astuple(ramp)] for zone, party, ramp in found]
    headings = ("Threshold up", "Reserve up", "Threshold down", "Reserve down")
    columns = ["Zone", "Given by", *(Number(heading, "MW", None) for heading in headings)]
    return Table("Daily ramps", columns, rows) if rows else None


def _fixed(context: PageContext, limit: Limit) -> Sizes:
    return next(getattr(one, limit.series) for one in getattr(context.setup, limit.collection) if one.id == limit.id)


def _lowest(values: Series) -> float | None:
    return min((value for value in values if value is not None), default=None)


def _overview(context: PageContext, party: str | None) -> Table:
    lines = network_views.current(context, party).lines()
    holding = network_views.current(context, None).lines() if party else lines
    views = {"the last version": network_views.last_version(context, party)} if party else {}
    views["yesterday"] = network_views.yesterday(context, party)
    earlier = [view.lines() if view else {} for view in views.values()]
    rows = [
        [
            _grid_link(context, party, name),
            _state(line, holding[name]),
            _mean(line.forward_mw),
            _mean(line.backward_mw),
            *(_shift(line, old.get(name)) for old in earlier),
        ]
        for name, line in lines.items()
    ]
    shifts = [Number(f"Largest change from {name}", "MW", None, True) for name in views]
    columns = ["Line", "State", Number("Mean forward", "MW"), Number("Mean backward", "MW"), *shifts]
    return Table("Lines", columns, rows, "There is no line here.")


def _state(line: Capacities, holding: Capacities) -> str:
    own = line.forward_mw + line.backward_mw
    joint = holding.forward_mw + holding.backward_mw
    if None in joint:
        return badge("Missing" if set(joint) == {None} else "Incomplete", "bad")
    if None in own:
        return badge("The other side's values hold", "idle")
    return badge("Complete", "good") if own == joint else badge("The other side gives less", "warn")


def _mean(values: Series) -> float | None:
    given = [value for value in values if value is not None]
    return fmean(given) if given else None


def _shift(line: Capacities, old: Capacities | None) -> float | None:
    pairs = zip(line.forward_mw + line.backward_mw, old.forward_mw + old.backward_mw, strict=True) if old else ()
    return max((new - was for new, was in pairs if new is not None and was is not None), key=abs, default=None)


def _download(context: PageContext, lines: Lines) -> HttpResponse:
    """In the shape that an upload takes."""
    rows = (
        (line.id, *ends, period, mw)
        for line in lines.values()
        for ends, values in (
            ((line.from_zone, line.to_zone), line.forward_mw),
            ((line.to_zone, line.from_zone), line.backward_mw),
        )
        for period, mw in enumerate(values, 1)
        if mw is not None
    )
    table = Export("capacities", ("line", "from", "to", "period", "capacity"), rows)
    return csv_attachment(f"{context.auction_id}-capacities", table)
