"""The sheets of an xlsx workbook. It is measured and searched for entities before openpyxl sees it."""

import io
import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, time, timedelta
from typing import Any

from auction.formats import limits
from auction.formats.containers import members
from auction.formats.entsoe.tree import count_elements, refuse_entities
from auction.formats.faults import FileError, shown
from auction.formats.limits import Budget
from auction.formats.model import File
from auction.formats.tables.sheet import Cell, Row, Sheet
from auction.formats.text import label
from auction.formats.workbook_limits import PartCount

UNCALCULATED = re.compile(
    rb'<c r="([A-Z]{1,3}\d{1,7})"(?![^>]{0,99}t="str")[^>]{0,99}><f[^<]*+</f>(?:<v ?/>|<v></v>)?</c>'
)
MAX_SHEETS = 100


def workbook_sheets(file: File, budget: Budget, notes: list[str]) -> Iterator[Sheet]:
    import openpyxl  # slow to import, and only workbooks need it

    _examine(file, budget)
    with _damage(file.name):
        book = openpyxl.load_workbook(io.BytesIO(file.data), read_only=True, data_only=True, keep_links=False)
    for sheet in book.worksheets:
        name = f"{file.name}, sheet {shown(label(sheet.title))}"
        if sheet.sheet_state == "visible":
            yield Sheet(name, _rows(sheet, name, budget))
        else:
            notes.append(f"{name}: left out, as it is hidden")


def _examine(file: File, budget: Budget) -> None:
    cells = 0
    parts = PartCount(file)
    for member in members(file, budget):
        data = member.data.replace(b"\x00", b"")  # so that UTF-16 hides nothing
        parts.add(File(member.name, data))
        refuse_entities(File(file.name, data))
        if len(re.findall(rb"[<:]sheet\s", data[: 2**24])) > MAX_SHEETS:
            raise FileError.at(file.name, f"has more than the limit of {MAX_SHEETS} sheets")
        budget.spend_rows(data.count(b"<row"), file.name)
        if (cells := cells + data.count(b"</c>") + data.count(b":c>")) > limits.MAX_WORKBOOK_CELLS:
            raise FileError.at(file.name, f"has more than the limit of {limits.MAX_WORKBOOK_CELLS:,} cells; use CSV")
        budget.spend_cells(count_elements(data), file.name)
        if formula := UNCALCULATED.search(data):
            cause = "holds a formula that was never calculated; open and save the workbook, or enter the value"
            raise FileError.at(f"{file.name}, cell {formula[1].decode()}", cause)


@contextmanager
def _damage(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except FileError:
        raise
    except Exception as error:  # openpyxl has no error of its own for a malformed part
        raise FileError.at(name, f"is not a readable xlsx workbook: {shown(error)}") from None


def _rows(sheet: Any, name: str, budget: Budget) -> Iterator[Row]:
    sheet.reset_dimensions()  # the stated size is often wrong
    rows = []
    with _damage(name):
        for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
            if not values:
                budget.spend_rows(1, name)
                continue
            if len(values) > limits.MAX_COLUMNS:
                budget.spend_cells(len(values), name)
                if any(value is not None for value in values[limits.MAX_COLUMNS :]):
                    raise FileError.at(name, f"has more than the limit of {limits.MAX_COLUMNS:,} columns")
            budget.spend_cells(values.count(None), name)
            rows.append((number, [_cell(value) for value in values[: limits.MAX_COLUMNS]]))
    yield from rows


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
