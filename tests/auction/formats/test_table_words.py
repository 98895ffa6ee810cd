"""Every word around a table's numbers is understood, known to be harmless, or refused."""

import random
import string
from datetime import date

import pytest

from auction.formats.faults import FileError
from tests.auction.formats.files import ORDERS_HEADER, as_files, read, read_files, refusal

ORDER = ORDERS_HEADER + "a,BE,1,buy,10,50\n"
CAPACITY = "period,BE>NL\n1,5\n"
DOMAIN = "id,period,ram,ptdf_BE\nc,1,5,0.1\n"


def with_column(table, heading, cell):
    header, row = table.splitlines()
    return f"{header},{heading}\n{row},{cell}\n"


def meaning(*contents, **options):
    return read(*contents, **options) | {"warnings": None}


@pytest.mark.parametrize(
    ("table", "word"),
    [
        *((ORDER.replace("price", f"Price ({unit})"), unit) for unit in ("zł/MWh", "EUR/kWh", "ct/kWh", "kEUR", "MW")),
        *((ORDER.replace("quantity", f"Volume [{unit}]"), unit) for unit in ("lots", "%", "0.1 MW", "EUR")),
        *((ORDER.replace("50", cell), word) for cell, word in (("50 MW", "MW"), ("50 lei", "lei"), ("50%", "%"))),
        (ORDER.replace("10", "€10"), "€"),
        (ORDER.replace("10", "10 MWh"), "MWh"),
        (ORDER.replace("side", "side (counterparty)"), "counterparty"),
        (ORDER.replace("period", "hour (ending)"), "ending"),
        (ORDER.replace("period", "hour (UTC)"), "UTC"),
        (ORDER.replace("\n", "\n,,,,kW,EUR/MWh\n", 1), "kW"),
        (ORDER.replace("\n", "\n,,,,MW,lei/MWh\n", 1), "lei"),
        *((with_column(ORDER, name, "x"), name) for name in ("all_or_none", "valid until", "Währung", "price note 2x")),
        (with_column(ORDER, "status", "draft"), "draft"),
        (with_column(ORDER, "market", "IDA1"), "IDA1"),
        (with_column(ORDER, "hour", "2"), "does not hold period 1"),
        (with_column(CAPACITY, "direction", "import"), "direction"),
        (with_column(CAPACITY, "type", "AAC"), "AAC"),
        (with_column(CAPACITY, "status", "cancelled"), "cancelled"),
        *((with_column(CAPACITY, name, "1"), name) for name in ("NL>BE import", "flow_NL_BE", "NL<>FR", "Day-ahead")),
        (with_column(CAPACITY, "NL-BE (import) [MW]", "1"), "import"),
        *((CAPACITY.replace("NL", f"NL ({unit})"), unit) for unit in ("MWh", "EUR/MWh", "%", "MVA")),
        (",Import\n" + CAPACITY, "Import"),
        (DOMAIN.replace("ram", "RAM [A]"), "'A'"),
        (with_column(DOMAIN, "sense", ">="), "sense"),
        (with_column(DOMAIN, "direction", "both"), "both"),
        (with_column(DOMAIN, "PTDF", "0.1"), "PTDF"),
        (ORDER + "\nAll prices are in GBP\n", "GBP"),
        (ORDER + "#b,BE,1,buy,5,5\n", "commented out"),
        (ORDER + "# volumes in kW\n", "kW"),
    ],
)
def test_what_may_change_a_row_is_refused(table, word):
    assert word in str(refusal(table))


@pytest.mark.parametrize(
    ("title", "word"),
    [
        ("Prices in Kč/MWh", "Kč"),
        ("Order book (NOK)", "NOK"),
        ("Currency: XYZ", "XYZ"),
        ("Unit,lots", "lots"),
        ("Volume (lots)", "lots"),
        ("Valuta,XYZ", "XYZ"),
        ("Gebote für den 16. Oktober 2026", "Oktober"),
        ("Volumes in therms", "therms"),
        ("Cancelled orders", "Cancelled"),
        ("Status,draft", "draft"),
        ("Intraday auction 2", "Intraday"),
        ("Market,futures", "futures"),
        ("Resolution,5 min", "5 min"),
        ("Scale,1000", "Scale"),
        ("Type,block", "block"),
        ("Min ratio,0.5", "min_ratio"),
        ("Time zone,Mars", "Mars"),
        ("Delivery day,01/02/2026", "ambiguous"),
        ("Orders 2026-01-15 to 2026-01-16", "no date"),
    ],
)
def test_a_title_that_changes_the_rows_is_refused(title, word):
    assert word in str(refusal(f"{title}\n{ORDER}"))


@pytest.mark.parametrize(
    "table",
    [
        *(
            f"{title}\n{ORDER}"
            for title in (
                "Day-ahead orders (MW; EUR/MWh)",
                "Prices in € per MWh",
                "# Exported: 2026-01-14 09:12 UTC",
                "Portfolio,P1,Trader,Night desk",
                "Currency,EUR",
                "Market,Day-ahead",
                "Status,final",
                "Orders in BE",
                "Market 1 marginal bids, 2 decks",
            )
        ),
        *(with_column(ORDER, name, "x 1") for name in ("Remarks", "Portfolio ID", "createdAt", "Plant name", "Notes")),
        with_column(ORDER, "anything", ""),
        with_column(ORDER, "State", "Active"),
        with_column(ORDER, "market", "DA"),
        with_column(ORDER, "hour", "1"),
        ORDER.replace("10,50", "10 MW,€50"),
        ORDER.replace("\n", "\n-,-,-,-,MW,€/MWh\n", 1),
        ",id,zone,period,side,quantity,price\n0,a,BE,1,buy,10,50\n",
    ],
)
def test_what_is_harmless_changes_nothing(table):
    assert meaning(table) == meaning(ORDER)


@pytest.mark.parametrize(
    "title",
    [
        "Bids for 16 January 2026",
        "Date: 16.01.2026",
        "Friday 16 January",
        "January 16, 2026",
        "16. Januar 2026",
        "Created 2026-01-15 for delivery on 2026-01-16",
        "Day,20260116",
    ],
)
def test_a_day_in_a_title_counts(title):
    assert read(f"{title}\n{ORDER}", day=date(2026, 1, 20))["day"] == "2026-01-16"
    assert read(f"{title}\ntime,A>B\n10:00,5", day=date(2026, 1, 20))["series"][0]["start"] == "2026-01-16T09:00Z"
    dated = f"{title}\n" + with_column(ORDER, "date", "2026-01-17")
    assert "the rows are for 2026-01-17" in str(refusal(dated, day=date(2026, 1, 17)))


@pytest.mark.parametrize(
    ("table", "minutes"),
    [
        ("Resolution,PT15M\n" + ORDER, 15),
        ("Half-hourly bids\n" + ORDER, 30),
        ("Hourly orders\n" + ORDER, 60),
        (ORDER.replace("period", "Period (15 min)"), 15),
        (ORDER.replace(",1,", ",H1,"), 60),
        (ORDER.replace(",1,", ",Q1,"), 15),
    ],
)
def test_a_resolution_in_a_title_a_heading_or_a_label_counts(table, minutes):
    assert read(table, minutes=30)["minutes"] == minutes


def test_energy_counts_wherever_it_is_stated():
    for table in ("Volumes in MWh\n" + ORDER, with_column(ORDER, "unit", "MWh")):
        assert read_files(as_files(table))[0].in_mwh
    assert "in MW and in MWh" in str(refusal("Volumes in MWh\n" + ORDER.replace("quantity", "quantity (MW)")))


def test_a_hub_in_brackets_and_a_factor_in_percent():
    assert read(with_column(DOMAIN, "PTDF (DE) [%]", "25"))["constraints"][0]["ptdf"] == {"BE": 0.1, "DE": 0.25}


def test_cancelled_and_empty_orders_are_withdrawn():
    rows = ["order,a,BE,1,buy,1,5,", "order,b,,,,,,Cancelled", "order,c,BE,1,buy,0,,active"]
    rows += ["block,d,BE,1-2,buy,0,5,", "block,e,BE,1,buy,0,5,", "block,e,BE,2,buy,3,5,"]
    table = "type,id,zone,period,side,quantity,price,status\n" + "\n".join(rows)
    found = read(table)
    assert [bid["id"] for bid in found["orders"] + found["blocks"]] == ["a", "e"]
    assert found["withdrawn"] == ["b", "c", "d"]
    assert read("id,status\na,cancelled")["withdrawn"] == ["a"]
    assert "both live and cancelled" in str(refusal(table + "\nblock,e,BE,3,buy,3,5,cancelled"))


# Each word between braces bears on what the rows mean.
GOOD = [
    "Currency;{EUR}\nVolumes in {MWh}\nResolution;{PT15M}\nStatus;{final}\n"
    "{id};{zone};{period};{side};{quantity};{price} [{EUR}/{MWh}];{status};{market}\n"
    "a;BE;1;{buy};10;50;{active};{DA}\nb;BE;2;{sell};10;40 {EUR};{cancelled};DA\n",
    "{type},id,zone,{date},{hour},side,quantity,price,{min_ratio} ({%}),{parents},{exclusive_group},{unit}\n"
    "{block},a,BE,2026-01-15,1,sell,5,9,50,,g,{MWh}\nblock,b,BE,2026-01-15,2,sell,5,9,100,a,,MWh\n",
    "id,zone,period,side,quantity,price,{fixed_term},{ramp_up},{scheduled_stop}\n,,,,{MW},{EUR},{EUR},{MW/h},\n"
    "a,BE,1,sell,5,9,100,3,{yes}\n",
    "Times in {UTC}\n{start},{end},{from},{to},{capacity} ({MW}),{capacity_backward},{type}\n"
    "2026-01-15 10:00,2026-01-15 12:00,BE,NL,5,6,{NTC}\n",
    "{MTU} ({EET}),{ATC} BE-NL [{MW}],NL>BE ({MW})\n2026-01-15 10:00,5,{n/e}\n2026-01-15 11:00 {UTC},5,6\n",
    "{dateTimeUtc},{cneName},{contName},{direction},{presolved},{ram} ({MW}),{ptdf}_BE,{ptdf}_NL ({%})\n"
    "2026-01-14 23:00,x,y,{DIRECT},{true},5,0.1,20\n2026-01-14 23:00,z,y,DIRECT,{false},9,0.1,20\n",
]


@pytest.mark.parametrize("good", GOOD, ids=range(len(GOOD)))
def test_an_unknown_word_never_changes_a_reading_unrefused(good):
    def understood(parts):
        (reading,) = read_files(as_files("".join(parts)))
        return vars(reading) | {"warnings": None}

    rng = random.Random(good)
    parts = good.replace("}", "{").split("{")
    expected = understood(parts)
    for index in range(1, len(parts), 2):
        word = parts[index]
        for _ in range(4):
            unknown = "".join(rng.choices(string.ascii_lowercase, k=rng.randint(4, 8)))
            spelt = rng.choice((str.lower, str.upper, str.title))(unknown)
            for other in (spelt, f"{word}{spelt}", f"{spelt} {word}", f"{word} ({spelt})"):
                try:
                    found = understood([*parts[:index], other, *parts[index + 1 :]])
                except FileError:
                    continue
                assert found == expected, f"{word} as {other}"
