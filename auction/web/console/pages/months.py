"""A month of final results, for anyone: base and peak prices, volumes and price convergence."""

import calendar
from collections.abc import Callable, Sequence
from datetime import date, timedelta

from django.http import HttpResponse

from auction.domain.results.indices import Indices, convergence, daily_indices, pooled_indices
from auction.formats.days import YEARS
from auction.queries.ranges.market import Days, by_zone, days_of, groups_of
from auction.queries.reports import final_days, final_results
from auction.queries.results.publications import Shown
from auction.web.console.context import PageContext, address
from auction.web.console.forms.asking import Values
from auction.web.console.pages.prices import FIRST_LINES, MAX_LINES
from auction.web.console.responses import render
from auction.web.console.widgets.charts import Line, days_chart
from auction.web.console.widgets.report_links import report_links
from auction.web.console.widgets.tables import Number, Table, badge, figure, link, meter
from solver import InputError


def month(context: PageContext) -> HttpResponse:
    known = final_days(None, None)
    months = sorted({day.replace(day=1) for day in known}, reverse=True)
    first = _asked_month(context) or (months[0] if months else context.local_now.date().replace(day=1))
    dates = [first + timedelta(days=ahead) for ahead in range(calendar.monthrange(first.year, first.month)[1])]
    values: Values = {
        "months": [(f"{one:%Y-%m}", f"{one:%B %Y}") for one in sorted({first, *months}, reverse=True)],
        "month": f"{first:%Y-%m}",
    }
    if set(dates).intersection(known):
        values |= _view(context, dates, final_results(context.caller, first, dates[-1]))
    return render(context, "month", f"{first:%B %Y}", **values)


def _asked_month(context: PageContext) -> date | None:
    if not context.text("month"):
        return None
    try:
        first = date.fromisoformat(f"{context.text('month')}-01")
    except ValueError:
        first = date.min
    if first.year not in YEARS:
        raise InputError.at("month", "must be a month such as 2026-03")
    return first.replace(day=1)


def _view(context: PageContext, dates: Sequence[date], results: Sequence[Shown]) -> Values:
    days = days_of(results)
    zones = by_zone(days.values())
    decimals = max(one.decimals for own in zones.values() for one in own)
    asked = [zone for zone in zones if zone in context.request.GET.getlist("zone")]
    chosen = asked[:MAX_LINES] or list(zones)[: MAX_LINES if len(zones) <= MAX_LINES else FIRST_LINES]
    daily = {zone: {one.day: daily_indices(one) for one in zones[zone]} for zone in chosen}
    pooled = {zone: pooled_indices(own) for zone, own in zones.items()}

    def lines(value: Callable[[Indices], float | None]) -> list[Line]:
        return [Line(zone, [value(own[day]) if day in own else None for day in dates]) for zone, own in daily.items()]

    base = lines(lambda indices: indices.base_eur_mwh)
    peak = lines(lambda indices: indices.peak_eur_mwh)
    bought = lines(lambda indices: indices.bought_mwh)
    span = {"from": dates[0], "to": dates[-1]}
    return {
        "figures": [
            ("Final days", f"{len(days)} of {len(dates)}", ""),
            ("Traded", figure(sum(indices.bought_mwh for indices in pooled.values())), "MWh"),
            ("One price in all zones", figure(convergence(days.values()).equal_percent, 1), "% of the time"),
        ],
        "zones": list(zones),
        "chosen": chosen,
        "most": MAX_LINES,
        "is_choosing": bool(asked) or len(zones) > MAX_LINES,
        "base_chart": days_chart("Base prices by day", dates, "EUR/MWh", base, decimals),
        "base_table": _by_day("Base prices in EUR/MWh", dates, results, base, decimals),
        "peak_chart": days_chart("Peak prices by day", dates, "EUR/MWh", peak, decimals),
        "peak_table": _by_day("Peak prices in EUR/MWh", dates, results, peak, decimals),
        "volume_chart": days_chart("Energy bought by day", dates, "MWh", bought, 0),
        "volume_table": _by_day("Energy bought in MWh", dates, results, bought, 0),
        "summary": _summary(pooled, decimals),
        "convergence": _convergence(days, results),
        "files": {
            name: report_links(name.replace("_", "-"), **span)
            for name in ("prices", "indices", "monthly_indices", "volumes", "convergence")
        },
    }


def _by_day(caption: str, dates: Sequence[date], results: Sequence[Shown], lines: list[Line], decimals: int) -> Table:
    rows = []
    for index, day in enumerate(dates):
        own = [shown.state for shown in results if shown.state.day == day]
        label = f"{day:%a} {day.day}"
        if own:
            mark = badge("Decoupled", "warn") if any(state.fallback for state in own) else ""
            rows.append([link(label, address("results", own[0].id)), *(line.values[index] for line in lines), mark])
        else:
            rows.append([label, *(None for _ in lines), "No final result"])
    return Table(caption, ["Day", *(Number(line.label, "", decimals) for line in lines), "Note"], rows)


def _summary(pooled: dict[str, Indices], decimals: int) -> Table:
    prices = [Number(label, "EUR/MWh", decimals) for label in ("Base", "Peak", "Lowest", "Highest")]
    columns = ["Zone", *prices, Number("Priced", "h", None), Number("Bought", "MWh"), Number("Sold", "MWh")]
    return Table("Each zone's month", columns, [[zone, *indices] for zone, indices in pooled.items()])


def _convergence(days: Days, results: Sequence[Shown]) -> Table:
    rows = []
    for name, zones in groups_of(results).items():
        found = convergence(days.values(), zones)
        rows.append([name, found.equal_percent, meter((found.equal_percent or 0) / 100), found.mean_spread_eur_mwh])
    columns = ["Zones", Number("One price", "%", 1), "Of the time", Number("Mean spread", "EUR/MWh", 2)]
    return Table("Price convergence", columns, rows)
