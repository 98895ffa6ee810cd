"""Four days in October 2031, worked out by hand from the test market, where N clears at 10 and S at 50.

Saturday the 25th is ordinary. Sunday has 25 hours. Monday has half hours, 300 MW of capacity from 08:00 to 20:00 (so
that both zones clear at 30), and no order in its last hour. Tuesday has no final result. On Wednesday, S is decoupled.
"""

import csv
from datetime import date

import pytest

from auction.domain.accounts.callers import PUBLIC, SYSTEM
from auction.domain.fallbacks.kinds import Decoupling
from auction.domain.results.tables import RESULT_TABLES
from auction.queries import reports
from auction.queries.reports import Asked, report_content
from auction.queries.results import result_tables
from auction.usecases.fallbacks import decoupling
from auction.usecases.gate import closure
from auction.usecases.intake import network, orders
from auction.web.console.widgets.tables import NOTHING
from ops.server.web.lanes import lane_for
from tests.auction.web.console.conftest import Visitor
from tests.market import ALPHA, AUDITOR, BETA, EXCHANGES, NORTH, OPERATOR, SETUP, TSOS, book, order
from tests.members import ACME, RIVAL, admit
from tests.quick_market import QuickMarket, market_after


@pytest.fixture
def market(installation, clock):
    def day(number, setup=SETUP):
        return QuickMarket(clock, setup, date(2031, 10, number))

    day(25).finish()
    day(26).finish()
    monday = day(27, SETUP | {"period_minutes": 30})
    wide = {"id": "N-S", "capacity_forward": [80] * 16 + [300] * 24 + [80] * 8, "capacity_backward": 0}
    for tso in TSOS:
        network.upload_network(tso, monday.id, {"lines": [wide]})
    for exchange in EXCHANGES:
        orders.submit_orders(exchange, monday.id, book(exchange.party, 46))
    orders.submit_orders(
        BETA, monday.id, {"orders": [order(f"more-{t}", "S", "buy", 20, 40, t) for t in range(17, 41)]}
    )
    monday.close()
    monday.confirm()
    tuesday = day(28)
    tuesday.deliver()
    tuesday.close()
    wednesday = day(29)
    wednesday.deliver()
    closure.close_gate(OPERATOR, wednesday.id, "All is in.")
    decoupling.decouple(OPERATOR, wednesday.id, Decoupling(zones=("S",)), "Its books are late.")
    for wednesday.id in ("2031-10-29", "2031-10-29-local-1"):
        if wednesday.state.stage == "open":
            closure.close_gate(OPERATOR, wednesday.id, "All is in.")
        wednesday.take_due_steps()
        wednesday.confirm()
    return monday


def rows(market, caller, path):
    response = market.api(caller)("GET", path)
    assert response.status_code == 200, response.content
    return list(csv.DictReader(response.content.decode().splitlines()))


def test_each_table_over_a_range_is_its_days_tables_for_each_reader(market):
    auctions = ["2031-10-25", "2031-10-26", "2031-10-27", "2031-10-29", "2031-10-29-local-1"]
    for caller in (PUBLIC, ALPHA, NORTH, AUDITOR):
        for name, table in RESULT_TABLES.items():
            if caller.role not in table.roles:
                assert market.api(caller)("GET", f"reports/{name}.csv").status_code in (401, 403)
                continue
            found = rows(market, caller, f"reports/{name}.csv")
            is_own = "public" not in table.roles and caller.party  # neither party is in the local auction
            expected = [
                {"day": auction[:10], "auction": auction} | row
                for auction in (auctions[:-1] if is_own else auctions)
                for row in rows(market, caller, f"auctions/{auction}/result/tables/{name}.csv")
            ]
            assert len(found) == len(expected), (caller, name)
            assert all(row.items() >= own.items() for row, own in zip(found, expected, strict=True)), (caller, name)
    assert market.api(ALPHA)("GET", "reports/fills.csv?party=beta").status_code == 403
    south = rows(market, PUBLIC, "reports/prices.csv?from=2031-10-26&to=2031-10-28&zone=S")
    assert len({row["start"] for row in south}) == len(south) == 25 + 48
    assert [south[-1][name] for name in ("period_minutes", "price_eur_mwh")] == ["30", ""]


def test_indices_convergence_and_a_tsos_view_weigh_by_time(market):
    monday = rows(market, PUBLIC, "reports/indices.csv?from=2031-10-27&to=2031-10-27&zone=S")[0]
    assert [monday[name] for name in ("base_eur_mwh", "peak_eur_mwh", "priced_hours")] == ["39.57", "30", "23"]
    month = rows(market, PUBLIC, "reports/monthly-indices.csv?zone=S")[0]
    assert (month["days"], month["peak_eur_mwh"]) == ("4", "40")  # Monday and Wednesday
    assert float(month["base_eur_mwh"]) == round((84 * 50 + 12 * 30) / 96, 2)
    assert float(month["bought_mwh"]) == 96 * 200 + 12 * 20
    pair = [row for row in rows(market, PUBLIC, "reports/convergence.csv") if row["zones"] == "N and S"]
    assert [(row["priced_hours"], row["equal_hours"]) for row in pair] == [
        ("24", "0"),
        ("25", "0"),
        ("23", "12"),
        ("24", "0"),
    ]
    text = Visitor(market, PUBLIC).text("/months/")
    assert "Final days4 of 31" in text and "One price in all zones12.5" in text and "S47.5040.0030.0050.0096" in text
    assert f"Tue 28{NOTHING * 2}No final result" in text and "Wed 2910.0050.00Decoupled" in text
    assert f"S{NOTHING}39.5730.0030.0050.00" in Visitor(market, PUBLIC).text("~/results/")

    (limit,) = rows(market, NORTH, "reports/most-binding.csv")
    assert list(limit.values()) == ["N-S", "N-S", "forward", "3", "60", "80", "40", "2400"]
    assert {row["party"] for row in rows(market, NORTH, "reports/network-income.csv")} == {"north"}
    assert f"Congestion income{60 * 3200 // 2:,}.00" in Visitor(market, NORTH).text("/congestion/")
    assert f"Congestion income{60 * 3200:,}.00" in Visitor(market, AUDITOR).text("/congestion/")


def test_a_trader_gets_its_own_fills_from_the_day_on_which_it_joined(installation, clock):
    market = market_after(1, clock)
    for trader in (ACME, RIVAL):
        admit(trader)
        orders.submit_orders(trader, market.id, {"orders": [order(trader.name, side="buy", price=90)]})
    market.deliver()
    market.close()
    market.confirm()
    assert [(row["day"], row["id"]) for row in rows(market, ACME, "reports/fills.csv")] == [(market.id, "ann")]
    assert {row["member"] for row in rows(market, ALPHA, "reports/fills.csv")} == {"", "acme", "rival"}
    positions = rows(market, ACME, "reports/positions.csv")
    assert sum(float(row["net_position_mw"]) for row in positions) == -10
    assert rows(market, ACME, "reports/storage.csv") == rows(market, ACME, "reports/paradoxically-rejected.csv") == []
    assert market.api(ACME)("GET", "reports/fills.csv?party=alpha/rival").status_code == 403


def test_one_zones_curves_are_read_alone_and_a_made_up_zone_builds_nothing(market, monkeypatch):
    whole = rows(market, AUDITOR, "reports/curves.csv")
    read = []
    curves_of = result_tables.curves_of
    monkeypatch.setattr(result_tables, "curves_of", lambda shown, zone: read.append(zone) or curves_of(shown, zone))
    assert rows(market, AUDITOR, "reports/curves.csv?zone=S") == [row for row in whole if row["zone"] == "S"]
    assert read == ["S"] * 4
    monkeypatch.setattr(reports, "stored_under", None)
    assert market.api()("GET", "reports/curves.xlsx?zone=X").status_code == 404


def test_a_download_has_limits_and_the_command_has_none(market, monkeypatch):
    api = market.api()
    monkeypatch.setattr(reports, "MAX_ROWS", {"csv": 100})
    assert "more than the 100 rows" in api("GET", "reports/prices.csv").json()["error"]["message"]
    monkeypatch.setattr(reports, "MAX_AUCTIONS", 4)
    assert "would cover 5 auctions" in api("GET", "reports/flows.json").json()["error"]["message"]
    assert report_content(SYSTEM, Asked("prices")).count(b"\n") == 1 + 2 * (24 + 25 + 48 + 24)
    for query, status in (
        ("zone=X", 404),
        ("from=2031-10-28&to=2031-10-28", 404),
        ("from=2032-01-01&to=2031-01-01", 400),
    ):
        assert api("GET", f"reports/curves.csv?{query}").status_code == status
    auditor = Visitor(market, AUDITOR)
    for path in (
        "/months/?month=0001-01",
        "/months/?month=May",
        "/congestion/?to=0001-01-01",
        "/congestion/?from=2020-01-01",
    ):
        assert auditor.get(path).status_code == 400
    assert "No day of this month" in auditor.text("/months/?month=2031-09")


def test_ranges_wait_with_the_downloads():
    for path in ("/api/v1/reports/prices.csv", "/api/v1/what-ifs/7/download/", "/congestion/"):
        assert lane_for("GET", path, is_member=True, is_bulky=False) == "downloads"
