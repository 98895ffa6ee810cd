"""Tables as CSV, JSON and xlsx. Text that a spreadsheet would take for a formula stays text."""

import csv
import io
import zipfile
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import msgspec

from auction.formats.intake.text import CONTROLS, FORMULA

Value = str | Decimal | float | int | bool | None
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "\uff1d", "\uff0b", "\uff0d", "\uff20")
SHEET_ROWS = 1_048_575  # the most that a spreadsheet holds, below its header
MEDIA_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "json": "application/json",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "xml": "application/xml",
}
REPORT_TYPES = MEDIA_TYPES | {"zip": "application/zip"}


class Export(NamedTuple):
    name: str
    columns: Sequence[str]
    rows: Iterable[Sequence[Value]]


class Document(NamedTuple):
    name: str
    content: bytes


def write_zip(documents: Iterable[Document]) -> bytes:
    """The same documents always give the same bytes. Unpacked, they are for their owner only."""
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for document in documents:
            archive.writestr(zipfile.ZipInfo(document.name), document.content, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def write_csv(table: Export) -> bytes:
    """With a byte-order mark where a letter needs one: without it, spreadsheets assume their own code page."""
    stream = io.StringIO()
    writer = csv.writer(stream)
    writer.writerow(map(_csv_cell, table.columns))
    writer.writerows(map(_csv_cell, row) for row in table.rows)
    text = stream.getvalue()
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def _csv_cell(value: Value) -> str:
    if isinstance(value, str):
        return FORMULA.sub("'", value)
    if isinstance(value, Decimal):
        return format(value, "f")
    if isinstance(value, float):
        text = repr(value + 0.0)
        return format(Decimal(text), "f") if "e" in text else text.removesuffix(".0")
    return "" if value is None else str(value).lower()


def write_json(table: Export) -> bytes:
    return msgspec.json.encode([dict(zip(table.columns, row, strict=True)) for row in table.rows]) + b"\n"


def write_xlsx(*tables: Export) -> bytes:
    """A sheet for each table, and further ones where it is too long for one."""
    import openpyxl  # slow to import, and only workbooks need it

    book, stream = openpyxl.Workbook(write_only=True), io.BytesIO()
    for table in tables:
        sheet = _sheet(book, table, table.name)
        for index, row in enumerate(table.rows):
            if index and not index % SHEET_ROWS:
                sheet = _sheet(book, table, f"{table.name} {index // SHEET_ROWS + 1}")
            sheet.append([_xlsx_cell(sheet, value) for value in row])
    book.save(stream)
    return stream.getvalue()


def _sheet(book: Any, table: Export, name: str) -> Any:
    from openpyxl.utils import get_column_letter

    sheet = book.create_sheet(name)
    sheet.freeze_panes = "A2"
    for number, column in enumerate(table.columns, 1):
        sheet.column_dimensions[get_column_letter(number)].width = 26 if column == "start" else max(len(column) + 3, 12)
    sheet.append([_xlsx_cell(sheet, column) for column in table.columns])
    return sheet


def _xlsx_cell(sheet: Any, value: Value) -> Any:
    if not isinstance(value, str):
        return value
    text = value if value.isprintable() else CONTROLS.sub("\ufffd", value)
    if not text.startswith((*FORMULA_STARTS, "#")):  # openpyxl would store =1 as a formula, and #N/A as an error
        return text
    from openpyxl.cell import WriteOnlyCell

    cell: Any = WriteOnlyCell(sheet, text)
    cell.data_type, cell.quotePrefix = "s", True
    return cell


WRITERS: dict[str, Callable[[Export], bytes]] = {"csv": write_csv, "json": write_json, "xlsx": write_xlsx}
