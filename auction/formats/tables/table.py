"""A sheet's header and columns. Each distinct cell is parsed once, and each fault names its row and column."""

import difflib
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress
from typing import Any, TypeVar

from auction.formats.faults import Code, Faults, FileError, listed, shown
from auction.formats.model import Options
from auction.formats.tables import numbers
from auction.formats.tables.headings import FIELDS, Heading, heading_of, key_of
from auction.formats.tables.sheet import NOTHING, Cell, Row, Sheet, is_blank, text_of, word_of
from solver.errors import MAX_PROBLEMS

T = TypeVar("T")
REQUIRED: Any = object()
NUMERIC = {"quantity", "price", "price_full", "min_ratio", "fixed_term", "variable_term", "min_power", "ramp_up",
           "ramp_down", "capacity", "capacity_backward", "ram"}  # fmt: skip
FOREIGN_UNIT = re.compile(r"\b(?:[kg]wh?|ct|cents?|usd|gbp|chf|[nsd][oek]k|pln|czk|huf|ron|bgn)\b|[$£]")
UNIT_COLUMNS = {"unit", "units", "currency", "currencycode", "priceunit", "quantityunit", "volumeunit"}


def _own_unit(cell: Cell) -> None:
    if any(FOREIGN_UNIT.fullmatch(part.strip()) for part in word_of(cell).split("/")):
        raise ValueError(f"is {shown(cell)}; use MW and EUR/MWh")


@dataclass
class Column:
    heading: Heading
    cells: list[Cell] = field(default_factory=list)
    used: bool = False

    @cached_property
    def decimal_marks(self) -> set[str]:
        return numbers.clues(set(self.cells))


class Table:
    def __init__(self, sheet: Sheet, header: Row, options: Options) -> None:
        self.name, self.separator, self.options = sheet.name, sheet.separator, options
        self.header_row = header[0]
        self.columns = [Column(heading_of(cell)) for cell in header[1]]
        while not self.columns[-1].heading.text:
            self.columns.pop()
        self.titles: list[str] = []
        self.rows: list[int] = []
        self.faults = Faults()
        self.warnings: list[str] = []
        self._by_field: dict[str, list[Column]] = {}
        for column in self.columns:
            self._by_field.setdefault(column.heading.field or "", []).append(column)

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, name: str) -> bool:
        return name in self._by_field

    def __getitem__(self, name: str) -> Column:
        found = self._by_field[name]
        if len(found) > 1:
            raise self.header_fault(f"`{name}` is given twice: {listed(shown(each.heading.text) for each in found)}")
        return found[0]

    def rename(self, old: str, new: str) -> None:
        self._by_field[new] = self._by_field.pop(old)

    def header_fault(self, cause: str, code: Code = Code.UNREADABLE) -> FileError:
        return FileError.at(f"{self.name}, row {self.header_row}", cause, code)

    def require(self, *names: str) -> None:
        if missing := [f"`{name}`" for name in names if name not in self]:
            present = listed((shown(column.heading.text) for column in self.columns), 12)
            raise self.header_fault(f"the header lacks the column {listed(missing)}; it has {present}", Code.MISSING)

    def fault(self, index: int, column: str | Column, cause: str, code: Code = Code.UNREADABLE) -> None:
        if isinstance(column, str) and column in self:
            column = self[column]
        heading = column if isinstance(column, str) else column.heading.text
        self.faults.add(f"{self.name}, row {self.rows[index]}, column {shown(heading)}", cause, code)

    def warn(self, text: str) -> None:
        self.warnings.append(f"{self.name}: {text}")

    def keep(self, wanted: Sequence[bool]) -> None:
        self.rows = list(compress(self.rows, wanted))
        for column in self.columns:
            column.cells = list(compress(column.cells, wanted))

    def read(
        self, name: str | Column, parse: Callable[[Cell], T], default: Any = REQUIRED, code: Code = Code.UNREADABLE
    ) -> list[T]:
        """A column's values. `parse` raises `ValueError` with the cause; an empty cell takes the `default`."""
        if isinstance(name, str) and name not in self:
            return [default] * len(self)
        column = self[name] if isinstance(name, str) else name
        column.used = True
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

    def numbers(self, name: str | Column, bounds: numbers.Bounds, default: Any = REQUIRED) -> list[float]:
        if isinstance(name, str) and name not in self:
            return [default] * len(self)
        column = self[name] if isinstance(name, str) else name
        if FOREIGN_UNIT.search(column.heading.unit):
            cause = f"column {shown(column.heading.text)} is in {shown(column.heading.unit)}; use MW and EUR/MWh"
            raise self.header_fault(cause, Code.QUANTITY)

        def parse(cell: Cell) -> float:
            if bounds is numbers.RATIO and (text := text_of(cell)).endswith("%"):
                return bounds.check(self.number(text[:-1], column) / 100)
            return bounds.check(self.number(cell, column) / (100 if column.heading.unit == "%" else 1))

        return self.read(column, parse, default, Code.QUANTITY)

    def number(self, cell: Cell, column: Column) -> float:
        try:
            return numbers.number_of(cell)
        except numbers.AmbiguousError as error:
            if mark := self.options.decimal or self._decimal_mark(column, str(cell)):
                return error.found[mark]
            raise

    def _decimal_mark(self, column: Column, text: str) -> str | None:
        """What the column's other numbers use, or else the table's. With no clue, plain CSV has decimal points."""
        marks = column.decimal_marks or self._decimal_marks
        if len(marks) == 1:
            return next(iter(marks))
        return "." if not marks and self.separator == "," and "." in text else None

    @cached_property
    def _decimal_marks(self) -> set[str]:
        numeric = [
            each for each in self.columns if each.heading.field in NUMERIC or each.heading.hub or each.heading.border
        ]
        return {mark for column in numeric for mark in column.decimal_marks}

    def finish(self, known: Collection[str]) -> None:
        """An unread column is passed over, unless it looks like a misspelling of one that would change the result."""
        absent = [key for key, name in FIELDS.items() if name in known and name not in self]
        unread = [column for column in self.columns if not column.used and not is_blank(column.cells)]
        for column in unread:
            if key_of(column.heading.bare) in UNIT_COLUMNS:
                self.read(column, _own_unit, None, Code.QUANTITY)
            if column.heading.field is None:
                for key in difflib.get_close_matches(key_of(column.heading.bare), absent, 1, 0.82):
                    raise self.header_fault(f"unknown column {shown(column.heading.text)}: is it `{FIELDS[key]}`?")
        self.faults.refuse_if_any()
        if unread:
            self.warn(f"left out the column {listed(shown(column.heading.text) for column in unread)}")
