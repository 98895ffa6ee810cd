"""A workbook is read as it is shown."""

import io
import zipfile

import openpyxl
import pytest
from openpyxl.styles import Font

from tests.auction.formats.files import ORDERS_HEADER, read, refusal, workbook, zipped

ROWS = [ORDERS_HEADER.strip().split(","), ["a", "BE", 1, "buy", 10, 50], ["b", "BE", 2, "buy", 20, 60]]


def edited(rows, edit):
    book = openpyxl.load_workbook(io.BytesIO(workbook(Bids=rows)))
    edit(book["Bids"])
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def rewritten(data, old, new):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in part for part in parts.values())
    return zipped({name: part.replace(old, new) for name, part in parts.items()})


def test_a_merged_cell_holds_in_all_that_it_covers():
    rows = [[*ROWS[0], "exclusive_group"], [*ROWS[1], "g"], ROWS[2]]
    found = read(edited(rows, lambda sheet: sheet.merge_cells("G2:G3")))["blocks"]
    assert [block["exclusive_group"] for block in found] == ["g", "g"]
    rows = [["from", "to", 1, 2, 3], ["A", "B", 5, None, 7]]
    assert read(edited(rows, lambda sheet: sheet.merge_cells("C2:D2")))["series"][0]["values"] == [5, 5, 7]


def test_a_formula_counts_only_once_it_was_calculated():
    zero = rewritten(workbook(S=[ROWS[0], [*ROWS[1][:5], "=1-1"]]), b"<v></v>", b"<v>0</v>")
    assert "cell F2: holds a formula that was never calculated" in str(refusal(zero))
    assert read(rewritten(zero, b'fullCalcOnLoad="1"', b""))["orders"][0]["price"] == 0


@pytest.mark.parametrize(("shown_as", "word"), [('"£"#,##0.00', "£"), ("#,##0 [$lei-418]", "lei"), ("0%", "%")])
def test_a_number_shown_in_another_unit_is_refused(shown_as, word):
    message = str(refusal(edited(ROWS, lambda sheet: setattr(sheet["F2"], "number_format", shown_as))))
    assert f"row 2, column 'price': is in '{word}'" in message


@pytest.mark.parametrize(
    "shown_as", ["#,##0.00\\ [$€-407]", '0.0 "EUR/MWh"', '_-* #,##0.00\\ "€"_-;\\-* #,##0.00', "[Red]0.00_);(0.00)"]
)
def test_a_number_shown_in_its_own_unit_is_read(shown_as):
    assert read(edited(ROWS, lambda sheet: setattr(sheet["F2"], "number_format", shown_as))) == read(
        workbook(Bids=ROWS)
    )


def test_a_letter_before_a_number_is_no_unit():
    assert read(edited(ROWS, lambda sheet: setattr(sheet["C2"], "number_format", '"P"00'))) == read(workbook(Bids=ROWS))


def test_a_share_shown_in_percent_is_not_divided_twice():
    rows = [[*ROWS[0], "min_ratio (%)"], [*ROWS[1], 0.5]]
    assert (
        read(edited(rows, lambda sheet: setattr(sheet["G2"], "number_format", "0%")))["blocks"][0]["min_ratio"] == 0.5
    )


def test_a_row_that_is_struck_through_does_not_trade():
    assert "row 3: is struck" in str(
        refusal(edited(ROWS, lambda sheet: setattr(sheet["A3"], "font", Font(strike=True))))
    )


def test_no_visible_sheet_is_passed_over_unheard():
    assert "sheet 'Mehr': has rows of numbers" in str(refusal(workbook(Bids=ROWS, Mehr=[list("uvwxyz"), ROWS[1]])))
    assert "sheet 'Info', row 1" in str(refusal(workbook(Bids=ROWS, Info=[["Currency", "RON"]])))
    assert "'Cancelled' changes" in str(refusal(workbook(Cancelled=ROWS)))
    assert read(workbook(**{"2026-01-16": ROWS}))["day"] == "2026-01-16"
