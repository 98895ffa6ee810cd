"""A TSO's network over many days: its most binding constraints, and its income."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal

from django.http import HttpResponse

from auction.domain.settlement.ledger import ITEM_TITLES
from auction.queries.ranges.network import Bottleneck, Income, bottlenecks_of, income_of
from auction.queries.reports import final_days, final_results
from auction.queries.results.publications import Shown
from auction.web.console.context import PageContext
from auction.web.console.forms.asking import Values
from auction.web.console.pages.flows import KIND_WORDS
from auction.web.console.responses import render
from auction.web.console.widgets.charts import Line, days_chart
from auction.web.console.widgets.report_links import report_links
from auction.web.console.widgets.tables import Number, Table, figure
from solver import InputError

USUAL_DAYS = 30
MAX_DAYS = 366
LISTED = 50


def bottlenecks(context: PageContext) -> HttpResponse:
    last = context.date("to") or max(final_days(None, None), default=context.local_now.date())
    first = context.date("from") or last - timedelta(days=USUAL_DAYS - 1)
    if (last - first).days >= MAX_DAYS:
        raise InputError.at("from", f"this page takes up to {MAX_DAYS} days; the reports take more")
    values: Values = {"first": first, "last": last}
    if final_days(first, last):
        values |= _view(first, last, final_results(context.caller, first, last))
    return render(context, "bottlenecks", "Congestion", **values)


def _view(first: date, last: date, results: Sequence[Shown]) -> Values:
    dates = [first + timedelta(days=ahead) for ahead in range((last - first).days + 1)]
    limits = bottlenecks_of(results)
    incomes = income_of(results)
    earned_eur = {shown.state.day: Decimal() for shown in results}
    for income in incomes:
        earned_eur[income.day] += income.amount_eur if income.item == "congestion_income" else 0
    line = Line("Congestion income", [float(earned_eur[day]) if day in earned_eur else None for day in dates])
    span = {"from": first, "to": last}
    return {
        "figures": [
            ("Final days", f"{len(earned_eur)} of {len(dates)}", ""),
            ("Congestion income", figure(float(sum(earned_eur.values())), 2), "EUR"),
            ("Limits that bind", figure(len(limits)), ""),
        ],
        "limits": _limit_table(limits[:LISTED]),
        "unlisted": len(limits[LISTED:]),
        "chart": days_chart("Congestion income by day", dates, "EUR", [line]),
        "by_day": Table(
            "Congestion income by day",
            ["Day", Number("Income", "EUR", 2)],
            [[day, float(amount_eur)] for day, amount_eur in earned_eur.items()],
        ),
        "income": _income_table(incomes),
        "limit_files": report_links("most-binding", **span),
        "income_files": report_links("network-income", **span),
    }


def _limit_table(limits: Sequence[Bottleneck]) -> Table:
    columns = [
        "Limit",
        "Kind",
        Number("One more MW", "EUR"),
        Number("Days"),
        Number("Time", "h", None),
        Number("Mean limit", "MW", 1),
        Number("Mean shadow price", "EUR/MWh", 2),
    ]
    rows = [
        [
            " in ".join(dict.fromkeys([one.constraint, one.element])),
            KIND_WORDS[one.kind],
            one.worth_eur_per_mw,
            one.days,
            one.hours,
            one.mean_limit_mw,
            one.mean_shadow_price_eur_mwh,
        ]
        for one in limits
    ]
    return Table("The most binding constraints", columns, rows, "No limit was binding on these days.")


def _income_table(incomes: Sequence[Income]) -> Table:
    sums_eur: dict[tuple[str, str, str], Decimal] = defaultdict(Decimal)
    for income in incomes:
        sums_eur[income.subject, income.party, ITEM_TITLES[income.item]] += income.amount_eur
    rows = [[*key, float(sums_eur[key])] for key in sorted(sums_eur, key=lambda key: -sums_eur[key])]
    return Table("Income", ["Line or border", "TSO", "Item", Number("Amount", "EUR", 2)], rows, "Nothing was earned.")
