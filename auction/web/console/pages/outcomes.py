"""The parts of a result that are for bidders and staff: fills, welfare and rejections."""

from typing import Any

from django.http import HttpResponse

from auction.domain.members.member import EUR
from auction.domain.members.names import Owner, exchange_of, is_member
from auction.queries.members.register import member_named
from auction.queries.results.fills import Fill, fill_totals, fills_of, positions_of, rejected_of
from auction.web.console.pages.showing import Showing
from auction.web.console.widgets.bidders import bidder_choices, bidder_of, rate_of, zone_choices
from auction.web.console.widgets.charts import Line, day_chart
from auction.web.console.widgets.tables import (
    PAGE_ROWS,
    Number,
    Table,
    by_period,
    counted,
    figure,
    link,
    meter,
    page_of,
)
from solver.result import Surplus, Volumes

CHARTED_ZONES = 6
CURTAILED_MW = 1e-3  # less is numerical noise
REASON_WORDS = {
    "paradoxically_rejected": "Paradoxically rejected",
    "sibling_won": "Lost its exclusive group",
    "no_market_price": "Nothing trades in one of its periods",
}


def fills(showing: Showing) -> HttpResponse:
    context = showing.context
    shown = showing.shown
    first = next((party.id for party in showing.setup.exchanges), None)
    party = context.caller.own_party(context.text("party") or context.caller.party or first)
    zone = context.text("zone") or None
    period = context.number("period", showing.day.periods)
    positions = positions_of(shown, party)
    totals = fill_totals(shown, party, zone=zone, period=period)
    pager = page_of(range(totals.fills), context.number("page"))
    _, found = fills_of(shown, party, (pager.number - 1) * PAGE_ROWS, PAGE_ROWS, zone=zone, period=period)
    rows = [
        [
            link(fill.id, showing.url("orders-one", id=fill.id, party=Owner(exchange_of(party), fill.member).party)),
            fill.kind,
            fill.zone,
            showing.labels[fill.period - 1],
            fill.side,
            fill.quantity_mw,
            fill.price,
        ]
        for fill in found
    ]
    amounts = [showing.power_column("Filled"), showing.price_column("Price")]
    table = Table("Fills", ["Order", "Type", "Zone", "Start", "Side", *amounts], rows, "No order was filled here.")
    _add_owners(showing, table, party, found)
    scope = f"{zone or 'all zones'}, {showing.labels[period - 1] if period else 'all day'}"
    largest = sorted(positions, key=lambda name: -sum(map(abs, positions[name])))[:CHARTED_ZONES]
    lines = [Line(name, positions[name]) for name in ([zone] if zone in positions and zone else largest)]
    return showing.render(
        "fills",
        "Fills",
        party=party,
        bidders=bidder_choices(context),
        has_members=not is_member(party) and party in shown.sealed_state.member_books,
        zones=zone_choices(context, positions),
        periods=list(enumerate(showing.labels, 1)),
        has_pun=bool(shown.appendix.pun_prices),
        figures=[
            (f"Fills: {scope}", figure(totals.fills), ""),
            ("Sold less bought", figure(totals.net_mwh, showing.volume_decimals, True), "MWh"),
            ("Received less paid", figure(totals.value_eur, 2, True), "EUR"),
        ],
        chart=day_chart("Net position by period", showing.day, "MW sold less bought", lines, showing.volume_decimals),
        positions=by_period(
            "Net positions in MW",
            showing.day,
            ((showing.power_column(name), values) for name, values in positions.items()),
        ),
        table=table,
        pager=pager,
        files=showing.downloads("fills", party=party),
        position_files=showing.downloads("positions", party=party),
    )


def _add_owners(showing: Showing, table: Table, party: str, found: list[Fill]) -> None:
    """Members' fills have a portfolio, and a price in their own currency too."""
    if any(fill.member for fill in found):
        table.insert(1, "Portfolio", (fill.portfolio for fill in found))
        if not is_member(party):
            table.insert(1, "Member", (fill.member for fill in found))
    if not is_member(party):
        return
    bidder = bidder_of(member_named(showing.context.caller, party))
    per_eur = rate_of(showing.context, bidder) if bidder.currency != EUR else None
    if per_eur:
        prices = (None if fill.price is None else fill.price * float(per_eur) for fill in found)
        table.insert(len(table.columns), Number("Price", f"{bidder.currency}/MWh", showing.price_decimals), prices)


def welfare(showing: Showing) -> HttpResponse:
    result = showing.shown.summary
    surplus = result.surplus_eur or Surplus()
    zeros = [0.0] * showing.day.periods
    parts = {
        "Consumers": surplus.consumers,
        "Producers": surplus.producers,
        "Lines": surplus.lines,
        "Flow-based regions": surplus.regions,
    }
    series = {
        name: [sum(values) for values in zip(zeros, *table.values(), strict=True)] for name, table in parts.items()
    }
    shares = {name: sum(values) / (result.welfare_eur or 1) for name, values in series.items()}
    split = [[name, sum(series[name]), 100 * share, meter(share)] for name, share in shares.items()]
    lines = [Line(name, values) for name, values in list(series.items())[2:]]
    return showing.render(
        "welfare",
        "Welfare",
        figures=[("Welfare", figure(result.welfare_eur, 2), "EUR"), ("Proved gap", figure(result.gap_eur, 2), "EUR")],
        split=Table("The split", ["Gained by", Number("Surplus", "EUR"), Number("Share", "%", 2), ""], split),
        zones=Table(
            "Surplus by zone",
            ["Zone", Number("Consumers", "EUR"), Number("Producers", "EUR")],
            [
                [zone, sum(surplus.consumers.get(zone, ())), sum(surplus.producers.get(zone, ()))]
                for zone in showing.prices
            ],
        ),
        chart=day_chart("Congestion income by period", showing.day, "EUR", lines, 0),
        table=by_period("Surplus by period", showing.day, ((Number(name, "EUR"), mw) for name, mw in series.items())),
        files=showing.downloads("surplus"),
    )


def rejected(showing: Showing) -> HttpResponse:
    caller = showing.context.caller
    found = rejected_of(showing.shown)
    pager = page_of(found, showing.context.number("page"))
    rows = [
        [
            name,
            party,
            one.kind,
            REASON_WORDS[one.reason],
            one.depth,
            link("Why?", showing.url("orders-one", id=name, party=party, why=1)),
        ]
        for party, name, one in pager
    ]
    columns = ["Order", "Book of", "Type", "Reason", showing.price_column("In the money by"), ""]
    empty = f"{'No order' if caller.is_staff else 'None of your orders'} was rejected while in the money."
    return showing.render(
        "rejected",
        "Rejected",
        table=Table("Rejected in the money", columns, rows, empty),
        pager=pager,
        files=showing.downloads("paradoxically-rejected"),
        **(_curtailment(showing) if caller.is_staff else {}),
    )


def _curtailment(showing: Showing) -> dict[str, Any]:
    curtailed = showing.shown.summary.curtailed_mw or Volumes()
    found = [
        (zone, at, side, mw)
        for side, table in (("buy", curtailed.buy), ("sell", curtailed.sell))
        for zone, values in table.items()
        for at, mw in enumerate(values, 1)
        if mw > CURTAILED_MW
    ]
    rows = [
        [
            zone,
            showing.labels[at - 1],
            side,
            mw,
            showing.prices[zone][at - 1],
            link("Why?", showing.url("results-curves", zone=zone, period=at, why=1)),
        ]
        for zone, at, side, mw in sorted(found, key=lambda row: -row[-1])[:PAGE_ROWS]
    ]
    columns = ["Zone", "Start", "Side", showing.power_column("Curtailed"), showing.price_column("Price"), ""]
    energy = figure(sum(row[-1] for row in found) * showing.day.minutes / 60, showing.volume_decimals)
    total = f"{energy} MWh in {counted(len({row[0] for row in found}), 'zone')}."
    return {
        "cuts": Table("Curtailment", columns, rows, "Every price-taking order was served in full."),
        "cut_total": found
        and total + f" These are the largest {PAGE_ROWS} of {len(found):,}." * (len(found) > PAGE_ROWS),
        "cut_files": showing.downloads("curtailment"),
    }
