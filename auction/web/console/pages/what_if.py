"""Solve past days again with something changed, and compare."""

from typing import Any
from urllib.parse import urlencode

from django import forms
from django.http import HttpResponse

from auction.analysis.studies.queries import Day, comparison_of, what_if_numbered, what_ifs
from auction.analysis.studies.usecases import request_what_if
from auction.domain.log.records import Record
from auction.domain.results.prices import PriceSeries, price_decimals, price_range, volume_decimals
from auction.domain.state import Stage
from auction.domain.studies.reports import Comparison
from auction.formats.writers.exports import Export
from auction.queries.market.auctions import list_auctions
from auction.web.console.context import PageContext, address
from auction.web.console.forms import fields
from auction.web.console.forms.asking import Values, ask
from auction.web.console.forms.setup_forms import PENALTIES
from auction.web.console.responses import csv_attachment, render
from auction.web.console.widgets.charts import Line, day_chart
from auction.web.console.widgets.menus import Button
from auction.web.console.widgets.tables import Number, Table, badge, by_period, figure, link, prose, when
from solver import InputError

OFFERED_DAYS = 31
AS_IT_WAS = ("", "As it was")
SWITCH = [AS_IT_WAS, ("on", "On"), ("off", "Off")]
CAPACITY_HELP = "500 sets it to 500 MW. +50 and -50 change each period's own. =-50 forces a flow the other way."


class Capacity(forms.CharField):
    """Its value is the ending of the scenario's field, and the MW."""

    def to_python(self, value: Any) -> Any:
        text = super().to_python(value)
        if not text:
            return None
        is_change = text.startswith(("+", "-", "\N{MINUS SIGN}"))
        return "_added" if is_change else "", fields.read_number(text.removeprefix("="))


def studies(context: PageContext) -> HttpResponse:
    rows = [
        [
            link(f"Study {study.number}", context.url("audit-study", study.number)),
            prose(study.description),
            _state(day),
            prose(day.summary.headline if day.summary else day.failure or ""),
            study.requested_by,
            when(study.requested_at),
        ]
        for study in what_ifs(context.caller)
        for day in study.days
        if day.auction == context.state.id
    ]
    is_cleared = any(run.outcome for run in context.state.runs)
    empty = (
        "No study yet. Start one with New study." if is_cleared else "A day can be studied once a run has cleared it."
    )
    return render(
        context,
        "list",
        "What if",
        section_title="Audit",
        note="A study solves a day again with something changed. It never touches the published result.",
        table=Table("Studies", ["Study", "What if", "State", "Then", "By", "Asked"], rows, empty),
        buttons=[Button("New study", context.url("audit-ask"))] if is_cleared else [],
    )


def _state(day: Day) -> str:
    if day.summary:
        return badge(day.status.capitalize(), "good")
    return badge(day.status.capitalize(), "bad" if day.failure else "busy")


def new_study(context: PageContext) -> HttpResponse:
    def perform(given: Values) -> Record:
        return request_what_if(context.writer, [context.auction_id, *given.pop("days")], _scenario(given))

    setup = context.setup
    finals = list_auctions(limit=OFFERED_DAYS, stage=Stage.FINAL)[1]
    return ask(
        context,
        "What if…",
        perform,
        "The study is requested.",
        says=["Fill in only what is to be different."],
        fields={
            "without_exchanges": fields.some_of("Without these exchanges", [party.id for party in setup.exchanges]),
            "line": fields.one_of(
                "Another capacity on", [("", "No line"), *(line.id for line in setup.lines)], required=False
            ),
            "forward": Capacity(label="Forward (MW)", required=False, help_text=CAPACITY_HELP),
            "backward": Capacity(label="Backward (MW)", required=False),
            "without_orders": fields.Words(
                label="Without these orders", required=False, help_text="Each as exchange:id, with commas between."
            ),
            "curtailment_penalty": fields.one_of("Curtailment penalty", [AS_IT_WAS, *PENALTIES], required=False),
            "intuitive": fields.one_of("Intuitive flow-based", SWITCH, required=False),
            "local_matching": fields.one_of("Local matching", SWITCH, required=False),
            "time_limit_s": fields.Figure(
                label="Time limit (s)", required=False, help_text="Empty: that of the day's run."
            ),
            "days": fields.some_of("On these days too", [one.id for one in finals if one.id != context.auction_id]),
        },
        initial={"without_orders": context.request.GET.getlist("without")},
        submit="Solve it",
        rests_on=dict,  # a study changes nothing
        back=context.url("audit-what-if"),
        then=lambda record: context.url("audit-study", record.number),
    )


def _scenario(given: Values) -> Values:
    scenario = fields.without_blanks(given)
    capacity = {"line": scenario.pop("line")} if "line" in scenario else {}
    for way in scenario.keys() & {"forward", "backward"}:
        ending, mw = scenario.pop(way)
        capacity[way + ending] = mw
    if capacity and ("line" not in capacity or len(capacity) == 1):
        raise InputError.at("line", "another capacity needs a line, and a value in at least one direction")
    switches = {name: scenario[name] == "on" for name in ("intuitive", "local_matching") if name in scenario}
    return scenario | switches | {"capacities": [capacity] if capacity else []}


def study(context: PageContext, number: int) -> HttpResponse:
    found = what_if_numbered(context.caller, number)
    day = next((day for day in found.days if day.auction == context.state.id), None)
    values: Values = {}
    if day and day.status == "finished":
        comparison = comparison_of(context.caller, number, day.auction)
        if context.text("download"):
            return _download(number, comparison)
        values = _compared(context, comparison)
    rows = [
        [
            link(one.auction, address("audit-study", one.auction, number)),
            _state(one),
            one.summary and one.summary.welfare_change_eur,
            one.summary and one.summary.largest_price_change,
        ]
        for one in found.days
    ]
    columns = ["Day", "State", Number("Welfare", "EUR", 0, True), Number("Largest price change", "EUR/MWh", 2, True)]
    return render(
        context,
        "study",
        f"Study {number}",
        live=1 if any(one.status in ("waiting", "running") for one in found.days) else 0,
        study=found,
        day=day,
        days=(found.days[1:] or not day) and Table("The study's days", columns, rows),
        **values,
    )


def _compared(context: PageContext, comparison: Comparison) -> Values:
    before = comparison.before
    after = comparison.after
    summary = comparison.summary
    prices = _changes(before.prices, after.prices)
    flows = _changes(before.flows_mw, after.flows_mw)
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
        "is_within_gaps": 0 < abs(summary.welfare_change_eur or 0) < max(before.gap_eur, after.gap_eur),
        "figures": [
            ("Change in welfare", figure(summary.welfare_change_eur, 2, True), "EUR"),
            ("Largest price change", figure(summary.largest_price_change, price_places, True), "EUR/MWh"),
            ("Largest flow change", figure(summary.largest_flow_change_mw, volume_places, True), "MW"),
            ("Change in curtailment", figure(summary.curtailment_change_mwh, 1, True), "MWh"),
        ],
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


def _download(number: int, comparison: Comparison) -> HttpResponse:
    rows = (
        (quantity, name, period, *pair)
        for quantity in ("prices", "flows_mw", "curtailed_mw")
        for name, old in getattr(comparison.before, quantity).items()
        for period, pair in enumerate(zip(old, getattr(comparison.after, quantity).get(name, ()), strict=False), 1)
    )
    table = Export("study", ("quantity", "zone_or_line", "period", "as_it_was", "what_if"), rows)
    return csv_attachment(f"study-{number}", table)
