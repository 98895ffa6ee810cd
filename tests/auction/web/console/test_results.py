"""Every page of a result against its download, and both against the answer by hand. See `tangled_day`."""

import csv
import io
import json
from decimal import ROUND_HALF_UP, Decimal

import pytest

from auction.usecases.gate import closure
from auction.usecases.market.setups import open_auction
from auction.web.console.widgets.menus import SECTIONS
from auction.web.console.widgets.tables import NOTHING, figure
from tests.auction.web.console import tangled_day
from tests.auction.web.console.conftest import Visitor
from tests.market import ALPHA, DAY, NORTH, OPERATOR
from tests.quick_market import QuickMarket

HOURS = Decimal("0.25")


class Reader:
    """An operator, who reads pages and downloads as exact decimals."""

    def __init__(self, market):
        self.visitor = Visitor(market, OPERATOR)
        self.api = market.api(OPERATOR)
        self.starts = [row[0] for row in self.table("", "Prices in EUR/MWh")]

    def page(self, path):
        return self.visitor.page(f"~/results/{path}")

    def table(self, path, caption):
        (table,) = self.page(path).xpath("//*[@aria-label=$caption]/table", caption=caption)
        return [[cell.text_content() for cell in row] for row in table.xpath("tbody/tr")]

    def paged(self, path, caption):
        rows, number = [], 1
        while True:
            rows += self.table(f"{path}page={number}", caption)
            if not self.page(f"{path}page={number}").xpath("//a[starts-with(., 'Next')]"):
                return rows
            number += 1

    def figures(self, path):
        return [cell.text.strip() for cell in self.page(path).xpath("//dl[@class='figures']//dd")]

    def chart(self, path):
        chart = json.loads(self.page(path).xpath("//*[@class='chart']/script")[0].text)
        return {line["label"]: line["values"] for line in chart["lines"]}

    def file(self, name, query=""):
        return list(
            csv.DictReader(io.StringIO(self.api("GET", f"~/result/tables/{name}.csv?{query}").content.decode()))
        )

    def series(self, name, key, column):
        found = {}
        for row in self.file(name):
            found.setdefault(row[key], []).append(Decimal(row[column]) if row[column] else None)
        return found

    def start(self, row):
        return self.starts[int(row["period"]) - 1]


def text(value, decimals, sign=""):
    if value in (None, ""):
        return NOTHING
    rounded = Decimal(value).quantize(Decimal(10) ** -decimals, ROUND_HALF_UP) + 0
    return f"{rounded:{sign if rounded else ''},f}"


def check_prices(read):
    prices = read.series("prices", "zone", "price_eur_mwh")
    pun = [row["price_eur_mwh"] for row in read.file("pun-prices")]
    assert (prices["N"], prices["E"], set(pun)) == ([Decimal("10.125")] * 100, [None] * 100, {"87.5"})
    assert len(set(read.starts)) == 100
    columns = [[text(price, 3) for price in series] for series in (*prices.values(), pun)]
    assert read.table("", "Prices in EUR/MWh") == [list(row) for row in zip(read.starts, *columns, strict=True)]
    assert read.chart("") == {zone: [price and float(price) for price in series] for zone, series in prices.items()}
    titles = read.page("").xpath("//table[contains(@class, 'heat')]//td/@title")
    assert (titles[0], titles[-1]) == ("N 00:00: 10.125 EUR/MWh", "E 23:45: no price")

    volumes = [read.series("volumes", "zone", name) for name in ("bought_mw", "sold_mw")]
    exports = read.series("net-positions", "zone", "net_position_mw")
    for zone, _, *cells in read.table("", "Each zone's day"):
        own = prices[zone]
        peak = own[36:84]  # 08:00 to 20:00, after an hour that came twice
        measures = [None] * 4 if zone == "E" else [sum(own) / 100, sum(peak) / 48, min(own), max(own)]
        energies = [text(HOURS * sum(side[zone]), 2) for side in volumes]
        assert cells == [*(text(one, 3) for one in measures), *energies, text(HOURS * sum(exports[zone]), 2, "+")]
    known = [price for series in prices.values() for price in series if price is not None]
    assert read.figures("")[:3] == [text(one, 3) for one in (sum(known) / len(known), min(known), max(known))]


def check_network(read):
    flows = read.series("flows", "line", "flow_mw")
    prices = read.series("prices", "zone", "price_eur_mwh")
    exports = read.series("net-positions", "zone", "net_position_mw")
    binding = {(row["element"], int(row["period"])) for row in read.file("constraints")}
    for period in (1, 3, 4, 13, 100):
        path = f"network/?period={period}"
        assert {line: (flow, state) for line, _, flow, _, state in read.table(path, "Lines")} == {
            line: (text(abs(mw[period - 1]), 2), "Congested" if (line, period) in binding else "")
            for line, mw in flows.items()
        }
        assert read.table(path, "Zones") == [
            [zone, text(prices[zone][period - 1], 3), text(exports[zone][period - 1], 2, "+")] for zone in prices
        ]
    lines = read.table("network/?period=1", "Lines")
    assert ["Cable", "S → N", "5.00", "-39.875", "Congested"] in lines
    assert ["S-E", "S → E", "0.00", NOTHING, ""] in lines
    drawn = read.page("network/?period=1").xpath("//svg//text/text()")
    assert {"Overhead: 80", "Cable: 5", "10.125"} <= set(drawn)


def check_curves(read):
    for zone, period, decimals in (("N", "1", 3), ("S", "9", 2), ("E", "100", 2)):
        rows = [row for row in read.file("curves", f"zone={zone}") if row["period"] == period]
        names = {"sell": "Supply", "buy": "Demand"}
        assert read.table(f"curves/?zone={zone}&period={period}", "The curves' corners") == [
            [names[row["side"]], text(row["price_eur_mwh"], decimals), text(row["volume_mw"], decimals - 1)]
            for row in rows
        ]
    assert read.figures("curves/?zone=N&period=1") == ["10.125", "175.50", "100.25", "75.25"]
    assert read.figures("curves/?zone=E&period=1")[0] == "None"


def check_fills(read):
    fills = read.file("fills", "party=gamma")
    assert read.paged("fills/?party=gamma&", "Fills") == [
        [
            *(row["id"], row["type"], row["zone"], read.start(row), row["side"]),
            *(text(row["quantity_mw"], 2), text(row["price_eur_mwh"], 3)),
        ]
        for row in fills
    ]
    (rome,) = [row for row in fills if row["id"] == "rome-50"]
    assert (rome["zone_price_eur_mwh"], rome["price_eur_mwh"]) == ("90", "87.5")
    for choice in ({}, {"zone": "J"}, {"period": "2"}, {"zone": "I", "period": "100"}):
        rows = [row for row in fills if choice.items() <= row.items()]
        sold = [HOURS * Decimal(row["quantity_mw"]) * (1 if row["side"] == "sell" else -1) for row in rows]
        value = sum(mwh * Decimal(row["price_eur_mwh"]) for mwh, row in zip(sold, rows, strict=True))
        query = "".join(f"&{name}={chosen}" for name, chosen in choice.items())
        assert read.figures(f"fills/?party=gamma{query}") == [
            text(len(rows), 0),
            text(sum(sold), 2, "+"),
            text(value, 2, "+"),
        ]
    positions = read.file("positions", "party=gamma")
    shown = read.table("fills/?party=gamma", "Net positions in MW")
    assert [row[at] for at in range(1, 8) for row in shown] == [text(row["net_position_mw"], 2) for row in positions]


def check_lines(read):
    rows = read.file("congestion")
    binding = read.file("constraints")
    for line, _, _, congested, income in read.table("lines/", "Lines"):
        own = [row for row in rows if row["line"] == line]
        periods = {row["period"] for row in binding if row["element"] == line}
        assert (congested, income) == (
            str(len(periods)),
            text(sum(Decimal(r["congestion_income_eur"]) for r in own), 2),
        )
        detail = read.table(f"lines/?line={line}", f"The flow on {line}")
        assert [[row[1], row[4], row[5], bool(row[6])] for row in detail] == [
            [
                *(text(row["flow_mw"], 2), text(row["congestion_price_eur_mwh"], 3)),
                *(text(row["congestion_income_eur"], 2), row["period"] in periods),
            ]
            for row in own
        ]
    assert {row["congestion_price_eur_mwh"] for row in rows if row["line"] == "S-E"} == {""}
    assert read.chart("lines/?line=Cable")["Upper limit"][3:5] == [-5, 40]


def check_regions(read):
    rows = read.file("region-income")
    shown = read.table("regions/", "Flow-based regions") if rows else []
    assert {row[0]: row[-1] for row in shown} == {
        region: text(sum(Decimal(row["congestion_income_eur"]) for row in rows if row["region"] == region), 2)
        for region in {row["region"] for row in rows}
    }


def check_constraints(read):
    rows = read.file("constraints")
    shown = read.paged("constraints/?", "Binding constraints")
    assert [[name, start, limit, price] for name, _, start, limit, price, _ in shown] == [
        [row["constraint"], read.start(row), text(row["limit_mw"], 2), text(row["shadow_price_eur_mwh"], 3)]
        for row in rows
    ]
    first = [row[:2] + row[3:5] for row in read.table("constraints/?period=1", "Binding constraints")]
    assert ["Cable", "Line, forward capacity", "-5.00", "39.875"] in first
    assert ["S-I", "Line, ramp up", "20.00", "30.000"] in first
    assert ["G", "Net position, ramp down", "10.00", NOTHING] in first
    assert [(row["period"], row["kind"]) for row in rows if row["element"] == "S-I"][:4] == [
        *((period, "ramp_up") for period in "123"),
        ("4", "forward"),
    ]
    flow_based = [(row["constraint"], row["period"], row["shadow_price_eur_mwh"]) for row in read.file("shadow-prices")]
    assert ("F-G wire", "100", "80") in flow_based
    assert flow_based == [
        (row["constraint"], row["period"], row["shadow_price_eur_mwh"]) for row in rows if row["kind"] == "flow_based"
    ]


def check_welfare(read):
    sides = [read.series("surplus", "zone", name) for name in ("consumers_eur", "producers_eur")]
    assert read.table("welfare/", "Surplus by zone") == [
        [zone, *(text(sum(side[zone]), 0) for side in sides)] for zone in tangled_day.ZONES
    ]
    assert read.figures("welfare/")[0] == text(str(read.api.get("~/result/")["welfare_eur"]), 2)


def check_rejected(read):
    assert [list(row.values()) for row in read.file("paradoxically-rejected")] == [
        ["alpha", "dear", "block", "20", "sibling_won"]
    ]
    assert read.table("rejected/", "Rejected in the money") == [
        ["dear", "alpha", "block", "Lost its exclusive group", "20.000", "Why?"]
    ]


def check_storage(read):
    """This day has no store. `test_loops_and_stores` holds the page against its download on one that has."""
    assert read.file("storage") == []
    assert "alpha has no storage order" in read.visitor.text("~/results/storage/")


def check_downloads(read):
    offered = {
        f"{one['name']}.{kind}" for one in read.api.get("~/result/tables/")["results"] for kind in one["formats"]
    }
    links = read.page("downloads/").xpath("//main//table//a/@href")
    assert {link.rpartition("/")[2] for link in links} == offered


def test_every_page_agrees_with_its_download(installation, clock):
    market = tangled_day.play(clock)
    read = Reader(market)
    for entry in SECTIONS["results"]:  # so that a new page cannot go unchecked
        globals()[f"check_{entry.label.lower()}"](read)
    assert {row["element_id"] for row in market.api(NORTH).get("~/result/grid/")["binding"]} == {"Overhead", "Cable"}


@pytest.mark.parametrize(
    ("value", "decimals", "shown"),
    [
        (0.125, 2, "0.13"),
        (2.675, 2, "2.68"),
        (-0.5, 0, "-1"),
        (2.5, 0, "3"),
        (-0.004, 2, "0.00"),
        (1234.5, None, "1,234.5"),
    ],
)
def test_a_figure_is_rounded_half_up(value, decimals, shown):
    assert figure(value, decimals) == shown


def test_a_day_that_was_opened_again_leads_to_its_new_auction(market, visit):
    closure.cancel_auction(OPERATOR, market.id, "A wrong set-up.")
    assert "It has no result" in visit().text("~/results/")
    open_auction(OPERATOR, DAY)
    assert "no result" not in visit().text("~/results/curves/")
    assert f"/days/{DAY}-2/results/curves/" in visit().page("~/results/curves/").xpath("//main//a/@href")
    assert f"opened again as auction {DAY}-2" in market.api()("GET", "~/result/").content.decode()


def test_after_a_reopening_the_result_is_said_to_be_withdrawn(installation, clock):
    market = QuickMarket(clock)
    market.deliver()
    market.close()
    closure.reopen_gate(OPERATOR, market.id, market.soon(), "A mistake.")
    assert "Publication 1 no longer stands" in Visitor(market, ALPHA).text("~/results/")
