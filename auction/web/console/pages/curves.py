"""A zone's supply and demand in one period, as far as they are published."""

from bisect import bisect_left
from collections.abc import Collection

from django.http import HttpResponse

from auction.domain.results.anonymity import RULE
from auction.queries.results.publications import curves_of, market_result
from auction.web.console.pages.showing import Showing
from auction.web.console.widgets.charts import Chart, Line, price_text
from auction.web.console.widgets.tables import Number, Table, figure
from solver.report.curves import Curve

SHOWN_CORNERS = 100  # on each side of the clearing price


def curves(showing: Showing) -> HttpResponse:
    zone = showing.context.text("zone") or next(iter(showing.prices))
    period = showing.period()
    is_whole = bool(showing.context.text("whole"))
    found = curves_of(showing.shown, zone)[period - 1]
    (own,) = (one for one in showing.setup.zones if one.id == zone)
    market = market_result(showing.shown)
    price = market.prices[zone][period - 1]
    export_mw = market.net_positions_mw[zone][period - 1]
    traded_mw = {"Supply": market.sold_mw[zone][period - 1], "Demand": market.bought_mw[zone][period - 1]}
    sides = {"Supply": found.sell, "Demand": found.buy}
    drawn = {name: curve for name, curve in sides.items() if curve.prices}
    chart = None
    if drawn:
        x, y = _view(drawn.values(), None if is_whole else price, max(traded_mw.values()))
        lines = [Line(name, curve.prices, x=curve.volumes_mw) for name, curve in drawn.items()]
        chart = Chart("curves", f"Supply and demand in {zone}", "MW", "EUR/MWh", lines, x=x, y=y)
        if price is not None:
            chart.marks = [(traded_mw[name], price) for name in drawn]
            chart.mark_label = f"Clears at {price_text(price, own.price_decimals)}"
    rows = [[name, *corner] for name, curve in drawn.items() for corner in _near(curve, price or 0, name == "Supply")]
    columns = ["Curve", Number("Price", "EUR/MWh", own.price_decimals), Number("Volume", "MW", own.volume_decimals)]
    return showing.render(
        "curves",
        "Curves",
        zone=zone,
        period=period,
        start=showing.labels[period - 1],
        is_whole=is_whole,
        figures=[
            ("Price", "None", "") if price is None else ("Price", figure(price, own.price_decimals), "EUR/MWh"),
            ("Sold", figure(traded_mw["Supply"], own.volume_decimals), "MW"),
            ("Bought", figure(traded_mw["Demand"], own.volume_decimals), "MW"),
            ("Export" if export_mw >= 0 else "Import", figure(abs(export_mw), own.volume_decimals), "MW"),
        ],
        withheld=[(name, curve.withheld) for name, curve in sides.items() if curve.withheld],
        rule=RULE,
        chart=chart,
        table=Table("The curves' corners", columns, rows),
        files=showing.downloads("curves", zone=zone),
    )


def _view(drawn: Collection[Curve], around: float | None, traded_mw: float) -> tuple[list[float], list[float]]:
    """The ranges of volume and price: whole, or `around` a price, as the limits lie far from where anything happens."""
    low = min(min(curve.prices) for curve in drawn)
    high = max(max(curve.prices) for curve in drawn)
    most_mw = max(1, *(curve.volumes_mw[-1] for curve in drawn))
    if around is not None:
        reach = max(100.0, abs(around))
        low = max(low, around - 1.25 * reach)
        high = min(high, around + 1.5 * reach)
        most_mw = min(most_mw, 1.6 * traded_mw or most_mw)
    margin = 0.03 * (high - low) or 1
    return [0, 1.03 * most_mw], [low - margin, high + margin]


def _near(curve: Curve, price: float, is_rising: bool) -> list[tuple[float, float]]:
    sign = 1 if is_rising else -1
    at = bisect_left(curve.prices, sign * price, key=lambda each: sign * each)
    return list(zip(curve.prices, curve.volumes_mw, strict=True))[max(at - SHOWN_CORNERS, 0) : at + SHOWN_CORNERS]
