import gzip
import json
from datetime import date, datetime

import pytest

from auction.formats.writers.templates import TEMPLATES, write_template
from tests.auction.formats.files import ORDERS_HEADER, read, refusal, workbook, zipped

CLEAN = ORDERS_HEADER + "Müller €,BE,1,buy,1234.56,3922\n007,BE,2,sell,10,-0.01\n"
EUROPEAN = "ID;Zone;Period;Side;Quantity;Price\nMüller €;BE;1;Buy;1 234,56;3.922,0\n007;BE;2;SELL;10;-0,01\n"
ORDERS = [
    {"id": "Müller €", "zone": "BE", "period": 1, "side": "buy", "quantity": 1234.56, "price": 3922},
    {"id": "007", "zone": "BE", "period": 2, "side": "sell", "quantity": 10, "price": -0.01},
]
SAVED = {
    "clean": CLEAN,
    "european": EUROPEAN,
    "tabs": EUROPEAN.replace(";", "\t"),
    "bom and crlf": EUROPEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "cr": CLEAN.replace("\n", "\r"),
    "latin": EUROPEAN.encode("cp1252"),
    "utf-16": EUROPEAN.encode("utf-16"),
    "utf-16 without a bom": EUROPEAN.encode("utf-16-be"),
    "narrow spaces and a true minus": EUROPEAN.replace("1 234", "1\u202f234").replace("-", "\u2212"),
    "title and empty rows": "Bids, by zone and price;;\n\n" + EUROPEAN.replace("\n", "\n;;;;;\n"),
    "title in brackets": "[Draft] bids\n" + CLEAN,
    "separator line": "sep=;\n" + EUROPEAN,
    "quoted thousands": CLEAN.replace("1234.56", '"1,234.56"').replace("3922", '"3,922"'),
    "units": CLEAN.replace("quantity", "Volume (MW)").replace("price", "Price [EUR/MWh]"),
    "totals": CLEAN + "Total,,,,1244.56,\n",
    "two spellings of a zone": CLEAN.replace("BE", "be", 1),
    "gzip": gzip.compress(EUROPEAN.encode("utf-16")),
    "zip": zipped({"orders.txt": CLEAN}),
    "json rows": json.dumps(ORDERS),
    "json as in a case": json.dumps({"orders": ORDERS}),
    "xlsx": workbook(
        Notes=[["Read me"]], Bids=[["Thursday"], [], list(ORDERS[0]), *(list(o.values()) for o in ORDERS)]
    ),
}


@pytest.mark.parametrize("name", SAVED)
def test_a_table_as_people_save_it_reads_like_a_clean_one(name):
    assert read(SAVED[name])["orders"] == ORDERS


def test_an_ambiguous_number_is_refused_until_there_is_a_clue():
    table = "id;zone;period;side;quantity;price\na;BE;1;buy;1,234;50\n"
    assert "row 2, column 'quantity': '1,234' is ambiguous" in str(refusal(table))
    assert read(table, decimal=".")["orders"][0]["quantity"] == 1234
    assert read(table + "b;BE;1;buy;5;0,5\n")["orders"][0]["quantity"] == 1.234
    assert read(table + "b;BE;1;buy;5;0.5\n")["orders"][0]["quantity"] == 1234
    assert read(ORDERS_HEADER + "a,BE,1,buy,1.234,50\n")["orders"][0]["quantity"] == 1.234


def period_at(start, **options):
    return read(f"id,zone,start,side,quantity,price\na,BE,{start},buy,1,1\n", **options)["orders"][0]["period"]


def test_start_times_around_the_changes_of_the_clocks():
    assert [period_at(f"2025-10-26T02:30+0{hours}:00", minutes=15) for hours in (2, 1)] == [11, 15]
    assert period_at("26.10.2025 23:00") == 25
    assert period_at("2026-03-29 03:00") == 3
    assert period_at("03:00", day=date(2025, 10, 26)) == 5
    assert period_at("2026-01-15 00:00", timezone="Europe/Lisbon") == 1


@pytest.mark.parametrize(
    ("start", "words"),
    [("2025-10-26 02:30", "clocks go back"), ("2026-03-29 02:30", "does not exist"), ("01/02/2026 10:00", "month")],
)
def test_an_ambiguous_time_is_refused(start, words):
    message = str(refusal(f"from,to,start,capacity\nBE,NL,{start},5\n"))
    assert "row 2, column 'start'" in message
    assert words in message


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("a,BE,1,buy,ten,5", "row 2, column 'quantity': 'ten' is not a number"),
        ("a,BE,1,buy,-1,5", "at least 0"),
        ("a,BE,1,buy,1,", "column 'price': is empty"),
        ("a,BE,1,buy,1,inf", "not a number"),
        ("a,BE,1,buy,1,$5", "not a number"),
        ("a,BE,0,buy,1,5", "count from 1"),
        ("a,BE,1.5,buy,1,5", "whole number"),
        ("a,BE,1,hold,1,5", "buy or sell"),
        ("a,BE,1,buy,1,5,5", "7 cells"),
        ('"a,BE,1,buy,1,5', "quote"),
        ("a,BE,1,buy,1,5\na,BE,2,buy,1,5", "duplicate id 'a'"),
        ("", "no rows"),
    ],
)
def test_a_faulty_row_is_named(rows, words):
    assert words in str(refusal(ORDERS_HEADER + rows))


def test_all_faults_are_listed_at_once():
    assert len(refusal(ORDERS_HEADER + "a,BE,1,buy,x,5\nb,BE,1,buy,1,y\nc,BE,1,hold,1,1").problems) == 3


def test_headers_that_would_change_the_meaning_are_refused():
    assert "is it `min_ratio`" in str(refusal(ORDERS_HEADER[:-1] + ",min_ration\na,BE,1,buy,1,5,0.5"))
    assert "'price_full': must be above" in str(refusal(ORDERS_HEADER[:-1] + ",price_full\na,BE,1,buy,1,5,6"))
    assert "use MW" in str(refusal(CLEAN.replace("quantity", "quantity (kW)")))
    assert "lacks the column `side`" in str(refusal("id,zone,period,quantity,price\na,BE,1,1,1"))
    assert "already used in f1" in str(refusal(CLEAN, CLEAN))


def test_a_formula_without_a_value_is_not_an_empty_cell():
    assert "cell B2" in str(refusal(workbook(S=[["period", "BE>NL"], [1, "=1+1"]])))


CAPACITIES = [("BE", "NL", [1200.5, -50]), ("NL", "BE", [900, 0])]


@pytest.mark.parametrize(
    "table",
    [
        "from,to,period,capacity\nBE,NL,2,-50\nNL,BE,1,900\nBE,NL,1,1200.5\nNL,BE,2,0",
        "from,to,period,capacity,capacity_backward\nBE,NL,1,1200.5,900\nBE,NL,2,-50,0",
        "Period;BE-NL;NL -> BE\n1;1.200,5;900\n2;-50;0\nTotal;1.150,5;900",
        "from,to,1,2\nBE,NL,1200.5,-50\nNL,BE,900,0",
        "MTU,BE>NL,NL>BE\n15.01.2026 00:00 - 15.01.2026 01:00,1200.5,900\n15.01.2026 01:00 - 15.01.2026 02:00,-50,0",
        workbook(
            S=[["start", "BE>NL", "NL>BE"], [datetime(2026, 1, 15), 1200.5, 900], [datetime(2026, 1, 15, 1), -50, 0]]
        ),
    ],
    ids=range(6),
)
def test_capacities_long_and_wide(table):
    assert [(each["from"], each["to"], each["values"]) for each in read(table)["series"]] == CAPACITIES


def test_short_names_of_zones_make_borders_too():
    found = read("period,A-B,B-A,DE-LU-FR\n1,1,2,3")
    assert "column 'DE-LU': is not understood" in str(refusal("period,A-B,DE-LU\n1,1,2"))
    assert [(each["from"], each["to"]) for each in found["series"]] == [("A", "B"), ("B", "A"), ("DE-LU", "FR")]


def test_an_hourly_border_among_borders_with_quarters():
    rows = [f"BE,NL,2026-01-15 {t // 4}:{t % 4 * 15:02},{t}\n" for t in range(96)]
    rows += [f"NL,BE,2026-01-15 {t}:00,{t}\n" for t in range(24)]
    found = read("from,to,start,capacity\n" + "".join(rows))["series"]
    assert [(each["minutes"], each["values"]) for each in found] == [(15, [*range(96)]), (60, [*range(24)])]


def test_an_empty_capacity_is_a_gap():
    found = read("period,BE>NL\n1,5\n2,\n3,7")
    assert [(each["start"], each["first_period"], each["values"]) for each in found["series"]] == [
        (None, 1, [5]),
        (None, 3, [7]),
    ]
    assert "row 3" in found["warnings"][0]


def test_jao_tables_keep_virtual_hubs_and_both_rows_of_an_equality():
    rows = ["Line ;NA;True;420;0,125;NA", "Spare;NA;False;9;1;", "ALEGrO;;True;0;;1", "ALEGrO;;True;0;;-1"]
    table = "DateTimeUtc;CneName;ContName;Presolved;Ram;Ptdf_BE;Ptdf_ALBE\n"
    found = read(table + "".join(f"2026-01-14 23:00:00;{row}\n" for row in rows))["constraints"]
    assert [(row["id"], row["start"], row["ram"], row["ptdf"]) for row in found] == [
        ("Line", "2026-01-14T23:00Z", 420, {"BE": 0.125}),
        ("ALEGrO", "2026-01-14T23:00Z", 0, {"ALBE": 1}),
        ("ALEGrO #2", "2026-01-14T23:00Z", 0, {"ALBE": -1}),
    ]


@pytest.mark.parametrize("name", TEMPLATES)
def test_a_template_reads_alike_as_csv_and_xlsx(name):
    csv, xlsx = (read(write_template(name, file_format)) for file_format in ("csv", "xlsx"))
    assert csv | {"sources": None} == xlsx | {"sources": None}
    assert csv["warnings"] == []


def test_every_type_of_order():
    names = ("curves", "merit-orders", "blocks", "flexible-orders", "complex-orders")
    found = read(*(write_template(name, "csv") for name in names))
    bids = {bid["id"]: bid for name in ("orders", "blocks", "flexible_orders", "complex_orders") for bid in found[name]}
    assert (bids["slope-1"]["price_full"], bids["span-1"]["span"], bids["pun-1"]["pun"]) == (60.5, 2, True)
    assert (bids["base"]["quantities"], bids["late"]["exclusive_group"]) == ({"1": 40, "2": 60}, "pump")
    assert (bids["top-up"]["parents"], bids["top-up"]["min_ratio"]) == (["base"], 0.5)
    assert (bids["first-two"]["periods"], "periods" in bids["any-time"]) == ([1, 2], False)
    assert [sub.get("scheduled_stop") for sub in bids["coal"]["orders"]] == [True, None]
    assert (bids["coal"]["ramp_up"], bids["gas"]["min_power"]) == (50, {"1": 30, "2": 30})


def test_the_rows_of_a_block_must_agree():
    table = "type,id,zone,period,side,quantity,price\nblock,b,BE,1-2,sell,5,30\nblock,b,,3,,6,{}\n"
    assert read(table.format(""))["blocks"][0]["quantities"] == {"1": 5, "2": 5, "3": 6}
    assert "differs from row 2" in str(refusal(table.format(31)))
