"""What is harmless around a table is passed over, and what only looks so is refused."""

import json
from datetime import date

import pytest

from auction.formats.conversion import Frame, build_case
from auction.formats.faults import FileError
from auction.formats.model import File
from auction.formats.options import Options
from auction.formats.reading import read_files
from tests.auction.formats.files import ORDERS_HEADER, as_files, cab, det, read, refusal

ROW = "a,BE,1,buy,10,50\n"
ORDERS = [{"id": "a", "zone": "BE", "period": 1, "side": "buy", "quantity": 10, "price": 50}]
DOMAIN = "id,period,ram,ptdf_BE,ptdf_NL\n"


def with_column(heading, cell):
    return f"{ORDERS_HEADER.strip()},{heading}\n{ROW.strip()},{cell}\n"


@pytest.mark.parametrize(
    "text",
    [
        "Report generated 2026-01-14 09:30\n" + ORDERS_HEADER + ROW,
        "Last update: 2026-01-14 09:00 UTC\nStand: 14.01.2026\nRun date: 2026-01-14\n" + ORDERS_HEADER + ROW,
        "From: Desk\nMarket: EPEX SPOT\nYear: 2026\nValues in bold are new, excl. VAT\n" + ORDERS_HEADER + ROW,
        ORDERS_HEADER + ROW + "Source: ETRM\n1 row(s) exported\nPage 1 of 1\nEnd of report\n",
        "id,zone,period (from 1),side (buy or sell),QuantityMW,Price in EUR per MWh\n" + ROW,
        with_column("Timestamp", "2026-01-14T09:31:22Z"),
        with_column("Product", "Day-ahead"),
        with_column("Balancing group,Fuel type,Submission time", "11X,gas,09:31"),
    ],
)
def test_harmless_surroundings_change_nothing(text):
    found = read(text)
    assert (found["orders"], found["day"]) == (ORDERS, None)


@pytest.mark.parametrize(
    ("text", "word"),
    [
        *(
            (f"{title}\n{ORDERS_HEADER}{ROW}", "row 1")
            for title in ("Prices include 21% VAT", "inkl. MwSt.", "in TEUR")
        ),
        *((f"{title}\n{ORDERS_HEADER}{ROW}", "row 1") for title in ("Superseded", "Periods count from 0", "Scale:10")),
        (with_column("comment", "Cancelled"), "`status`"),
        (with_column("product", "IDA1"), "day-ahead"),
        ("period,BE-NL,Off-Peak\n1,5,7\n", "Off-Peak"),
        (DOMAIN + "c,1,5,0.1,\nd,1,5,0.1,0.2\n", "row 2, column 'ptdf_NL': has no PTDF"),
        ("cneName,period,ram,ptdf_BE,ptdf_NL\nc,1,5,0.1,0.2\nd,1,5,0.1", "row 3: ends before its last PTDF"),
    ],
)
def test_what_may_change_the_rows_is_refused(text, word):
    assert word in str(refusal(text))


def test_a_null_of_jao_is_a_hub_that_the_constraint_does_not_concern():
    row = {"dateTimeUtc": "2026-01-14T23:00:00Z", "cneName": "c", "ram": 5, "ptdf_BE": 1}
    found = read(json.dumps([row | {"ptdf_NL": None}, row | {"ptdf_NL": 0.5}]))
    assert [row["ptdf"] for row in found["constraints"]] == [{"BE": 1}, {"BE": 1, "NL": 0.5}]


def test_a_hub_without_orders_or_a_line_is_not_held_at_zero_unasked():
    with pytest.raises(FileError, match="hub 'NL': has PTDFs, but neither orders nor a line"):
        build_case(as_files(ORDERS_HEADER + ROW, DOMAIN + "c,1,5,0.1,0.2\n"), Options(), Frame())


def test_an_omie_book_that_is_named_for_another_day_is_refused():
    files = [File("CAB_20250621.1", cab(1).encode()), File("DET_20250621.1", det(1, 1).encode())]
    with pytest.raises(FileError, match="is named for 2025-06-21, not 2025-06-22"):
        read_files(files, Options(day=date(2025, 6, 22)))
