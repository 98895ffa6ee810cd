import csv
import io
import json
import warnings
from datetime import UTC, date, datetime

import openpyxl
import pytest
from lxml import etree

from auction.formats.align.capacities import Border
from auction.formats.days import Day
from auction.formats.model import Header
from auction.formats.writers import exports, receiving
from auction.formats.writers.entsoe import Publisher
from auction.formats.writers.exports import Export
from auction.formats.writers.publications import TABLES, Market
from auction.formats.zones import EIC_CODES, ZoneNames
from ops.cli.main import main
from solver.result import Published
from tests.auction.formats.files import BE, NL, ORDERS_HEADER, as_files, document, period, read, refusal, series
from tests.auction.formats.schemas import assert_valid
from tests.shared import shared_path

NOW = datetime(2026, 1, 14, 12, tzinfo=UTC)
HOURS = {date(2026, 3, 29): 23, date(2026, 1, 15): 24, date(2025, 10, 26): 25}
DAYS = [Day.on(day, minutes) for day in HOURS for minutes in (15, 30, 60)]
FORMULAS = ["=1+1", "+1", "-1", "@A1", "=cmd|' /C x'!A0"]


def market(day, zones=("BE", "NL")):
    prices = [round(t * 47.77 - 500, 2) for t in range(day.periods)]
    flows = [(t % 5 - 2) * 1234.5 for t in range(day.periods)]
    positions = dict(zip(zones, (flows, [-flow for flow in flows]), strict=True))
    published = Published(prices=dict.fromkeys(zones, prices), net_positions_mw=positions, flows_mw={"x": flows})
    return Market(day, ZoneNames(dict.fromkeys(zones)), [Border("x", *zones)], published, published.prices)


@pytest.mark.parametrize("day", DAYS, ids=str)
def test_documents_follow_the_schema(day):
    for name in TABLES:
        assert_valid(market(day).document(name, Publisher(day, NOW)))


@pytest.mark.parametrize("status", ["preliminary", "rejected"])
def test_so_do_those_of_zones_without_a_code(status):
    odd = market(DAYS[0], ("A <very> long & winding zone 1", "A <very> long & winding zone 2"))
    for name in TABLES:
        assert_valid(odd.document(name, Publisher(DAYS[0], NOW, 3, status)))


@pytest.mark.parametrize("day", DAYS, ids=str)
def test_the_entsoe_client_parses_our_prices(day):
    from entsoe.parsers import parse_prices

    ours = market(day)
    ours.published.prices.pop("NL")
    with warnings.catch_warnings(action="ignore"):
        parsed = parse_prices(ours.document("prices", Publisher(day, NOW)).decode())[f"{day.minutes}min"]
    assert len(parsed) == HOURS[day.date] * 60 // day.minutes
    assert parsed.tolist() == ours.published.prices["BE"]
    assert list(parsed.index) == [day.start_of(number) for number in range(1, day.periods + 1)]


def test_our_documents_read_back():
    ours = market(DAYS[-1])
    flows = ours.published.flows_mw["x"]
    positions, exchanges = (read(ours.document(name, Publisher(ours.day, NOW)))["series"] for name in TABLES[1:3])
    assert [value for each in positions if each["zone"] == BE for value in each["values"]] == flows
    assert [(each["from"], each["to"]) for each in exchanges] == [(BE, NL), (NL, BE)]
    assert [there - back for there, back in zip(*(each["values"] for each in exchanges), strict=True)] == flows


def test_the_eic_codes_are_the_listed_ones():
    listed = {row["zone"]: row["eic"] for row in csv.DictReader(io.StringIO(shared_path("data/zones.csv").read_text()))}
    assert listed.items() <= EIC_CODES.items()


@pytest.mark.parametrize(
    "header", [Header(), Header("<&>" * 50, 7, "no type", None, "s" * 99, created="2026-02-30T00:00:00Z")]
)
def test_acknowledgements_follow_the_schema_whatever_was_received(header):
    assert_valid(receiving.accept(header, "tso", NOW, "Version 2", ["\x00" + "long " * 200]))
    assert_valid(receiving.reject(header, "tso", NOW, refusal(document(series(period({2: 1}))))))


def test_an_acknowledgement_names_the_document_and_its_faults():
    sent = document(series(period({2: 1})), series(period({1: "x"}), source=NL, sink=BE), revision=4)
    answer = receiving.reject(receiving.xml_header(as_files(sent)), "tso", NOW, refusal(sent))
    assert [reason["code"] for reason in read(answer)["reasons"]] == ["A02", "A49", "A42"]
    assert etree.fromstring(answer).findtext("{*}received_MarketDocument.revisionNumber") == "4"
    assert (receiving.xml_header(as_files("<broken")), receiving.xml_header(as_files("a,b"))) == (Header(), None)


def test_the_repeated_hour_keeps_its_offset():
    rows = json.loads(exports.write_json(market(DAYS[-1]).table("flows")))
    assert [row["start"] for row in rows[2:4]] == ["2025-10-26T02:00:00+02:00", "2025-10-26T02:00:00+01:00"]
    assert rows[0] == {
        "line": "x",
        "from": "BE",
        "to": "NL",
        "period": 1,
        "start": "2025-10-26T00:00:00+02:00",
        "flow_mw": -2469,
    }


def orders_csv(rows):
    return exports.write_csv(Export("orders", ORDERS_HEADER.strip().split(","), rows))


@pytest.mark.parametrize("separator", ",;\t")
def test_text_stays_text_whichever_separator_a_spreadsheet_splits_on(separator):
    texts = ["a;=1+1;", 'a;"=1', "a; @b", "a,=1", "a;'=1", "'=1", "=1;=2", "a;b", "l'eau"]
    rows = [(text, "BE", 1, "buy", 1, 2) for text in texts]
    assert [order["id"] for order in read(orders_csv(rows))["orders"]] == texts
    written = orders_csv([("x", text, 1, "buy", 1, 2) for text in [*texts, "a\t=1", "a\n=1"]]).decode()
    cells = [cell for row in csv.reader(io.StringIO(written), delimiter=separator) for cell in row]
    assert [cell for cell in cells if cell.lstrip(' "').startswith(tuple("=+-@"))] == []


def test_text_that_looks_like_a_formula_stays_text():
    table = Export(
        "orders", ORDERS_HEADER.strip().split(","), [(text, "BE", 1, "buy", 1e-5, -0.5) for text in FORMULAS]
    )
    as_csv, as_xlsx = exports.write_csv(table), exports.write_xlsx(table)
    assert as_csv.splitlines()[1] == b"'=1+1,BE,1,buy,0.00001,-0.5"
    assert all(line.startswith(b"'") for line in as_csv.splitlines()[1:])
    cells = openpyxl.load_workbook(io.BytesIO(as_xlsx)).active["A"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(text, "s") for text in FORMULAS]
    for data in (as_csv, as_xlsx):
        assert [order["id"] for order in read(data)["orders"]] == FORMULAS


def test_a_long_table_goes_on_in_another_sheet(monkeypatch):
    monkeypatch.setattr(exports, "SHEET_ROWS", 2)
    book = openpyxl.load_workbook(io.BytesIO(exports.write_xlsx(Export("t", ["n"], [[1], [2], [3]]))))
    assert [list(sheet.values) for sheet in book] == [[("n",), (1,), (2,)], [("n",), (3,)]]


def test_from_files_to_published_prices_on_the_command_line(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "orders.csv").write_text(ORDERS_HEADER + "a,BE,1,buy,10,50\nb,NL,1,sell,20,20\n")
    (tmp_path / "atc.xml").write_text(document(series(period({1: 4}), source=NL, sink=BE)))
    assert main(["convert", "orders.csv", "atc.xml", "-o", "case.json"]) == 0
    assert main(["solve", "case.json", "-o", "result.json"]) == 0
    export = ["export", "case.json", "result.json", "prices", "-o", "prices.xml"]
    assert (main(export), main([*export, "--day", "2026-01-15"])) == (2, 0)
    found = read((tmp_path / "prices.xml").read_bytes())["series"]
    assert [(each["zone"], each["values"][0]) for each in found] == [(BE, 50), (NL, 20)]


def test_zones_within_one_bidding_zone_keep_their_own_prices():
    prices = {"AMP": [1.0] * 24, "TBW": [2.0] * 24, "BE": [3.0] * 24}
    day = Day.on(date(2026, 1, 15))
    market = Market(day, ZoneNames(dict.fromkeys(prices)), [], Published(), prices)
    found = read(market.document("prices", Publisher(day, NOW)))["series"]
    assert [(each["zone"], each["values"][0]) for each in found] == [("AMP", 1), ("TBW", 2), (BE, 3)]


def test_export_notices_a_day_of_another_length_and_a_repeated_field(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "orders.csv").write_text(ORDERS_HEADER + "a,BE,24,buy,1,5\n")
    assert main(["convert", "orders.csv", "-o", "case.json"]) == 0
    assert main(["solve", "case.json", "-o", "result.json"]) == 0
    export = ["export", "case.json", "result.json", "prices", "--day", "2025-10-26"]
    assert main(export) == 0
    assert "the case covers 24 hours, and 2025-10-26 has 25" in capfd.readouterr().err
    result = tmp_path / "result.json"
    result.write_text(result.read_text().replace('"prices":{', '"prices":{"BE":[],', 1))
    assert (main(export), main(["verify", "case.json", "result.json"])) == (2, 2)
    assert "the field `prices.BE` is given twice" in capfd.readouterr().err
