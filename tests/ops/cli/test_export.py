"""`noonbell export` gives every table that the platform does."""

import csv
import json

import openpyxl
import pytest

import solver
from auction.domain.results.tables import RESULT_TABLES
from ops.cli.main import main
from tests.market import ALPHA, AUDITOR, DAY
from tests.solver.known import CASES


def rows_of(text):
    return sorted(csv.reader(text.splitlines()))


@pytest.fixture
def export(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *words: main(["export", "case.json", "result.json", *words])


def solve_example(name, folder):
    (folder / "case.json").write_bytes((CASES / "examples" / f"{name}.json").read_bytes())
    solver.write_result(solver.solve(folder / "case.json"), folder / "result.json")


def test_a_sealed_case_gives_the_platforms_own_tables(market, export, tmp_path):
    store = {"id": "battery", "zone": "N", "energy": 10, "charge": 5, "discharge": 5}
    market.deliver()
    assert market.api(ALPHA)("POST", "~/orders/", {"storage_orders": [store]}).status_code == 201
    market.close()
    market.confirm()
    api = market.api(AUDITOR)
    for name, path in (("case.json", "~/case/"), ("result.json", "~/runs/1/result/")):
        (tmp_path / name).write_bytes(api("GET", path).getvalue())
    for table in RESULT_TABLES:
        assert export(table, "--day", str(DAY), "-o", "table.csv") == 0
        expected = api("GET", f"~/result/tables/{table}.csv/").getvalue().decode()
        assert rows_of((tmp_path / "table.csv").read_text()) == rows_of(expected), table


def test_a_plain_case_is_one_book_and_keeps_its_ids(export, tmp_path):
    solve_example("4-pun-above-zone", tmp_path)
    assert export("fills", "-o", "fills.json") == 0
    fills = json.loads((tmp_path / "fills.json").read_text())
    result = solver.read_result(tmp_path / "result.json")
    assert {(one["exchange"], one["id"]) for one in fills} == {("", name) for name in result.orders_mw}
    assert any(one["price_eur_mwh"] == result.pun_prices[0] != one["zone_price_eur_mwh"] for one in fills)
    assert (tmp_path / "fills.json").stat().st_mode & 0o077 == 0


def test_all_is_a_workbook_and_only_some_tables_are_xml(export, tmp_path, capsys):
    solve_example("6-hybrid", tmp_path)
    assert export("all", "-o", "all.xlsx") == 0
    workbook = openpyxl.load_workbook(tmp_path / "all.xlsx")
    assert workbook.sheetnames == [name for name in RESULT_TABLES if name != "curves"]
    assert workbook["shadow-prices"].max_row > 1
    assert (export("all"), export("fills", "-o", "fills.xml")) == (2, 2)
    assert "has no XML form" in capsys.readouterr().err
