"""The result that anyone may see once it is final: prices, the network, and the downloads."""

from django.http import HttpResponse

from auction.domain.results.indices import daily_indices
from auction.domain.results.prices import price_range
from auction.queries.ranges.market import zone_days
from auction.queries.results.downloads import result_offers
from auction.queries.results.grid import congested_periods
from auction.queries.results.publications import MarketResult, market_result
from auction.queries.results.result_tables import market_of
from auction.web.console.pages.showing import Showing
from auction.web.console.widgets.charts import Line, PriceScale, day_chart, heat_map
from auction.web.console.widgets.diagram import draw_network
from auction.web.console.widgets.tables import Number, Table, badge, by_period, figure, link

MAX_LINES = 12
FIRST_LINES = 4  # of a market with more zones than can be told apart


def prices(showing: Showing) -> HttpResponse:
    market = market_result(showing.shown)
    zones = list(market.prices)
    decimals = showing.price_decimals
    asked = [zone for zone in zones if zone in showing.context.request.GET.getlist("zone")]
    chosen = asked[:MAX_LINES] or (zones if len(zones) <= MAX_LINES else zones[:FIRST_LINES])
    lines = [Line(zone, market.prices[zone]) for zone in chosen]
    if len(zones) > MAX_LINES:
        ranges = [price_range(period) for period in zip(*market.prices.values(), strict=True)]
        lines.append(Line("Highest", [one.highest for one in ranges], is_limit=True))
        lines.append(Line("Lowest", [one.lowest for one in ranges], is_limit=True))
    series = [(Number(zone, "", decimals), market.prices[zone]) for zone in zones]
    if market.pun_prices:
        series.append((Number("PUN", "", decimals), market.pun_prices))
    return showing.render(
        "prices",
        "Prices",
        figures=_day_figures(showing, market),
        chart=day_chart("Prices by period", showing.day, "EUR/MWh", lines, decimals),
        zones=zones,
        log_head=market.log_head,
        chosen=chosen,
        is_choosing=bool(asked) or len(zones) > MAX_LINES,
        most=MAX_LINES,
        heat=heat_map(showing.day, market.prices, decimals, lambda zone: showing.url("results-curves", zone=zone)),
        scale=PriceScale(market.prices),
        table=by_period("Prices in EUR/MWh", showing.day, series),
        summary=_zone_summary(showing, market),
        files=showing.downloads("prices", ("csv", "xlsx", "xml")),
        volume_files=showing.downloads("volumes"),
    )


def _day_figures(showing: Showing, market: MarketResult) -> list[tuple[str, str, str]]:
    points = [
        (price, f"{zone}, {label}")
        for zone, series in market.prices.items()
        for label, price in zip(showing.labels, series, strict=True)
        if price is not None
    ]
    mean = price_range(price for price, _ in points).mean
    figures = [("Mean price", figure(mean, showing.price_decimals), "EUR/MWh")]
    if points:
        for name, (price, place) in (("Lowest", min(points)), ("Highest", max(points))):
            figures.append((f"{name}: {place}", figure(price, showing.price_decimals), "EUR/MWh"))
    traded_mwh = showing.day.minutes / 60 * sum(map(sum, market.bought_mw.values()))
    figures.append(("Traded", figure(traded_mwh, showing.volume_decimals), "MWh"))
    figures.append(("Proved gap to the best", figure(market.gap_eur, 2), "EUR"))
    return figures


def _zone_summary(showing: Showing, market: MarketResult) -> Table:
    hours = showing.day.minutes / 60
    days = zone_days(showing.shown)
    volumes_mw = (market.bought_mw, market.sold_mw, market.net_positions_mw)
    columns = [
        "Zone",
        "Name",
        *map(showing.price_column, ("Base", "Peak", "Lowest", "Highest")),
        Number("Bought", "MWh", showing.volume_decimals),
        Number("Sold", "MWh", showing.volume_decimals),
        Number("Net export", "MWh", showing.volume_decimals, signed=True),
    ]
    rows = [
        [
            link(zone.id, showing.url("results-curves", zone=zone.id)),
            zone.name or None,
            *daily_indices(days[zone.id])[:4],
            *(hours * sum(table.get(zone.id, ())) for table in volumes_mw),
        ]
        for zone in showing.setup.zones
    ]
    return Table("Each zone's day", columns, rows)


def network(showing: Showing) -> HttpResponse:
    period = showing.period()
    published = showing.shown.summary.published
    now = {zone: series[period - 1] for zone, series in showing.prices.items()}
    flows_mw = {line: series[period - 1] for line, series in published.flows_mw.items()}
    exchanges_mw = {border.id: series[period - 1] for border, series in market_of(showing.shown).exchanges}
    congested = {line for line, periods in congested_periods(showing.shown).items() if period in periods}
    rows = []
    for line in sorted(showing.setup.lines, key=lambda line: line.id not in congested):
        source, sink = showing.setup.zones_joined_by(line)[:: 1 if flows_mw[line.id] >= 0 else -1]
        state = badge("Congested", "warn") if line.id in congested else ""
        rows.append([line.id, f"{source} → {sink}", abs(flows_mw[line.id]), _spread(now[source], now[sink]), state])
    scale = PriceScale(showing.prices)
    columns = ["Line", "Direction", showing.power_column("Flow"), showing.price_column("Spread"), "State"]
    return showing.render(
        "network",
        "Network",
        period=period,
        start=showing.labels[period - 1],
        diagram=draw_network(showing.setup, now, flows_mw, congested, scale, exchanges_mw),
        exchanges=exchanges_mw and _exchange_table(showing, exchanges_mw, now),
        exchange_files=showing.downloads("exchanges", ("csv", "xlsx", "xml")),
        scale=scale,
        lines=Table("Lines", columns, rows, "This market has no lines."),
        zones=Table(
            "Zones",
            ["Zone", showing.price_column("Price"), showing.power_column("Net export", signed=True)],
            [[zone, price, published.net_positions_mw[zone][period - 1]] for zone, price in now.items()],
        ),
        congested=len(congested),
        flow_files=showing.downloads("flows", ("csv", "xlsx", "xml")),
        position_files=showing.downloads("net-positions", ("csv", "xlsx", "xml")),
    )


def _exchange_table(showing: Showing, exchanges_mw: dict[str, float], prices: dict[str, float | None]) -> Table:
    rows = []
    for border in (border for border in showing.setup.borders if border.id in exchanges_mw):
        exchange_mw = exchanges_mw[border.id]
        source, sink = showing.setup.zones_joined_by(border)[:: 1 if exchange_mw >= 0 else -1]
        rows.append([border.id, f"{source} → {sink}", abs(exchange_mw), _spread(prices[source], prices[sink])])
    columns = ["Border", "Direction", showing.power_column("Exchange"), showing.price_column("Spread")]
    return Table("Scheduled exchanges", columns, rows)


def _spread(source: float | None, sink: float | None) -> float | None:
    return None if source is None or sink is None else sink - source


def downloads(showing: Showing) -> HttpResponse:
    rows = [
        [offer.title, showing.downloads(offer.name, offer.formats)] for offer in result_offers(showing.context.caller)
    ]
    return showing.render("downloads", "Downloads", table=Table("Downloads", ["Table", "Files"], rows))
