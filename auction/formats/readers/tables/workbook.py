"""The sheets of an xlsx workbook. It is measured and searched for entities before openpyxl sees it."""

import io
import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, time, timedelta
from decimal import Decimal
from typing import Any

from auction.formats.faults import FileError
from auction.formats.intake import limits
from auction.formats.intake.containers import members
from auction.formats.intake.limits import Budget
from auction.formats.intake.text import label
from auction.formats.model import File
from auction.formats.readers.entsoe.tree import count_elements, refuse_entities
from auction.formats.readers.tables.sheet import Cell, Row, Sheet
from auction.formats.units import EUR, EUR_PER_MWH, MW, PERCENT, unit_of
from auction.formats.wording import shown

FORMULA = rb'<(?:\w+:)?c r="([A-Z]{1,3}\d{1,7})"%b[^>]{0,99}><(?:\w+:)?f\b[^>]*+>(?:[^<]*+</(?:\w+:)?f>)?'
WITHOUT_VALUE = re.compile(FORMULA % rb'(?![^>]{0,99}t="str")' + rb"(?:<(?:\w+:)?v ?/>|<v></v>)?</(?:\w+:)?c>")
# A program that cannot calculate stores 0, and asks for a calculation when the workbook is opened.
WITH_ZERO = re.compile(FORMULA % b"" + rb"<(?:\w+:)?v>0?</")
ASKS_FOR_CALCULATION = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})"')
SHOWN_UNIT = re.compile(r'"([^"]*)"|\[\$([^]-]*)[^]]*\]|\[[^]]*\]|[_*].|\\(.)|([$£€%])')
SHARED_STRING = re.compile(rb"[<:]si[\s/>]")
STYLES = "xl/styles.xml"  # openpyxl looks nowhere else
MAX_SHEETS = 100


def workbook_sheets(
    file: File, budget: Budget, notes: list[str], currency: str
) -> Iterator[tuple[Sheet, str, list[Row]]]:
    """Each visible sheet, with its title and its rows."""
    import openpyxl  # slow to import, and only workbooks need it

    merged = _examine(file, budget)
    with _damage(file.name):
        book = openpyxl.load_workbook(io.BytesIO(file.data), read_only=True, data_only=True, keep_links=False)
    for sheet in book.worksheets:
        name = f"{file.name}, sheet {shown(label(sheet.title))}"
        if sheet.sheet_state == "visible":
            rows = _rows(sheet, name, budget, currency)
            _fill_merged(rows, merged.get(sheet._worksheet_path, []), name, budget)  # type: ignore[attr-defined]
            yield Sheet(name, iter(rows)), sheet.title, rows
        else:
            notes.append(f"{name}: left out, as it is hidden")


def _examine(file: File, budget: Budget) -> dict[str, list[bytes]]:
    """Returns each part's merged ranges, which openpyxl leaves out when it reads row by row."""
    cells = elements = 0
    merged = {}
    asks_for_calculation = False
    zero = None
    for member in members(file, budget):
        data = member.data.replace(b"\x00", b"")  # so that UTF-16 hides nothing
        own_elements = count_elements(data)
        elements += own_elements
        excess = _excess(File(member.name, data), own_elements, elements, len(file.data))
        if excess:
            raise FileError.at(file.name, f"{excess}; copy the values into a new workbook, or use CSV")
        refuse_entities(File(file.name, data))
        if len(re.findall(rb"[<:]sheet\s", data[: 2**24])) > MAX_SHEETS:
            raise FileError.at(file.name, f"has more than the limit of {MAX_SHEETS} sheets")
        budget.spend_rows(data.count(b"<row"), file.name)
        cells += data.count(b"</c>") + data.count(b":c>")
        if cells > limits.MAX_WORKBOOK_CELLS:
            raise FileError.at(file.name, f"has more than the limit of {limits.MAX_WORKBOOK_CELLS:,} cells; use CSV")
        budget.spend_cells(own_elements, file.name)
        merged[member.name] = MERGED.findall(data)
        asks_for_calculation |= bool(ASKS_FOR_CALCULATION.search(data))
        has_formulas = b"</f>" in data or b":f>" in data
        zero = zero or (has_formulas and WITH_ZERO.search(data))
        if formula := (has_formulas and WITHOUT_VALUE.search(data)) or (asks_for_calculation and zero):
            cause = "holds a formula that was never calculated; recalculate and save the workbook, or enter the value"
            raise FileError.at(f"{file.name}, cell {formula[1].decode()}", cause)
    return merged


def _excess(part: File, own_elements: int, all_elements: int, packed_bytes: int) -> str | None:
    """Styles and shared strings are all read before the first cell, so they have limits of their own."""
    max_elements = limits.MAX_STYLE_ELEMENTS + limits.MAX_ELEMENTS_PER_PACKED_BYTE * packed_bytes
    if part.name == STYLES and own_elements > limits.MAX_STYLE_ELEMENTS:
        return f"has more than the limit of {limits.MAX_STYLE_ELEMENTS:,} elements of style"
    if all_elements > max_elements:
        return f"unpacks to more than the limit of {max_elements:,} XML elements for its size"
    strings = SHARED_STRING.finditer(part.data) if own_elements > limits.MAX_SHARED_STRINGS else ()
    if sum(1 for _ in strings) > limits.MAX_SHARED_STRINGS:
        return f"has more than the limit of {limits.MAX_SHARED_STRINGS:,} shared strings"
    return None


@contextmanager
def _damage(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except FileError:
        raise
    except Exception as error:  # openpyxl has no error of its own for a malformed part
        raise FileError.at(name, f"is not a readable xlsx workbook: {shown(error)}") from None


def _rows(sheet: Any, name: str, budget: Budget, currency: str) -> list[Row]:
    sheet.reset_dimensions()  # the stated size is often wrong
    rows: list[Row] = []
    with _damage(name):
        for number, cells in enumerate(sheet.iter_rows(), 1):
            if not cells:
                budget.spend_rows(1, name)
                continue
            filled = [cell for cell in cells if cell.value is not None]
            budget.spend_cells(len(cells) - len(filled), name)
            if filled and filled[-1].column > limits.MAX_COLUMNS:
                raise FileError.at(name, f"has more than the limit of {limits.MAX_COLUMNS:,} columns")
            if any(cell.has_style and cell.font.strike for cell in filled):
                raise FileError.at(f"{name}, row {number}", "is struck through; delete it, or set its `status`")
            rows.append((number, [_as_shown(cell, currency) for cell in cells[: limits.MAX_COLUMNS]]))
    return rows


def _fill_merged(rows: list[Row], ranges: list[bytes], name: str, budget: Budget) -> None:
    """A merged cell holds in each of its rows. A number holds in each of its columns too, and a title only once."""
    from openpyxl.utils import range_boundaries

    by_number: dict[int, Any] = dict(rows)
    for merged in ranges:
        left, top, right, bottom = (edge or 1 for edge in range_boundaries(merged.decode()))
        budget.spend_cells(abs(bottom - top + 1) * right, name)
        for value in by_number.get(top, [])[left - 1 : left]:
            width = min(right, limits.MAX_COLUMNS) - left + 1 if isinstance(value, float) else 1
            for cells in filter(None, map(by_number.get, range(top, bottom + 1))):
                cells += [""] * (left - 1 - len(cells))
                cells[left - 1 : left - 1 + width] = [value] * width


def _as_shown(cell: Any, currency: str) -> Cell:
    """A number's format may give it a unit, such as `£` or `%`. That is then judged as if it had been typed."""
    value = _cell(cell.value)
    if not isinstance(value, float) or not cell.has_style:
        return value
    unit = "".join(map("".join, SHOWN_UNIT.findall(cell.number_format.split(";")[0]))).strip(" ()+-")
    is_numbering = unit.isalpha() and len(unit) == 1 and cell.number_format[0] in '"\\'  # as in B007 or H1
    if not unit or is_numbering or unit_of(unit, currency) in (MW, EUR, EUR_PER_MWH):
        return value
    # With an exponent, so that it is no clue to the decimal mark of the cells that are text.
    _, digits, exponent = Decimal(repr(abs(value))).scaleb(2 if unit == PERCENT else 0).as_tuple()
    return f"{'-' * (value < 0)}{''.join(map(str, digits))}e{exponent} {unit}"


def _cell(value: object) -> Cell:
    if value is None:
        return ""
    if isinstance(value, float) and math.isfinite(value):
        return float(f"{value:.15g}")  # what the spreadsheet shows: its sums carry noise in the 17th digit
    if isinstance(value, int) and not isinstance(value, bool) and abs(value) < 2**53:
        return float(value)
    if isinstance(value, timedelta) and timedelta(0) <= value < timedelta(days=1):
        value = (datetime.min + value).time()
    return value.isoformat() if isinstance(value, datetime | time) else str(value)
