"""A party's statement of a day, its trades, and the reports over many days."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import wraps

from django.core.paginator import Paginator
from django.http import HttpResponse
from django.utils.html import format_html

from auction.domain.members.member import EUR
from auction.domain.members.names import exchange_of
from auction.domain.settlement.amounts import total
from auction.domain.settlement.ledger import ITEM_TITLES
from auction.domain.state import Stage
from auction.queries.reports import final_days, report_offers
from auction.queries.results.publications import Shown, find_result
from auction.queries.settlement.statements import Statement, statement_of, statements_of, trades_of
from auction.web.console.context import PageContext
from auction.web.console.responses import render
from auction.web.console.widgets.menus import Button
from auction.web.console.widgets.report_links import report_address, report_links
from auction.web.console.widgets.tables import PAGE_ROWS, Number, Table, code, link, period_labels, prose, when

TABLE_FORMATS = ("csv", "xlsx")
DOCUMENTS = {"nominations": "Nominations", "remit": "REMIT reports"}


def once_final(function: Callable[[PageContext, Shown], HttpResponse]) -> Callable[[PageContext], HttpResponse]:
    @wraps(function)
    def view(context: PageContext) -> HttpResponse:
        if context.state.stage == Stage.FINAL:
            return function(context, find_result(context.caller, context.auction_id))
        is_cancelled = context.state.stage == Stage.CANCELLED
        return render(
            context,
            "waiting",
            "Statement",
            headline="This auction was cancelled" if is_cancelled else "There is no statement yet",
            advice="Nothing is paid for it." if is_cancelled else "Trades and statements come with the final result.",
            button=Button("Go to the board", context.url("board")),
        )

    return view


@once_final
def statement(context: PageContext, shown: Shown) -> HttpResponse:
    """Staff who name no party get the totals of all."""
    visible = statements_of(shown)
    party = context.text("party") or context.caller.party
    chosen = statement_of(shown, party) if party else None
    day = {"from": shown.state.day, "to": shown.state.day}
    offered = {offer.name for offer in report_offers(context.caller)}
    return render(
        context,
        "statement",
        f"Statement of {chosen.name}" if chosen else "Statements",
        statement=chosen,
        facts=_facts(shown, chosen) if chosen else (),
        lines=_lines(chosen) if chosen else None,
        files=report_links("statements", TABLE_FORMATS, **day, party=party),
        totals=_totals(context, visible) if len(visible) > 1 and party == context.caller.party else None,
        all_files=report_links("statements", TABLE_FORMATS, **day),
        documents=[(title, report_address(name, "zip", **day)) for name, title in DOCUMENTS.items() if name in offered],
        fallback=shown.state.fallback,
    )


def _facts(shown: Shown, statement: Statement) -> list[tuple[str, str]]:
    facts = [
        ("Party", statement.party if statement.name == statement.party else f"{statement.name} ({statement.party})"),
        ("Market", shown.setup.name + (", with made-up data" if shown.setup.made_up else "")),
        ("Delivery day", f"{statement.day:%A}, {statement.day}"),
        ("Auction", f"{statement.auction}, final since {when(statement.final_at)}"),
        (_direction(statement.total_eur), f"{abs(statement.total_eur):,} EUR"),
    ]
    if statement.currency != EUR:
        rate = f"at {statement.per_eur:f} {statement.currency} for 1 EUR"
        facts.append((f"In {statement.currency}", f"{abs(statement.total_in_currency):,} {statement.currency}, {rate}"))
    return facts


def _direction(total_eur: Decimal) -> str:
    return "To pay" if total_eur < 0 else "To receive"


def _lines(statement: Statement) -> Table:
    """A column that would be empty is left out."""
    lines = statement.lines
    described: dict[str | Number, list[str]] = {
        "Item": [ITEM_TITLES[line.item] for line in lines],
        "For": [line.subject for line in lines],
        "Portfolio": [line.portfolio or "" for line in lines],
        Number("Energy", "MWh"): ["" if line.energy_mwh is None else f"{line.energy_mwh:,.3f}" for line in lines],
        Number("Amount", EUR): [f"{line.amount_eur:,}" for line in lines],
    }
    sums = [statement.total_eur]
    if statement.currency != EUR:
        described[Number("Amount", statement.currency)] = [f"{statement.in_currency(line):,}" for line in lines]
        sums.append(statement.total_in_currency)
    columns = {heading: cells for heading, cells in described.items() if any(cells)}
    rows = [*zip(*columns.values(), strict=True), _total_row(len(columns), sums)] if lines else []
    return Table("The statement's lines", list(columns), rows, "Nothing is due for this auction.")


def _total_row(width: int, sums: Sequence[Decimal]) -> list[str]:
    return ["Total", *[""] * (width - len(sums) - 1), *(format_html("<b>{}</b>", f"{amount:,}") for amount in sums)]


def _totals(context: PageContext, statements: Sequence[Statement]) -> Table:
    rows = [
        [link(one.party, context.url("statement", party=one.party)), prose(one.name), f"{one.total_eur:,}"]
        for one in statements
    ]
    rows.append(_total_row(3, [total(one.total_eur for one in statements)]))
    return Table("Each statement's total", ["Party", "Name", Number("Amount", EUR)], rows)


@once_final
def trades(context: PageContext, shown: Shown) -> HttpResponse:
    exchanges = [one.id for one in shown.setup.exchanges]
    parties = [one.party for one in statements_of(shown) if exchange_of(one.party) in exchanges]
    party = context.text("party") or context.caller.party or next(iter(parties), None)
    pager = Paginator(trades_of(shown, party), PAGE_ROWS).get_page(context.number("page"))  # type: ignore[arg-type,var-annotated]
    labels = period_labels(context.day)
    rows = [
        [
            one.order,
            one.portfolio or one.zone,
            labels[one.period - 1],
            one.side.capitalize(),
            f"{one.energy_mwh:,.3f}",
            f"{one.price_eur_mwh:,.{max(2, -int(one.price_eur_mwh.as_tuple().exponent))}f}",
            f"{one.amount_eur:,}",
            f"{one.fee_eur:,}",
            code(one.id),
        ]
        for one in pager
    ]
    numbers = [Number("Energy", "MWh"), Number("Price", "EUR/MWh"), Number("Amount", EUR), Number("Fee", EUR)]
    columns = ["Order", "Portfolio or zone", "Start", "Side", *numbers, "Trade"]
    return render(
        context,
        "trades",
        "Trades",
        party=party,
        parties=parties,
        table=Table("Trades", columns, rows, f"{party} has no trade in this auction."),
        pager=pager,
        files=report_links("trades", TABLE_FORMATS, **{"from": shown.state.day, "to": shown.state.day}, party=party),
    )


def reports(context: PageContext) -> HttpResponse:
    days = {name: context.date(name) for name in ("from", "to")}
    rows = [[prose(one.title), report_links(one.name, one.formats, **days)] for one in report_offers(context.caller)]
    covered = final_days(days["from"], days["to"])
    table = Table("Reports", ["Report", "Files"], rows if covered else [], "None of these days has a final result.")
    return render(context, "reports", "Reports", table=table, covered=covered)
