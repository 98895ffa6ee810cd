"""Tables that are easy to read as something else."""

from datetime import date, datetime

import pytest

from tests.auction.formats.files import ORDERS_HEADER, read, refusal, workbook

ORDER = ORDERS_HEADER + "a,BE,1,buy,1,5\n"


def borders(table):
    return [(each["from"], each["to"], each["values"]) for each in read(table)["series"]]


@pytest.mark.parametrize("first", [ORDER, "from,to,period,capacity\nBE,NL,1,5\n", "period,BE>NL\n1,5\n"])
def test_a_table_above_another_is_not_taken_for_its_title(first):
    blocks = ORDERS_HEADER[:-1] + ",min_ratio\nb,BE,1,sell,1,5,1\n"
    assert "row 4: starts a second table, below that of row 1" in str(refusal(f"{first}\n{blocks}"))


def test_details_above_and_a_footnote_below_are_no_rows():
    found = read(
        "Zone,Date,Period\nBE,2026-01-15,1-24\nPeriod,1-24\nOrders,1\n" + ORDER + "\nExported by Jan at noon\n"
    )
    assert [order["id"] for order in found["orders"]] == ["a"]
    assert found["warnings"] == ["f1: left out row 8, 'Exported by Jan at noon'"]
    assert borders("Type;Day-ahead\nVersion;1\nPeriod;1-24\nRows;1\nperiod;BE>NL\n1;5") == [("BE", "NL", [5])]
    assert "is empty" in str(refusal(ORDER + "half a row\n"))


@pytest.mark.parametrize(
    "table",
    [
        "id,zone,date,Stunde,side,quantity,price\na,BE,2026-01-15,7,buy,1,5",
        "from,to,date,capacity\nBE,NL,2026-01-15,5",
        workbook(S=[["from", "to", "date", "capacity"], ["BE", "NL", datetime(2026, 1, 15), 5]]),
    ],
    ids=range(3),
)
def test_a_date_is_not_the_first_period(table):
    assert "lacks the column `period`" in str(refusal(table))


def test_a_date_leaves_a_flexible_order_free():
    found = read("id,zone,date,side,quantity,price,allowed_periods\na,BE,2026-01-15,buy,1,5,")
    assert (found["day"], "periods" in found["flexible_orders"][0]) == ("2026-01-15", False)


def test_a_date_column_may_hold_times():
    (found,) = read("date,BE>NL\n2026-01-15 00:00,5\n2026-01-15 01:00,6")["series"]
    assert (found["start"], found["values"]) == ("2026-01-14T23:00Z", [5, 6])


def test_a_column_for_each_quarter_of_a_dated_day():
    header, values = "from,to,date," + ",".join(map(str, range(1, 97))), ",5" * 96
    table = f"{header}\nBE,NL,2026-01-15{values}\n"
    assert [(each["minutes"], len(each["values"])) for each in read(table)["series"]] == [(15, 96)]
    assert "row 3, column 'date': differs" in str(refusal(f"{table}NL,BE,2026-01-16{values}"))
    assert "in its rows too" in str(refusal("from,to,start,1,2\nBE,NL,2026-01-15 10:00,5,6"))


def test_hours_of_the_clock_are_not_ranges_of_periods():
    table = "id,zone,{},side,quantity,price\na,BE,{},buy,1,5\n"
    found = read(table.format("hour", "00 - 01") + "b,BE,23-00,buy,1,5", day=date(2026, 1, 15))["orders"]
    assert [(order["period"], order.get("span", 1)) for order in found] == [(1, 1), (24, 1)]
    for heading, cell in (("hour", "8-9"), ("period", "08-09")):
        assert f"row 2, column '{heading}': '{cell}' is ambiguous" in str(refusal(table.format(heading, cell)))
    assert read(table.format("period", "8-9"))["orders"][0]["span"] == 2


def test_an_end_beside_a_period_number_is_the_last_period():
    found = read("block_id,zone,period,end,side,quantity,price\nb,BE,7,9,buy,1,5")
    assert found["blocks"][0]["quantities"] == dict.fromkeys("789", 1)


@pytest.mark.parametrize(
    ("table", "hour"),
    [
        ("Start (Europe/London),A>B\n2026-07-15 10:00,5", 9),
        ("Start (BST),A>B\n2026-07-15 10:00,5", 9),
        ("Start (UTC time),A>B\n2026-07-15 10:00,5", 10),
        ("Start (UTC+3),A>B\n2026-07-15 10:00,5", 7),
        ("Start (EET/EEST),A>B\n2026-07-15 10:00,5", 7),
        ("Start (dd/mm/yyyy hh:mm),A>B\n15/07/2026 10:00,5", 8),
        ("Date (UTC),Time,A>B\n2026-07-15,10:00,5", 10),
        ("start,Time zone,A>B\n2026-07-15 10:00,UTC,5", 10),
        ("All times in UTC\nstart,A>B\n2026-07-15 10:00,5", 10),
        ("Time zone:,Europe/Athens\nstart,A>B\n2026-07-15 10:00,5", 7),
        ("Exported at 09:12 UTC\nstart,A>B\n2026-07-15 10:00,5", 8),
    ],
)
def test_a_stated_time_zone_holds(table, hour):
    assert read(table)["series"][0]["start"] == f"2026-07-15T{hour:02}:00Z"


def test_an_unknown_time_zone_is_refused():
    assert "'Mars' is not a time zone" in str(refusal("start,tz,A>B\n2026-07-15 10:00,Mars,5"))


def test_a_column_of_other_units_is_refused():
    table = ORDERS_HEADER[:-1] + ",unit,currency\na,BE,1,buy,1000,5,{},{}"
    assert "column 'unit': is in 'kW'" in str(refusal(table.format("kW", "EUR")))
    assert "column 'currency': is in 'GBP'" in str(refusal(table.format("MW", "GBP")))
    assert "column 'unit': is in 'GW 2'" in str(refusal(table.format("GW 2", "EUR")))
    assert read(table.format("MW", "EUR"))["orders"][0]["quantity"] == 1000


def test_energy_over_several_quarters_is_ambiguous():
    table = "id,zone,period,side,quantity (MWh),price\na,BE,1-4,buy,10,5"
    assert "for each of the row's periods, or for all" in str(refusal(table, minutes=15))
    assert read(table, minutes=60)["orders"][0]["quantity"] == 10


def test_words_beside_a_border_are_no_part_of_a_zone():
    found = borders("period,ATC BE-NL,NL>BE NTC (MW),From FR to BE,Capacity_BE_FR\n1,1,2,3,4")
    assert found == [("BE", "NL", [1]), ("NL", "BE", [2]), ("FR", "BE", [3]), ("BE", "FR", [4])]
