"""Recognise what a table holds by its columns, and read it."""

from collections.abc import Callable
from typing import Any

from auction.formats import limits
from auction.formats.faults import Code, FileError
from auction.formats.json_text import fields_of
from auction.formats.limits import Budget
from auction.formats.model import File, Kind, Options, Reading
from auction.formats.tables.capacities import read_capacities
from auction.formats.tables.delimited import delimited_sheet
from auction.formats.tables.flow_based import read_flow_based
from auction.formats.tables.loading import load_table
from auction.formats.tables.orders import read_orders
from auction.formats.tables.sheet import Cell, Sheet
from auction.formats.tables.table import Table
from auction.formats.tables.timeline import has_times
from auction.formats.tables.workbook import workbook_sheets

READERS: dict[Kind, Callable[[Table, Reading, Budget], None]] = {
    "orders": read_orders,
    "capacities": read_capacities,
    "flow_based": read_flow_based,
}
NO_HEADER = (
    "is in no format that is read: no header such as `id,zone,period,side,quantity,price` or "
    f"`from,to,period,capacity` stands in its first {limits.MAX_HEADER_ROW} rows"
)


def read_delimited(file: File, options: Options, budget: Budget) -> Reading:
    return _required(_read(delimited_sheet(file, budget), "csv", options, budget), file.name)


def read_workbook(file: File, options: Options, budget: Budget) -> list[Reading]:
    readings, notes = [], list[str]()
    for sheet in workbook_sheets(file, budget, notes):
        if reading := _read(sheet, "xlsx", options, budget):
            readings.append(reading)
        else:
            notes.append(f"{sheet.name}: left out, as it has no table that is read")
    _required(readings[0] if readings else None, file.name).warnings += notes
    return readings


def read_json_rows(name: str, items: list[Any], options: Options, budget: Budget) -> Reading:
    """Objects as rows, counted from 1, under their keys as the header."""
    header: dict[str, None] = {}
    for number, item in enumerate(items, 1):
        if type(item) is not dict or not item.keys() <= header.keys():
            fields_of(item, f"{name}, row {number}")
            header |= dict.fromkeys(item)
    budget.spend_cells(len(items) * len(header), name)
    rows = ((number, [_json_cell(item.get(key)) for key in header]) for number, item in enumerate(items, 1))
    sheet = Sheet(name, (row for part in ([(0, list(header))], rows) for row in part), ",")
    return _required(_read(sheet, "json", options, budget), name)


def _json_cell(value: Any) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 2**53:
        return float(value)
    if isinstance(value, list | dict):
        return "[...]"
    return "" if value is None else str(value)


def _required(reading: Reading | None, name: str) -> Reading:
    if reading is None:
        raise FileError.at(name, NO_HEADER)
    return reading


def _read(sheet: Sheet, source: str, options: Options, budget: Budget) -> Reading | None:
    table = load_table(sheet, options, budget)
    if table is None or (kind := _kind(table)) is None:
        return None
    if not table.rows:
        if source == "xlsx":  # a template's unused sheet
            return None
        raise table.header_fault("has a header and no rows below it", Code.MISSING)
    reading = Reading(kind, source, sheet.name)
    READERS[kind](table, reading, budget)
    reading.warnings += table.warnings
    return reading


def _kind(table: Table) -> Kind | None:
    if "ram" in table or any(column.heading.hub for column in table.columns):
        return "flow_based"
    if "capacity" in table or ("from" in table and "to" in table and "price" not in table):
        return "capacities"
    if sum(name in table for name in ("id", "zone", "side", "quantity", "price")) >= 2:
        return "orders"
    if has_times(table) and any(column.heading.border for column in table.columns):
        return "capacities"
    return None
