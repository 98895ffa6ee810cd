"""A table's period numbers: `7`, `H7`, `7-12`, and `3A` and `3B` for the hour that the clocks repeat."""

import re
from collections.abc import Iterable
from datetime import date
from typing import cast

from auction.formats.days import Day
from auction.formats.faults import Code
from auction.formats.readers.tables.numbers import number_of, whole_number
from auction.formats.readers.tables.sheet import Cell, text_of, word_of
from auction.formats.readers.tables.table import Column, Table
from auction.formats.wording import shown
from solver.case import MAX_PERIODS

PERIOD_RANGE = re.compile(r"(\d{1,4}) ?(?:-|\u2013|\.\.|to) ?(\d{1,4})", re.ASCII)
LABELLED_PERIOD = re.compile(r"(h|q|qh|p)(\d{1,3})", re.ASCII)
LABEL_MINUTES = {"h": 60, "q": 15, "qh": 15}
REPEATED_HOUR = re.compile(r"h?0?3 ?([ab])")


def period_range(cell: Cell) -> tuple[int, int]:
    """The first and the last period."""
    word = word_of(cell)
    if found := PERIOD_RANGE.fullmatch(word):
        first, last = map(period_number, found.groups())
        if last < first:
            raise ValueError(f"{shown(cell)} ends before it starts")
        return first, last
    number = period_number(found[2] if (found := LABELLED_PERIOD.fullmatch(word)) else cell)
    return number, number


def period_number(cell: Cell) -> int:
    value = number_of(re.sub(r"^(\d{1,3})[.,]000$", r"\1", text_of(cell)))
    if value == 0:
        raise ValueError("is 0, but periods count from 1")
    return whole_number(value, 1, MAX_PERIODS)


def labelled_minutes(cells: Iterable[Cell]) -> set[int]:
    """`H7` is an hour and `Q7` a quarter, whatever the auction's periods are."""
    words = set(map(word_of, set(cells)))
    labels = {found[1] for word in words if (found := LABELLED_PERIOD.fullmatch(word))}
    in_hours = any(map(REPEATED_HOUR.fullmatch, words))
    return {LABEL_MINUTES[label] for label in labels - {"p"}} | ({60} if in_hours else set())


def numbers_in_day(labels: list[str], day: date | None, timezone: str) -> list[int]:
    """The periods of one day's column headings."""
    halves = [REPEATED_HOUR.fullmatch(word_of(label)) for label in labels]
    numbers = []
    for label, half in zip(labels, halves, strict=True):
        number = _repeated_hour(half[1], day, timezone) if half else period_range(label)[0]
        numbers.append(number + (any(halves) and not half and number > 3))
    return numbers


def _repeated_hour(half: str, day: date | None, timezone: str) -> int:
    if day and Day.on(day, 60, timezone).periods != 25:
        raise ValueError(f"is 3{half.upper()}, but the clocks repeat no hour on {day}")
    return 3 if half == "a" else 4


def read_ranges(table: Table, column: Column | str, dates: list[date | None], default: object) -> list[tuple[int, int]]:
    """Each row's first and last period, or 0 for both. On a day with `3A` or `3B`, the hour `4` is the fifth."""

    def parse(cell: Cell) -> tuple[int, int] | str:
        return found[1] if (found := REPEATED_HOUR.fullmatch(word_of(cell))) else period_range(cell)

    values = table.read(column, parse, default, Code.POSITION)
    lasts = table.read("last_period", period_number, None, Code.POSITION)
    if not any(lasts) and all(isinstance(value, tuple) for value in set(values)):  # as in most tables
        return cast(list[tuple[int, int]], values)
    long_days = {day for day, value in zip(dates, values, strict=True) if isinstance(value, str)}
    ranges = []
    for index, value in enumerate(values):
        if isinstance(value, str):
            try:
                first = last = _repeated_hour(value, dates[index] or table.options.day, table.options.timezone)
            except ValueError as error:
                table.fault(index, column, str(error), Code.POSITION)
                first = last = 0
            last = lasts[index] + 1 if lasts[index] else last
        else:
            first, last = value or (0, 0)
            last = lasts[index] or last
            if dates[index] in long_days:
                first += first > 3
                last += last > 3
        if last < first:
            table.fault(index, "last_period", "is before the first period", Code.POSITION)
        ranges.append((first, max(first, last)))
    return ranges


def spell_out_hours(table: Table, column: Column) -> None:
    """Exchanges write `08-09` for the hour from 08:00. A column that has `00-01` can mean nothing else."""
    hours = {}
    for cell in dict.fromkeys(column.cells):
        if found := PERIOD_RANGE.fullmatch(word := word_of(cell)):
            hours[cell] = int(found[1]), int(found[2])
        if word and not (found and int(found[2]) - int(found[1]) in (1, -23)):
            return
    if any(first == 0 for first, _ in hours.values()):
        times = {cell: f"{first}:00-{last}:00" for cell, (first, last) in hours.items()}
        column.cells = [times.get(cell, cell) for cell in column.cells]
    elif hours and (column.heading.field == "hour" or any(text_of(cell)[0] == "0" for cell in hours)):
        cell, (first, last) = next(iter(hours.items()))
        cause = f"{shown(cell)} is ambiguous: write {first}:00-{last}:00 for one hour, or use `span` for two periods"
        table.fault(column.cells.index(cell), column, cause, Code.POSITION)
