"""Recognise what a table holds by its columns, and read it."""

from collections.abc import Callable, Sequence
from typing import Any

from auction.formats import units
from auction.formats.faults import Code, Faults, FileError
from auction.formats.intake import limits
from auction.formats.intake.json_text import fields_of
from auction.formats.intake.limits import Budget
from auction.formats.model import File, Kind, Reading
from auction.formats.options import Options
from auction.formats.readers.tables.capacities import read_capacities
from auction.formats.readers.tables.delimited import delimited_sheet
from auction.formats.readers.tables.flow_based import read_flow_based
from auction.formats.readers.tables.limits import read_limits
from auction.formats.readers.tables.loading import load_table
from auction.formats.readers.tables.numbers import readings
from auction.formats.readers.tables.orders import read_orders
from auction.formats.readers.tables.sheet import Cell, Sheet, text_of, word_of
from auction.formats.readers.tables.table import Table
from auction.formats.readers.tables.titles import read_title
from auction.formats.readers.tables.vocabulary import DAY_AHEAD
from auction.formats.readers.tables.workbook import workbook_sheets
from auction.formats.states import is_live
from auction.formats.wording import shown

READERS: dict[Kind, Callable[[Table, Reading, Budget], None]] = {
    "orders": read_orders,
    "capacities": read_capacities,
    "limits": read_limits,
    "flow_based": read_flow_based,
}
NO_HEADER = (
    "is in no format that is read: no header such as `id,zone,period,side,quantity,price` or "
    f"`from,to,period,capacity` stands in its first {limits.MAX_HEADER_ROW} rows"
)


def read_delimited(file: File, options: Options, budget: Budget) -> Reading:
    return _read(load_table(delimited_sheet(file, budget), options, budget), file.name, "csv", budget)


def read_workbook(file: File, options: Options, budget: Budget) -> list[Reading]:
    """A sheet without a table holds notes, which speak for every table as its titles do."""
    faults = Faults()
    warnings: list[str] = []
    tables: list[Table] = []
    notes: list[tuple[str, Sequence[Cell]]] = []
    for sheet, title, rows in workbook_sheets(file, budget, warnings, options.currency):
        table = load_table(sheet, options, budget)
        if table is None or not _kind(table):
            if any(sum(1 for cell in cells if readings(cell)) > 1 for _, cells in rows):
                faults.add(sheet.name, f"has rows of numbers, but {NO_HEADER}; hide the sheet to leave it out")
            notes += [(f"{sheet.name}, row {number}", cells) for number, cells in rows[: limits.MAX_HEADER_ROW]]
            warnings.append(f"{sheet.name}: left out, as it has no table")
        elif table.rows or table.faults:  # or else it is a template's unused sheet
            table.titles.append((sheet.name, [title]))
            tables.append(table)
    found = []
    for table in tables:
        table.titles += notes[: limits.MAX_HEADER_ROW]
        with faults.gathering():
            found.append(_read(table, table.name, "xlsx", budget))
    faults.refuse_if_any(found)
    if not found:
        raise FileError.at(file.name, NO_HEADER)
    found[0].warnings += warnings
    return found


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
    return _read(load_table(sheet, options, budget), name, "json", budget)


def _json_cell(value: Any) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 2**53:
        return float(value)
    if isinstance(value, list | dict):
        return "[...]"
    return "" if value is None else str(value)


def _read(table: Table | None, name: str, source: str, budget: Budget) -> Reading:
    if table is None:
        raise FileError.at(name, NO_HEADER)
    kind = _kind(table)
    if kind is None:
        table.require("id", "zone", "side", "quantity", "price")
    if not kind or not table.rows:
        table.faults.refuse_if_any()
        raise table.header_fault("has a header and no rows below it", Code.MISSING)
    for place, cells in table.titles:
        read_title(table, place, cells)
    _check_units(table, kind)
    table.read("market", _check_market, None, Code.PROCESS)
    if kind != "orders":
        table.read("status", _check_in_force, None)
    reading = Reading(kind, source, name)
    READERS[kind](table, reading, budget)
    table.finish()
    table.faults.refuse_if_any([reading])
    reading.warnings += table.warnings
    return reading


def _kind(table: Table) -> Kind | None:
    if "ram" in table or any(column.heading.hub for column in table.columns):
        return "flow_based"
    if "line_set" in table:
        return "limits"
    if "capacity" in table or ("from" in table and "to" in table and "price" not in table):
        return "capacities"
    has_limits = "max_import" in table or "max_export" in table
    if sum(name in table for name in ("id", "zone", "side", "quantity", "price")) >= 2 + has_limits:
        return "orders"
    if any(column.heading.border for column in table.columns):
        return "capacities"
    if has_limits or "extreme_position" in table:
        return "limits"
    return "orders" if "id" in table and "status" in table else None


def _check_units(table: Table, kind: Kind) -> None:
    """Those that titles and columns of their own give. They decide whether a quantity is power or energy."""
    accepted = (units.MW, units.EUR, *((units.MWH, units.EUR_PER_MWH) if kind == "orders" else ()))
    found = set()
    for column in table.all("unit"):
        found.update(table.read(column, lambda cell: table.require_unit(text_of(cell), *accepted), None, Code.QUANTITY))
    for text, place in table.stated.units.items():
        try:
            found.add(table.require_unit(text, *accepted))
        except ValueError as error:
            table.faults.add(place, f"the table {error}", Code.QUANTITY)
    for column in table.all("quantity"):
        if {units.MW, units.MWH} <= found | {units.unit_of(column.heading.unit)}:
            table.column_fault(column, "is said to be in MW and in MWh; use one", Code.QUANTITY)
        elif units.MWH in found and not column.heading.unit:
            column.heading = column.heading._replace(unit=units.MWH)


def _check_market(cell: Cell) -> None:
    if not DAY_AHEAD.fullmatch(word_of(cell)):
        raise ValueError(f"{shown(cell)} is not the day-ahead market")


def _check_in_force(cell: Cell) -> None:
    if word_of(cell) != "final" and not is_live(text_of(cell)):
        raise ValueError(f"{shown(cell)}: network data cannot be cancelled; send the values that hold")
