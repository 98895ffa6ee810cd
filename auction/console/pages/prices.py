"""The result that anyone may see once it is final: prices, the network, the curves, and the downloads."""

from bisect import bisect_left
from statistics import fmean

import numpy as np
from django.http import HttpResponse

from auction.console.charts import Chart, Line, PriceScale, day_chart, heat_map
from auction.console.diagram import draw_network
from auction.console.results import Showing, result_page
from auction.console.routing import ANYONE
from auction.console.tables import Number, Table, badge, by_period, figure, link
from auction.domain.curves import Curve
from auction.queries.downloads import result_offers
from auction.queries.results import curves_of, market_result

NOISE_EUR_MWH = 0.005
MAX_LINES = 12
FIRST_LINES = 4  # of a market with more zones than can be told apart
SHOWN_CORNERS = 100  # on each side of the clearing price


@result_page("", ANYONE)
def prices(showing: Showing) -> HttpResponse:
    market, day, table = market_result(showing.shown), showing.day, showing.prices
    zones, decimals, hours = list(table), showing.price_decimals, day.minutes / 60
    asked = [zone for zone in zones if zone in showing.visit.request.GET.getlist("zone")]
    chosen = asked[:MAX_LINES] or (zones if len(zones) <= MAX_LINES else zones[:FIRST_LINES])
    lines = [Line(zone, table[zone]) for zone in chosen]
    columns = list(zip(*table.values(), strict=True))
    if len(zones) > MAX_LINES:
        lines += [Line(name, list(map(pick, columns)), True) for name, pick in (("Highest", max), ("Lowest", min))]
    points = [(price, zone, showing.labels[at]) for zone in zones for at, price in enumerate(table[zone])]
    low, high = min(points), max(points)
    names = {zone.id: zone.name for zone in showing.setup.zones}
    summary = Table(
        "Each zone's day",
        ["Zone", "Name", *(Number(name, "EUR/MWh", decimals) for name in ("Mean", "Lowest", "Highest")),
         Number("Bought", "MWh"), Number("Sold", "MWh"), Number("Net export", "MWh", signed=True)],
        [
            [link(zone, showing.url("results-curves", zone=zone)), names[zone] or None]
            + [pick(table[zone]) for pick in (fmean, min, max)]
            + [hours * sum(mw.get(zone, ())) for mw in (market.bought_mw, market.sold_mw, market.net_positions_mw)]
            for zone in zones
        ],
    )  # fmt: skip
    series = [(Number(zone, "", decimals), table[zone]) for zone in zones]
    pun = [(Number("PUN", "", decimals), market.pun_prices)] if market.pun_prices else []
    return showing.render(
        "prices",
        "Prices",
        figures=[
            ("Mean price", figure(fmean(price for price, *_ in points), 2), "EUR/MWh"),
            (f"Lowest: {low[1]}, {low[2]}", figure(low[0], decimals), "EUR/MWh"),
            (f"Highest: {high[1]}, {high[2]}", figure(high[0], decimals), "EUR/MWh"),
            ("Traded", figure(hours * sum(map(sum, market.bought_mw.values()))), "MWh"),
            ("Proved gap to the best", figure(market.gap_eur, 2), "EUR"),
        ],
        chart=day_chart("Prices by period", day, "EUR/MWh", lines, decimals),
        zones=zones,
        chosen=chosen,
        most=MAX_LINES,
        heat=heat_map(day, table, lambda zone: showing.url("results-curves", zone=zone)),
        scale=PriceScale(table),
        table=by_period("Prices in EUR/MWh", day, [*series, *pun]),
        summary=summary,
        files=showing.downloads("prices", ("csv", "xlsx", "xml")),
        volume_files=showing.downloads("volumes"),
    )


@result_page("network", ANYONE)
def network(showing: Showing) -> HttpResponse:
    period, setup, published = showing.period(), showing.setup, showing.shown.summary.published
    now, flows_mw, positions_mw = (
        {name: values[period - 1] for name, values in table.items()}
        for table in (published.prices, published.flows_mw, published.net_positions_mw)
    )
    exact = {zone: values[period - 1] for zone, values in showing.shown.summary.prices.items()}
    rows, congested = [], set()
    for line in setup.lines:
        source, sink = (line.from_zone, line.to_zone)[:: 1 if flows_mw[line.id] >= 0 else -1]
        spread = now[sink] - now[source]
        # A limit binds where losses and the tariff do not explain the spread.
        tariff = line.tariff[period - 1] if isinstance(line.tariff, tuple) else line.tariff
        if (
            abs(exact[sink] - exact[source])
            > line.loss * max(abs(exact[sink]), abs(exact[source])) + tariff + NOISE_EUR_MWH
        ):
            congested.add(line.id)
        state = badge("Congested", "warn") if line.id in congested else ""
        rows.append([line.id, f"{source} → {sink}", abs(flows_mw[line.id]), spread, state])
    scale, decimals = PriceScale(showing.prices), showing.price_decimals
    columns = ["Line", "Direction", Number("Flow", "MW", 1), Number("Spread", "EUR/MWh", decimals), "State"]
    return showing.render(
        "network",
        "Network",
        period=period,
        start=showing.labels[period - 1],
        diagram=draw_network(setup, now, flows_mw, congested, scale),
        scale=scale,
        lines=Table("Lines", columns, sorted(rows, key=lambda row: not row[-1]), "This market has no lines."),
        zones=Table(
            "Zones",
            ["Zone", Number("Price", "EUR/MWh", decimals), Number("Net export", "MW", 1, signed=True)],
            [[zone, price, positions_mw[zone]] for zone, price in now.items()],
        ),
        congested=len(congested),
        flow_files=showing.downloads("flows", ("csv", "xlsx", "xml")),
        position_files=showing.downloads("net-positions", ("csv", "xlsx", "xml")),
    )


@result_page("curves", ANYONE)
def curves(showing: Showing) -> HttpResponse:
    zone, period = showing.visit.text("zone") or next(iter(showing.prices)), showing.period()
    found, market = curves_of(showing.shown, zone)[period - 1], market_result(showing.shown)
    price, sold_mw, bought_mw, export_mw = (
        table[zone][period - 1] for table in (market.prices, market.sold_mw, market.bought_mw, market.net_positions_mw)
    )
    sides = {"Supply": found.sell, "Demand": found.buy}
    is_whole = bool(showing.visit.text("whole"))
    x, y = _view(found.sell, found.buy, price, (sold_mw, bought_mw), is_whole)
    lines = [Line(name, curve.prices, x=curve.volumes_mw) for name, curve in sides.items()]
    text = figure(price, showing.price_decimals)
    chart = Chart("curves", f"Supply and demand in {zone}", "MW", "EUR/MWh", lines, x=x, y=y)
    chart.marks, chart.mark_label = [(sold_mw, price), (bought_mw, price)], f"Clears at {text} EUR/MWh"
    columns = ["Curve", Number("Price", "EUR/MWh", showing.price_decimals), Number("Volume", "MW", 1)]
    rows = [[name, *corner] for name, curve in sides.items() for corner in _near(curve, price, name == "Supply")]
    return showing.render(
        "curves",
        "Curves",
        zone=zone,
        period=period,
        start=showing.labels[period - 1],
        is_whole=is_whole,
        figures=[
            ("Price", text, "EUR/MWh"),
            ("Sold", figure(sold_mw, 1), "MW"),
            ("Bought", figure(bought_mw, 1), "MW"),
            ("Export" if export_mw >= 0 else "Import", figure(abs(export_mw), 1), "MW"),
        ],
        chart=chart,
        table=Table("The curves' corners", columns, rows),
        files=showing.downloads("curves", zone=zone),
    )


def _view(
    sell: Curve, buy: Curve, price: float, traded_mw: tuple[float, float], is_whole: bool
) -> tuple[list[float], list[float]]:
    """The ranges of volume and price. The price limits lie far from where anything happens."""
    prices, most_mw = np.array(sell.prices + buy.prices), max(sell.volumes_mw[-1], buy.volumes_mw[-1], 1)
    low, high = float(prices.min()), float(prices.max())
    if not is_whole:
        reach = max(100.0, abs(price))
        low, high = max(low, price - 1.25 * reach), min(high, price + 1.5 * reach)
        most_mw = min(most_mw, 1.6 * max(*traded_mw) or most_mw)
    margin = 0.03 * (high - low) or 1
    return [0, 1.03 * most_mw], [low - margin, high + margin]


def _near(curve: Curve, price: float, is_rising: bool) -> list[tuple[float, float]]:
    sign = 1 if is_rising else -1
    at = bisect_left(curve.prices, sign * price, key=lambda each: sign * each)
    return list(zip(curve.prices, curve.volumes_mw, strict=True))[max(at - SHOWN_CORNERS, 0) : at + SHOWN_CORNERS]


@result_page("downloads", ANYONE)
def downloads(showing: Showing) -> HttpResponse:
    rows = [
        [offer.title, showing.downloads(offer.name, offer.formats)] for offer in result_offers(showing.visit.caller)
    ]
    return showing.render("downloads", "Downloads", table=Table("Downloads", ["Table", "Files"], rows))
