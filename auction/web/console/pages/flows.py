"""A TSO's part of a result: its lines, its regions, and the limits that bind."""

from statistics import fmean
from typing import Any

from django.http import HttpResponse

from auction.domain.results.binding import Binding, LimitKind
from auction.domain.results.grid import LineResult, RegionResult
from auction.queries.intake.capacities import Capacities, capacities_by_line
from auction.queries.results.grid import congested_periods, grid_result
from auction.web.console.pages.showing import Showing
from auction.web.console.widgets.charts import Line, day_chart
from auction.web.console.widgets.tables import Number, Table, by_period, figure, link, meter, page_of

KIND_WORDS: dict[LimitKind, str] = {
    "forward": "forward capacity",
    "backward": "backward capacity",
    "ramp_up": "ramp up",
    "ramp_down": "ramp down",
    "daily_ramp_up": "daily reserve up",
    "daily_ramp_down": "daily reserve down",
    "flow_based": "flow-based",
    "max_import": "largest import",
    "max_export": "largest export",
    "long_term_right": "long-term right",
}


def lines(showing: Showing) -> HttpResponse:
    grid = grid_result(showing.shown)
    congested = congested_periods(showing.shown)
    limits = {line.id: line for line in capacities_by_line(showing.context.caller, showing.shown.sealed_state)}
    ranked = sorted(grid.lines, key=lambda line: -sum(line.congestion_income_eur))
    rows: list[list[Any]] = []
    for line in ranked:
        used = _share_used(line, limits[line.id])
        name = link(line.id, showing.url("results-lines", line=line.id))
        rows.append([name, meter(used), 100 * used, len(congested[line.id]), sum(line.congestion_income_eur)])
    columns = ["Line", "Use", Number("Used", "%"), Number("Congested", "periods"), Number("Income", "EUR", 2)]
    chosen = next((line for line in ranked if line.id == showing.context.text("line")), next(iter(ranked), None))
    return showing.render(
        "lines",
        "Lines",
        figures=[
            ("Congestion income of lines", figure(sum(row[-1] for row in rows), 2), "EUR"),
            ("Of flow-based regions", figure(sum(sum(one.congestion_income_eur) for one in grid.regions), 2), "EUR"),
            ("Lines congested at some time", figure(sum(bool(row[-2]) for row in rows)), f"of {len(rows)}"),
        ],
        table=Table("Lines", columns, rows, "You act on no line."),
        files=showing.downloads("congestion"),
        **(_day_of_line(showing, chosen, limits[chosen.id], grid.binding) if chosen else {}),
    )


def _share_used(line: LineResult, limit: Capacities) -> float:
    sides = zip(line.flows_mw, limit.forward_mw, limit.backward_mw, strict=True)
    offered_mw = sum(max((forward if flow >= 0 else backward) or 0, abs(flow)) for flow, forward, backward in sides)
    return sum(map(abs, line.flows_mw)) / offered_mw if offered_mw else 0


def _day_of_line(showing: Showing, line: LineResult, limit: Capacities, binding: list[Binding]) -> dict[str, Any]:
    drawn = [
        Line("Flow", line.flows_mw),
        Line("Upper limit", [mw or 0 for mw in limit.forward_mw], is_limit=True),
        Line("Lower limit", [-(mw or 0) for mw in limit.backward_mw], is_limit=True),
    ]
    held_by: list[list[str]] = [[] for _ in showing.labels]
    for one in binding:
        if (one.element, one.element_id) == ("line", line.id):
            held_by[one.period - 1].append(_words_for(one))
    series: list[tuple[Any, Any]] = [(showing.power_column(each.label), each.values) for each in drawn]
    series.append((showing.price_column("Congestion price"), line.congestion_prices))
    series.append((Number("Income", "EUR", 2), line.congestion_income_eur))
    series.append(("Held by", ["; ".join(words) for words in held_by]))
    caption = f"The flow on {line.id}"
    return {
        "line": limit,
        "direction": f"Positive from {limit.from_zone} to {limit.to_zone}",
        "chart": day_chart(caption, showing.day, "MW", drawn, showing.volume_decimals),
        "detail": by_period(caption, showing.day, series),
    }


def regions(showing: Showing) -> HttpResponse:
    found = {region.id: region for region in grid_result(showing.shown).regions}
    chosen = found.get(showing.context.text("region")) or next(iter(found.values()), None)
    rows = [
        [
            link(region.id, showing.url("results-regions", region=region.id)),
            len({row.period for row in region.binding}),
            sum(share < 1 for share in region.flow_based_shares) if region.flow_based_shares else None,
            sum(region.congestion_income_eur),
        ]
        for region in found.values()
    ]
    periods = [Number(label, "periods") for label in ("Constraints bind", "Long-term rights are used")]
    columns = ["Region", *periods, Number("Income", "EUR", 2)]
    return showing.render(
        "regions",
        "Regions",
        table=Table("Flow-based regions", columns, rows, "You act on no flow-based region."),
        files=showing.downloads("region-income"),
        **(_rights_of(showing, chosen) if chosen and chosen.rights else {}),
    )


def _rights_of(showing: Showing, region: RegionResult) -> dict[str, Any]:
    hours = showing.day.minutes / 60
    ends = {right.id: f"{right.from_zone} → {right.to_zone}" for right in showing.setup.long_term_rights}
    rows = [
        [right.id, ends[right.id], fmean(right.capacities_mw), max(right.flows_mw), hours * sum(right.flows_mw)]
        for right in sorted(region.rights, key=lambda right: -sum(right.flows_mw))
    ]
    powers = map(showing.power_column, ("Mean capacity", "Largest flow"))
    columns = ["Right", "Direction", *powers, Number("Carried", "MWh", showing.volume_decimals)]
    shares = Line("Flow-based share", [100 * share for share in region.flow_based_shares or ()])
    caption = f"The flow-based share of {region.id}"
    return {
        "region": region.id,
        "rights": Table("Long-term rights", columns, rows),
        "right_files": showing.downloads("long-term-flows"),
        "chart": day_chart(caption, showing.day, "%", [shares], 1),
        "shares": by_period(caption, showing.day, [(Number(shares.label, "%", 1), shares.values)]),
    }


def constraints(showing: Showing) -> HttpResponse:
    period = showing.context.number("period", showing.day.periods)
    found = [one for one in grid_result(showing.shown).binding if period in (None, one.period)]
    dearest = max((one.shadow_price or 0 for one in found), default=0)
    pager = page_of(found, showing.context.number("page"))
    rows = [
        [
            one.constraint if one.element == "region" else one.element_id,
            _words_for(one),
            link(showing.labels[one.period - 1], showing.url("results-network", period=one.period)),
            one.limit_mw,
            one.shadow_price,
            meter(one.shadow_price / dearest) if one.shadow_price else "",
        ]
        for one in pager
    ]
    columns = ["Constraint", "Kind", "Start", showing.power_column("Limit"), showing.price_column("Shadow price"), ""]
    return showing.render(
        "constraints",
        "Constraints",
        table=Table("Binding constraints", columns, rows, "No constraint binds."),
        pager=pager,
        periods=list(enumerate(showing.labels, 1)),
        files=showing.downloads("constraints"),
    )


def _words_for(limit: Binding) -> str:
    if limit.element == "region":
        return f"{KIND_WORDS[limit.kind].capitalize()}, {limit.element_id}"
    if limit.element == "zone":
        return f"Net position, {KIND_WORDS[limit.kind]}"
    owner = "Line" if limit.constraint == limit.element_id else f"Line set {limit.constraint}"
    return f"{owner}, {KIND_WORDS[limit.kind]}"
