"""A result's tables through the API, each limited to what its reader may see."""

import csv
import io
from datetime import date

import openpyxl
import pytest

from auction.domain.accounts.callers import PUBLIC
from auction.queries.results import downloads
from auction.usecases.intake import network, orders
from tests.auction.formats.files import read
from tests.auction.formats.schemas import assert_valid
from tests.market import ALPHA, AUDITOR, BETA, EXCHANGES, NORTH, SETUP, Market, book, order

OPEN_TABLES = {"prices", "net-positions", "flows", "exchanges", "volumes", "pun-prices", "curves"}
OF_EXCHANGES = {"fills", "positions", "storage", "paradoxically-rejected"}
OF_TSOS = {"congestion", "constraints", "shadow-prices", "region-income", "long-term-flows"}
EVERY_TABLE = OPEN_TABLES | OF_EXCHANGES | OF_TSOS | {"surplus", "curtailment", "incumbents"}


def get(market, caller, name):
    return market.api(caller)("GET", f"~/result/tables/{name}")


def test_each_role_gets_its_tables_and_no_other(market, monkeypatch):
    market.finish()
    allowed = {
        PUBLIC: OPEN_TABLES,
        ALPHA: OPEN_TABLES | OF_EXCHANGES,
        NORTH: OPEN_TABLES | OF_TSOS,
        AUDITOR: EVERY_TABLE,
    }
    for caller, names in allowed.items():
        assert {offer["name"] for offer in market.api(caller).get("~/result/tables/")["results"]} == names | {"all"}
        statuses = {name: get(market, caller, f"{name}.csv").status_code for name in EVERY_TABLE}
        assert statuses == {name: 200 if name in names else 403 for name in EVERY_TABLE}
        assert set(openpyxl.load_workbook(io.BytesIO(get(market, caller, "all.xlsx").content)).sheetnames) == names - {
            "curves"
        }
    for name in (*(f"{name}.csv?party=beta" for name in OF_EXCHANGES), "all.xlsx?party=beta"):
        assert get(market, ALPHA, name).status_code == 403
    assert [get(market, ALPHA, name).status_code for name in ("fills.xml", "lost.csv", "curves.csv?zone=X")] == [
        404
    ] * 3
    monkeypatch.setattr(downloads, "MAX_PUBLIC_XLSX_ROWS", -1)  # this market is too thin for any public row
    assert [get(market, caller, "curves.xlsx").status_code for caller in (PUBLIC, ALPHA)] == [400, 200]


def test_the_three_formats_agree_with_the_answer_worked_by_hand(market):
    market.deliver()
    block = {"id": "=big", "zone": "N", "side": "buy", "price": 20, "quantities": {"1": 150}}
    orders.submit_orders(BETA, market.id, {"blocks": [block], "orders": [order("@x", "S", "buy", 5, 99)]})
    market.close()
    first = {"period": 1, "start": "2031-06-10T00:00:00+02:00"}
    assert get(market, NORTH, "congestion.json").json()[0] == first | {
        "line": "N-S",
        "flow_mw": 80,
        "congestion_price_eur_mwh": 40,
        "congestion_income_eur": 3200,
    }
    assert get(market, ALPHA, "positions.json").json()[0] == first | {
        "exchange": "alpha",
        "zone": "N",
        "net_position_mw": 80,
    }
    assert {row["exchange"] for row in get(market, ALPHA, "fills.json").json()} == {"alpha"}
    assert get(market, ALPHA, "paradoxically-rejected.json").json() == []
    assert (
        get(market, BETA, "paradoxically-rejected.csv").content.splitlines()[1]
        == b"beta,'=big,block,10,paradoxically_rejected"
    )
    for name in sorted(EVERY_TABLE):
        rows = get(market, AUDITOR, f"{name}.json").json()
        header, *cells = openpyxl.load_workbook(io.BytesIO(get(market, AUDITOR, f"{name}.xlsx").content)).active.values
        assert [dict(zip(header, row, strict=True)) for row in cells] == [pytest.approx(row) for row in rows]
        assert len(list(csv.DictReader(io.StringIO(get(market, AUDITOR, f"{name}.csv").content.decode())))) == len(rows)


def test_nothing_is_shown_before_its_stage_and_the_final_document_is_a_later_revision(market):
    market.deliver()
    assert get(market, AUDITOR, "prices.csv").status_code == 404
    market.close()
    assert get(market, PUBLIC, "prices.xml").status_code == 404
    preliminary = get(market, ALPHA, "prices.xml")
    assert "2031-06-10-prices-preliminary.xml" in preliminary["Content-Disposition"]
    market.confirm()
    both = read(get(market, PUBLIC, "prices.xml").content, preliminary.content)
    assert [source["document"]["revision"] for source in both["sources"]] == [2]
    assert [(each["zone"], each["values"]) for each in both["series"]] == [
        (zone["eic"], [price] * 24) for zone, price in zip(SETUP["zones"], (10, 50), strict=True)
    ]


def test_the_long_day_with_a_flow_based_region(installation, clock):
    market = Market(clock, SETUP | {"lines": [], "flow_based": [{"id": "r", "zones": ["N", "S"]}]}, date(2031, 10, 26))
    rows = [{"id": "c", "period": t, "ram": 40, "ptdf": {"N": 0.5}} for t in range(1, 26)]
    network.upload_network(NORTH, market.id, {"flow_based": [{"id": "r", "constraints": rows}]})
    for exchange in EXCHANGES:
        orders.submit_orders(exchange, market.id, book(exchange.party, 25))
    market.close()
    binding = get(market, NORTH, "shadow-prices.json").json()
    assert [(row["start"][11:], row["shadow_price_eur_mwh"]) for row in binding[2:4]] == [
        ("02:00:00+02:00", pytest.approx(80)),
        ("02:00:00+01:00", pytest.approx(80)),
    ]
    assert [row["congestion_income_eur"] for row in get(market, NORTH, "region-income.json").json()] == [3200] * 25
    assert [each["values"] for each in read(get(market, NORTH, "net-positions.xml").content)["series"]] == [
        [80] * 25,
        [-80] * 25,
    ]
    assert "no lines" in get(market, NORTH, "flows.xml").json()["error"]["message"]
    for name in ("prices", "net-positions"):
        assert_valid(get(market, NORTH, f"{name}.xml").content)
