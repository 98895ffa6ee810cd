"""The parts of a result that are for members: fills, lines, constraints, welfare and rejections."""

from typing import Any

from django.http import HttpResponse

from auction.console.charts import Line, day_chart
from auction.console.menus import EXCHANGES, TSOS
from auction.console.results import Showing, result_page
from auction.console.tables import PAGE_ROWS, Number, Pager, Table, by_period, counted, figure, link, meter
from auction.domain.callers import STAFF
from auction.domain.sealing import split_id
from auction.queries.capacities import capacities_by_line
from auction.queries.results import fills_of, grid_result, positions_of
from solver.result import Surplus, Volumes

CHARTED_ZONES = 6
CURTAILED_MW = 1e-3  # less is numerical noise


@result_page("fills", EXCHANGES)
def fills(showing: Showing) -> HttpResponse:
    visit, shown, exchanges = showing.visit, showing.shown, [party.id for party in showing.setup.exchanges]
    party = visit.caller.own_party(visit.text("party") or visit.caller.party or next(iter(exchanges), None))
    zone, period = visit.text("zone") or None, visit.number("period", showing.day.periods)
    number, positions = visit.number("page") or 1, positions_of(shown, party)
    total, found = fills_of(shown, party, (number - 1) * PAGE_ROWS, PAGE_ROWS, zone=zone, period=period)
    rows = [
        [
            link(f.id, showing.url("orders-one", id=f.id, party=party)),
            f.kind,
            f.zone,
            showing.labels[f.period - 1],
            f.side,
            f.quantity_mw,
            showing.prices[f.zone][f.period - 1],
        ]
        for f in found
    ]
    amounts = [Number("Filled", "MW", showing.volume_decimals), Number("Price", "EUR/MWh", showing.price_decimals)]
    hours = showing.day.minutes / 60
    value_eur = hours * sum(
        mw * price
        for name in positions
        for mw, price in zip(positions[name], showing.prices.get(name, ()), strict=False)
    )
    largest = sorted(positions, key=lambda name: -sum(map(abs, positions[name])))[:CHARTED_ZONES]
    lines = [Line(name, positions[name]) for name in ([zone] if zone in positions and zone else largest)]
    return showing.render(
        "fills",
        "Fills",
        party=party,
        exchanges=exchanges,
        zones=list(positions),
        periods=list(enumerate(showing.labels, 1)),
        figures=[
            ("Fills", figure(total), ""),
            ("Sold less bought, all zones", figure(hours * sum(map(sum, positions.values())), 1, True), "MWh"),
            ("Its value at the zones' prices", figure(value_eur, 2, True), "EUR"),
        ],
        chart=day_chart("Net position by period", showing.day, "MW sold less bought", lines, 1),
        positions=by_period(
            "Net positions in MW",
            showing.day,
            ((Number(name, "MW", showing.volume_decimals), values) for name, values in positions.items()),
        ),
        table=Table("Fills", ["Order", "Type", "Zone", "Start", "Side", *amounts], rows, "No order was filled here."),
        pager=Pager(number, total),
        files=showing.downloads("fills", party=party),
        position_files=showing.downloads("positions", party=party),
    )


@result_page("lines", TSOS)
def lines(showing: Showing) -> HttpResponse:
    grid, day = grid_result(showing.shown), showing.day
    limits = {line.id: line for line in capacities_by_line(showing.visit.caller, showing.shown.sealed_state)}
    ranked = sorted(grid.lines, key=lambda line: -sum(line.congestion_income_eur))
    rows: list[list[Any]] = []
    for line in ranked:
        limit, congested = limits[line.id], sum(abs(price) >= 0.005 for price in line.congestion_prices)
        sides = zip(line.flows_mw, limit.forward_mw, limit.backward_mw, strict=True)
        offered_mw = sum(max((forward if flow >= 0 else backward) or 0, abs(flow)) for flow, forward, backward in sides)
        used = sum(map(abs, line.flows_mw)) / offered_mw if offered_mw else 0
        name = link(line.id, showing.url("results-lines", line=line.id))
        rows.append([name, meter(used), 100 * used, congested, sum(line.congestion_income_eur)])
    columns = ["Line", "Use", Number("Used", "%"), Number("Congested", "periods"), Number("Income", "EUR", 2)]
    context: dict[str, object] = {}
    if chosen := next((line for line in ranked if line.id == showing.visit.text("line")), next(iter(ranked), None)):
        limit = limits[chosen.id]
        forward, backward = [mw or 0 for mw in limit.forward_mw], [-(mw or 0) for mw in limit.backward_mw]
        drawn = [
            Line("Flow", chosen.flows_mw),
            Line("Forward limit", forward, True),
            Line("Backward limit", backward, True),
        ]
        series = [(Number(line.label, "MW", 1), line.values) for line in drawn]
        series += [(Number("Congestion price", "EUR/MWh", 2), chosen.congestion_prices)]
        series += [(Number("Income", "EUR", 2), chosen.congestion_income_eur)]
        context = {
            "line": limit,
            "chart": day_chart(f"The flow on {chosen.id}", day, "MW", drawn, 1),
            "detail": by_period(f"The flow on {chosen.id}", day, series),
        }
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
        **context,
    )


@result_page("constraints", TSOS)
def constraints(showing: Showing) -> HttpResponse:
    grid, labels, period = grid_result(showing.shown), showing.labels, showing.visit.number("period")
    found = [
        (row.id, f"Flow-based, {region.id}", row.period, row.ram_mw, row.shadow_price)
        for region in grid.regions
        for row in region.binding
    ]
    found += [
        (line.id, "Line, forward" if price > 0 else "Line, backward", at, abs(line.flows_mw[at - 1]), abs(price))
        for line in grid.lines
        for at, price in enumerate(line.congestion_prices, 1)
        if abs(price) >= 0.005
    ]
    found = sorted((row for row in found if period in (None, row[2])), key=lambda row: -row[-1])
    pager = Pager(showing.visit.number("page") or 1, len(found))
    rows = [
        [
            name,
            kind,
            link(labels[at - 1], showing.url("results-network", period=at)),
            mw,
            price,
            meter(price / found[0][-1]),
        ]
        for name, kind, at, mw, price in pager.of(found)
    ]
    columns = ["Constraint", "Kind", "Start", Number("Limit", "MW", 1), Number("Shadow price", "EUR/MWh", 2), ""]
    return showing.render(
        "constraints",
        "Constraints",
        table=Table("Binding constraints", columns, rows, "No constraint binds."),
        pager=pager,
        periods=list(enumerate(labels, 1)),
        region_files=showing.downloads("shadow-prices"),
        line_files=showing.downloads("congestion"),
    )


@result_page("welfare", STAFF)
def welfare(showing: Showing) -> HttpResponse:
    result = showing.shown.summary
    surplus, zeros = result.surplus_eur or Surplus(), [0.0] * showing.day.periods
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
                for zone in result.prices
            ],
        ),
        chart=day_chart("Congestion income by period", showing.day, "EUR", lines, 0),
        table=by_period("Surplus by period", showing.day, ((Number(name, "EUR"), mw) for name, mw in series.items())),
        files=showing.downloads("surplus"),
    )


@result_page("rejected", EXCHANGES)
def rejected(showing: Showing) -> HttpResponse:
    result, caller = showing.shown.summary, showing.visit.caller
    found = [(*split_id(one.id), one) for one in result.paradoxically_rejected or ()]
    found = sorted((row for row in found if caller.may_see(row[0])), key=lambda row: -row[2].depth)
    pager = Pager(showing.visit.number("page") or 1, len(found))
    rows = [
        [name, party, one.kind, one.depth, link("Why?", showing.url("orders-one", id=name, party=party, why=1))]
        for party, name, one in pager.of(found)
    ]
    columns = ["Order", "Exchange", "Type", Number("In the money by", "EUR/MWh", 2), ""]
    empty = f"{'No order' if caller.is_staff else 'None of your orders'} was rejected while in the money."
    return showing.render(
        "rejected",
        "Rejected",
        table=Table("Paradoxically rejected orders", columns, rows, empty),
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
    columns = ["Zone", "Start", "Side", Number("Curtailed", "MW", 1), Number("Price", "EUR/MWh", 2), ""]
    energy = figure(sum(row[-1] for row in found) * showing.day.minutes / 60, 1)
    total = f"{energy} MWh in {counted(len({row[0] for row in found}), 'zone')}."
    return {
        "cuts": Table("Curtailment", columns, rows, "Every price-taking order was served in full."),
        "cut_total": found
        and total + f" These are the largest {PAGE_ROWS} of {len(found):,}." * (len(found) > PAGE_ROWS),
        "cut_files": showing.downloads("curtailment"),
    }
