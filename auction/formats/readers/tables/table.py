"""A sheet's header and columns. Each distinct cell is parsed once, and each fault names its row and column."""

import difflib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date, tzinfo
from functools import cached_property
from itertools import compress
from typing import Any, TypeVar

from auction.formats import units
from auction.formats.faults import Code, Faults, FileError
from auction.formats.options import Options
from auction.formats.readers.tables import numbers
from auction.formats.readers.tables.headings import Heading, heading_of, key_of
from auction.formats.readers.tables.sheet import NOTHING, Cell, Row, Sheet, is_blank, text_of, word_of
from auction.formats.readers.tables.vocabulary import FIELDS, HINTS, is_remark
from auction.formats.states import WITHDRAWN
from auction.formats.wording import listed, shown
from solver.errors import MAX_PROBLEMS

T = TypeVar("T")
REQUIRED: Any = object()
# The units that each amount may have. The first is the one that it has if none is stated.
UNITS = {
    "quantity": (units.MW, units.MWH),
    "fixed_term": (units.EUR,),
    **dict.fromkeys(("energy", "level"), (units.MWH,)),
    **dict.fromkeys(("price", "price_full", "variable_term", "cost"), (units.EUR_PER_MWH, units.EUR)),
    **dict.fromkeys(("ramp_up", "ramp_down"), (units.MW, units.MW_PER_HOUR)),
    **dict.fromkeys(("min_ratio", "efficiency", "ptdf"), (units.RATIO, units.PERCENT)),
    **dict.fromkeys(("min_power", "charge", "discharge"), (units.MW,)),
    **dict.fromkeys(("capacity", "capacity_backward", "ram", "max_import", "max_export"), (units.MW,)),
}


@dataclass
class Column:
    heading: Heading
    cells: list[Cell] = field(default_factory=list)
    is_read: bool = False
    is_unit_read: bool = False

    @cached_property
    def decimal_marks(self) -> set[str]:
        return numbers.clues(set(self.cells))

    @property
    def holds_times(self) -> bool:
        return ":" in next(filter(None, map(text_of, self.cells)), "")

    def take_as(self, name: str) -> None:
        self.heading = self.heading._replace(field=name)


@dataclass
class Stated:
    """What titles and headings say of all the rows."""

    units: dict[str, str] = field(default_factory=dict)  # each as written, with its place
    days: set[date] = field(default_factory=set)
    minutes: set[int] = field(default_factory=set)
    zones: set[tzinfo] = field(default_factory=set)


class Table:
    def __init__(self, sheet: Sheet, header: Row, options: Options) -> None:
        self.name = sheet.name
        self.separator = sheet.separator
        self.options = options
        self.header_place = f"{sheet.name}, row {header[0]}" if header[0] else sheet.name
        self.columns = [Column(heading_of(cell)) for cell in header[1]]
        while not self.columns[-1].heading.text:
            self.columns.pop()
        self.titles: list[tuple[str, Sequence[Cell]]] = []  # each with its place
        self.stated = Stated()
        self.rows: list[int] = []
        self.faults = Faults()
        self.faulty_rows: set[int] = set()
        self.warnings: list[str] = []

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, name: str) -> bool:
        return bool(self.all(name))

    def __getitem__(self, name: str) -> Column:
        found = self.all(name)
        if len(found) > 1:
            raise self.header_fault(f"`{name}` is given twice: {listed(shown(each.heading.text) for each in found)}")
        return found[0]

    def all(self, name: str) -> list[Column]:
        return [column for column in self.columns if column.heading.field == name]

    def header_fault(self, cause: str, code: Code = Code.UNREADABLE) -> FileError:
        """For a fault that ends the reading. Those found so far come with it."""
        self.faults.add(self.header_place, cause, code)
        return self.faults.error()

    def require(self, *names: str) -> None:
        if missing := [f"`{name}`" for name in names if name not in self]:
            present = listed((shown(column.heading.text) for column in self.columns), 12)
            raise self.header_fault(f"the header lacks the column {listed(missing)}; it has {present}", Code.MISSING)

    def column_fault(self, column: Column, cause: str, code: Code = Code.UNREADABLE) -> None:
        self.faults.add(f"{self.header_place}, column {shown(column.heading.text)}", cause, code)

    def fault(self, index: int, column: str | Column, cause: str, code: Code = Code.UNREADABLE) -> None:
        if isinstance(column, str) and column in self:
            column = self[column]
        heading = column if isinstance(column, str) else column.heading.text
        self.faulty_rows.add(self.rows[index])
        self.faults.add(f"{self.name}, row {self.rows[index]}, column {shown(heading)}", cause, code)

    def is_sound(self, index: int) -> bool:
        return self.rows[index] not in self.faulty_rows

    def warn(self, text: str) -> None:
        self.warnings.append(f"{self.name}: {text}")

    def keep(self, wanted: Sequence[bool]) -> None:
        self.rows = list(compress(self.rows, wanted))
        for column in self.columns:
            column.cells = list(compress(column.cells, wanted))

    def read(
        self, name: str | Column, parse: Callable[[Cell], T], default: Any = REQUIRED, code: Code = Code.UNREADABLE
    ) -> list[T]:
        """A column's values, with None for a faulty cell. `parse` raises `ValueError`; empty takes the `default`."""
        if isinstance(name, str) and name not in self:
            return [default] * len(self)
        column = self[name] if isinstance(name, str) else name
        column.is_read = True
        values: dict[Cell, Any] = dict.fromkeys(column.cells)
        causes = {}
        for cell in values:
            try:
                if default is not REQUIRED and word_of(cell) in NOTHING:
                    values[cell] = default
                elif cell == "":
                    raise ValueError("is empty")
                else:
                    values[cell] = parse(cell)
            except ValueError as error:
                causes[cell] = str(error)
                if len(causes) > MAX_PROBLEMS:
                    break
        for index, cell in enumerate(column.cells if causes else ()):
            if cell in causes:
                self.fault(index, column, causes[cell], code)
        return list(map(values.__getitem__, column.cells))

    def numbers(self, name: str | Column, bounds: numbers.Bounds, default: Any = REQUIRED) -> list[Any]:
        if isinstance(name, str) and name not in self:
            return [default] * len(self)
        column = self[name] if isinstance(name, str) else name
        accepted = UNITS[column.heading.field or ("ptdf" if column.heading.hub else "capacity")]
        unit = self._unit(column, accepted)
        in_cells = (unit,) if column.heading.field == "quantity" else accepted

        def parse(cell: Cell) -> float:
            amount, own_unit = numbers.split_unit(cell)
            is_percent = (self.require_unit(own_unit, *in_cells) if own_unit else unit) == units.PERCENT
            return bounds.check(self._number(amount, column) / (100 if is_percent else 1))

        return self.read(column, parse, default, Code.QUANTITY)

    def require_unit(self, text: str, *accepted: str) -> str:
        return units.require_unit(text, *accepted, currency=self.options.currency)

    def _unit(self, column: Column, accepted: tuple[str, ...]) -> str:
        column.is_unit_read = True
        try:
            if column.heading.unit not in ("", "-", "optional", "required"):
                return self.require_unit(column.heading.unit, *accepted)
        except ValueError as error:
            self.column_fault(column, str(error), Code.QUANTITY)
        return accepted[0]

    def _number(self, cell: Cell, column: Column) -> float:
        """The column's other numbers show the decimal mark, or else the table's. With no clue, plain CSV has points."""
        try:
            return numbers.number_of(cell)
        except numbers.AmbiguousError as error:
            marks = {self.options.decimal} if self.options.decimal else column.decimal_marks or self._decimal_marks
            if len(marks) == 1:
                return error.found[next(iter(marks))]
            if not marks and self.separator == "," and "." in str(cell):
                return error.found["."]
            raise

    @cached_property
    def _decimal_marks(self) -> set[str]:
        amounts = [c for c in self.columns if c.heading.field in UNITS or c.heading.hub or c.heading.border]
        return {mark for column in amounts for mark in column.decimal_marks}

    def finish(self) -> None:
        """Whatever no reader took up must be known to be harmless."""
        remarks = []
        for column in self.columns:
            heading = column.heading
            if column.is_read:
                if not column.is_unit_read and not HINTS.fullmatch(heading.unit.casefold()):
                    self.column_fault(column, f"{shown(heading.unit)} is not understood; leave it out")
            elif is_blank(column.cells):
                continue
            elif heading.field == "id" or (is_remark(heading.bare) and not heading.is_unnamed):
                remarks.append(shown(heading.text))
                for cell in (cell for cell in dict.fromkeys(column.cells) if word_of(cell) in WITHDRAWN):
                    self.fault(column.cells.index(cell), column, f"{shown(cell)} belongs in a column `status`")
            elif not (heading.is_unnamed and all(word_of(cell).isdecimal() for cell in column.cells)):
                self.column_fault(column, self._unknown(heading))
        if remarks:
            self.warn(f"left out the column {listed(remarks)}")

    def _unknown(self, heading: Heading) -> str:
        absent = [key for key, name in FIELDS.items() if name not in self]
        for key in () if heading.field else difflib.get_close_matches(key_of(heading.bare), absent, 1, 0.82):
            return f"is unknown: is it `{FIELDS[key]}`?"
        return "is not understood in this table, and may change what a row means; if it does not, head it `remark`"
