"""What a study found: its progress, its totals, and one of its days."""

from collections.abc import Sequence
from urllib.parse import urlencode

from django.http import HttpResponse

from auction.analysis.studies.queries import Day, WhatIf, comparison_of, what_if_numbered
from auction.analysis.studies.totals import Quantity, Scope, Total, Totals, totals_of
from auction.analysis.studies.usecases import stop_what_if
from auction.domain.results.prices import PriceSeries, price_decimals, price_range, volume_decimals
from auction.domain.studies.reports import Comparison, Summary
from auction.web.console.context import PageContext, address
from auction.web.console.forms.asking import Values, ask
from auction.web.console.responses import render
from auction.web.console.widgets.charts import Line, day_chart
from auction.web.console.widgets.tables import Number, Table, badge, by_period, counted, figure, link, meter, prose

HEADLINES: dict[Quantity, tuple[str, str]] = {
    "welfare_eur": ("Welfare", "EUR"),
    "consumers_eur": ("Consumers' surplus", "EUR"),
    "producers_eur": ("Producers' surplus", "EUR"),
    "congestion_income_eur": ("Congestion income", "EUR"),
    "curtailment_mwh": ("Curtailment", "MWh"),
}
# A column of totals: its quantity, which of the total's figures it shows, and its heading.
Column = tuple[Quantity, str, Number]
ZONE_COLUMNS: list[Column] = [
    ("mean_price_eur_mwh", "before", Number("Mean price", "EUR/MWh", 2)),
    ("mean_price_eur_mwh", "change", Number("Change", "EUR/MWh", 2, True)),
    ("consumers_eur", "change", Number("Consumers", "EUR", 0, True)),
    ("producers_eur", "change", Number("Producers", "EUR", 0, True)),
]
NETWORK_COLUMNS: list[Column] = [
    ("congestion_income_eur", "before", Number("Income", "EUR")),
    ("congestion_income_eur", "change", Number("Change", "EUR", 0, True)),
    ("forward_mwh", "change", Number("Forward", "MWh", 0, True)),
    ("backward_mwh", "change", Number("Backward", "MWh", 0, True)),
]


def state_badge(day: Day) -> str:
    if day.summary:
        return badge(day.status.capitalize(), "good")
    if day.failure:
        return badge(day.status.capitalize(), "bad")
    return badge(day.status.capitalize(), "idle" if day.status == "stopped" else "busy")


def study(context: PageContext, number: int) -> HttpResponse:
    found = what_if_numbered(context.caller, number)
    day = next((day for day in found.days if day.auction == context.state.id), None)
    values = _totalled(totals_of(context.caller, number))
    if day and day.status == "finished":
        values |= _compared(context, comparison_of(context.caller, number, day.auction))
    is_under_way = found.status in ("waiting", "running")
    return render(
        context,
        "study",
        f"Study {number}",
        live=(3 if found.days[1:] else 1) if is_under_way else 0,
        study=found,
        progress=meter(found.answered / len(found.days)),
        day=day,
        days=(found.days[1:] or not day) and _days(context, found),
        left_out=[*found.left_out.values()],
        **values,
    )


def stop(context: PageContext, number: int) -> HttpResponse:
    found = what_if_numbered(context.caller, number)
    return ask(
        context,
        f"Stop study {found.number}",
        lambda given: stop_what_if(context.writer, number),
        "The study is stopped.",
        says=["The days that are done keep their answers. The others are not solved."],
        rests_on=dict,
        back=context.url("audit-study", number),
    )


def _days(context: PageContext, found: WhatIf) -> Table:
    columns = {
        "welfare_change_eur": Number("Welfare", "EUR", 0, True),
        "congestion_income_change_eur": Number("Congestion income", "EUR", 0, True),
    }
    columns = columns if context.caller.is_staff else {}
    columns["largest_price_change"] = Number("Largest price change", "EUR/MWh", 2, True)
    rows = []
    for day in found.days:
        summary = day.summary or Summary(headline=day.failure or "")
        cause = summary.headline if summary.largest_price_change is None else ""
        name = link(day.auction, address("audit-study", day.auction, found.number))
        rows.append([name, state_badge(day), *(getattr(summary, field) for field in columns), prose(cause)])
    return Table("The study's days", ["Day", "State", *columns.values(), "Note"], rows)


def _totalled(totals: Totals) -> Values:
    if not totals.compared:
        return {}
    market = {total.quantity: total for total in totals.totals if total.scope == "market"}
    gaps_eur = max(market["gap_eur"].before, market["gap_eur"].after) if "gap_eur" in market else 0
    return {
        "compared": counted(totals.compared, "day"),
        "figures": [
            (label, figure(market[quantity].change, 0, True), unit)
            for quantity, (label, unit) in HEADLINES.items()
            if quantity in market
        ],
        "is_within_gaps": gaps_eur and 0 < abs(market["welfare_eur"].change) < gaps_eur,
        "zone_totals": _total_table(totals.totals, "Zone", ["zone"], ZONE_COLUMNS),
        "network_totals": _total_table(totals.totals, "Line or region", ["line", "region"], NETWORK_COLUMNS),
    }


def _total_table(totals: Sequence[Total], noun: str, scopes: Sequence[Scope], columns: Sequence[Column]) -> Table:
    """Without the columns that the reader may not see."""
    own = {(total.scope, total.id, total.quantity): total for total in totals if total.scope in scopes}
    quantities = {quantity for _, _, quantity in own}
    shown = [column for column in columns if column[0] in quantities]
    rows = [
        [name, *(getattr(own.get((scope, name, quantity)), part, None) for quantity, part, _ in shown)]
        for scope, name in sorted({key[:2] for key in own})
    ]
    return Table(f"Totals by {noun.lower()}", [noun, *(heading for _, _, heading in shown)], rows)


def _compared(context: PageContext, comparison: Comparison) -> Values:
    before = comparison.before
    after = comparison.after
    at_rest = {line: [0.0] * len(flows_mw) for line, flows_mw in after.flows_mw.items()}  # for a line that is new
    prices = _changes(before.prices, after.prices)
    flows = _changes(at_rest | before.flows_mw, after.flows_mw)
    if not prices:
        return {"comparison": comparison}
    zone = context.text("zone") if context.text("zone") in {row[0] for row in prices} else prices[0][0]
    lines = [Line("As it was", before.prices[zone]), Line("What if", after.prices[zone])]
    price_rows = [[link(name, f"?{urlencode({'zone': name})}"), *rest] for name, *rest in prices]
    price_places = price_decimals(context.setup.zones)
    volume_places = volume_decimals(context.setup.zones)

    def columns(name: str, unit: str, decimals: int) -> list[str | Number]:
        means = [Number(label, unit, decimals) for label in ("Mean as it was", "Mean what if")]
        return [name, *means, Number("Largest change", unit, decimals, True)]

    return {
        "comparison": comparison,
        "zone": zone,
        "chart": day_chart(f"Prices in {zone}", context.day, "EUR/MWh", lines, price_places),
        "table": by_period(
            f"Prices in {zone}",
            context.day,
            ((Number(line.label, "EUR/MWh", price_places), line.values) for line in lines),
        ),
        "prices": Table("Prices", columns("Zone", "EUR/MWh", price_places), price_rows),
        "flows": Table("Flows", columns("Line", "MW", volume_places), flows, "This market has no lines."),
    }


def _changes(before: PriceSeries, after: PriceSeries) -> list[tuple[str, float | None, float | None, float | None]]:
    """The two means and the largest change, the largest first. Periods without a market price are left out."""
    rows = []
    for name, old in before.items():
        if name in after:
            changes = [b - a for a, b in zip(old, after[name], strict=True) if a is not None and b is not None]
            largest = max(changes, key=abs, default=None)
            rows.append((name, price_range(old).mean, price_range(after[name]).mean, largest))
    return sorted(rows, key=lambda row: -abs(row[-1] or 0))
