"""When each row of a table holds: period numbers or start times, turned into numbered periods of one length."""

import math
import re
from dataclasses import dataclass
from datetime import date, datetime

from auction.formats.days import MINUTE, RESOLUTIONS, Day, date_of, midnight, minutes_for
from auction.formats.faults import Code, shown
from auction.formats.tables.headings import TIME_FIELDS
from auction.formats.tables.intervals import dates_hold_times, read_dates, read_intervals
from auction.formats.tables.numbers import number_of, whole_number
from auction.formats.tables.sheet import Cell, text_of, word_of
from auction.formats.tables.table import REQUIRED, Column, Table
from solver.case import MAX_PERIODS

FIELDS = ("period", "hour", "last_period", "span", "start", "end", "date", "minutes")
PERIOD_RANGE = re.compile(r"(\d{1,4}) ?(?:-|\u2013|\.\.|to) ?(\d{1,4})", re.ASCII)
LABELLED_PERIOD = re.compile(r"(?:h|q|qh|p)(\d{1,3})", re.ASCII)
SHORTEST_DAY_MINUTES = 23 * 60


@dataclass
class Timeline:
    periods: list[int]  # 0 where a row gives none
    spans: list[int]
    column: Column | str  # for messages
    minutes: int | None = None
    day: date | None = None  # on which period 1 starts
    guessed: bool = False
    starts_only: bool = False  # nothing but the spacing of its times says how long a row holds

    def start_of(self, period: int, timezone: str) -> datetime | None:
        """None where the table has only period numbers."""
        if self.day is None or self.minutes is None:
            return None
        return midnight(self.day, timezone) + (period - 1) * self.minutes * MINUTE

    def range_of(self, index: int) -> range:
        return range(self.periods[index], self.periods[index] + self.spans[index])

    @property
    def length(self) -> int:
        assert self.minutes is not None
        return self.minutes


def has_times(table: Table) -> bool:
    return any(name in table for name in TIME_FIELDS)


def read_timeline(table: Table, *, optional: bool = False, usual_minutes: int | None = None) -> Timeline:
    """`usual_minutes` is the resolution of the format, where its times alone do not show one."""
    columns = [table[name] for name in ("period", "hour", "start") if name in table]
    for column in columns:
        _spell_out_hours(table, column)
    timed = [column for column in columns if column.heading.field == "start" or _holds_times(column)]
    numbered = [column for column in columns if all(column is not other for other in timed)]
    if not columns and "date" in table and ("end" in table or dates_hold_times(table)):
        timed = [table["date"]]
    if not timed and not numbered and not optional:
        table.require("period")
    if not timed and "end" in table and "last_period" not in table and not _holds_times(table["end"]):
        table.rename("end", "last_period")
    minutes = _stated_minutes(table)
    if numbered or not timed:
        line = _numbered(table, numbered[0] if numbered else "period", minutes, optional)
        if timed:
            _compare(table, line, _timed(table, timed[0], minutes, usual_minutes, optional=True))
        elif "date" in table:
            _add_dates(table, line)
    else:
        line = _timed(table, timed[0], minutes, usual_minutes, optional)
    for index, span in enumerate(table.read("span", _period_number, None, Code.POSITION) if "span" in table else ()):
        if span and line.spans[index] not in (1, span):
            table.fault(index, "span", f"is {span}, but the row covers {line.spans[index]} periods", Code.POSITION)
        line.spans[index] = span or line.spans[index]
    table.faults.refuse_if_any()
    return line


def period_range(cell: Cell) -> tuple[int, int]:
    """The first and last period of `7`, `H7` or `7-12`."""
    word = word_of(cell)
    if found := PERIOD_RANGE.fullmatch(word):
        first, last = _period_number(found[1]), _period_number(found[2])
        if last < first:
            raise ValueError(f"{shown(cell)} ends before it starts")
        return first, last
    number = _period_number(found[1] if (found := LABELLED_PERIOD.fullmatch(word)) else cell)
    return number, number


def _period_number(cell: Cell) -> int:
    value = number_of(re.sub(r"^(\d{1,3})[.,]000$", r"\1", text_of(cell)))
    if value == 0:
        raise ValueError("is 0, but periods count from 1")
    return whole_number(value, 1, MAX_PERIODS)


def _spell_out_hours(table: Table, column: Column) -> None:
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


def _holds_times(column: Column) -> bool:
    return ":" in next((text for text in map(text_of, column.cells) if text), "")


def _stated_minutes(table: Table) -> int | None:
    def parse(cell: Cell) -> int:
        found = re.fullmatch(r"(?:pt)?(15|30|60)(?:[.,]0+)? ?(?:m|min|minutes)?|(?:pt)?1 ?h", word_of(cell))
        if not found:
            raise ValueError(f"{shown(cell)} is not 15, 30 or 60 minutes")
        return int(found[1] or 60)

    stated = set(table.read("minutes", parse, None, Code.RESOLUTION)) - {None}
    if len(stated) > 1:
        raise table.header_fault("the rows differ in resolution; use one, and `span` or `end`", Code.RESOLUTION)
    return stated.pop() if stated else None


def _numbered(table: Table, column: Column | str, minutes: int | None, optional: bool) -> Timeline:
    ranges = table.read(column, period_range, (0, 0) if optional else REQUIRED, Code.POSITION)
    lasts = table.read("last_period", _period_number, None, Code.POSITION)
    table.faults.refuse_if_any()
    spans = [(last or end) - first + 1 for (first, end), last in zip(ranges, lasts, strict=True)]
    for index in (index for index, span in enumerate(spans) if span < 1):
        table.fault(index, "last_period", "is before the first period", Code.POSITION)
    in_hours = isinstance(column, Column) and column.heading.field == "hour"
    return Timeline([first for first, _ in ranges], spans, column, minutes or (60 if in_hours else None))


def _compare(table: Table, line: Timeline, timed: Timeline) -> None:
    """Where rows have both a number and a time, the two must agree at one resolution."""
    starts = [(period - 1) * timed.length if period else None for period in timed.periods]
    both = [
        (index, p, start)
        for index, (p, start) in enumerate(zip(line.periods, starts, strict=True))
        if p and start is not None
    ]
    clashes = {
        minutes: [index for index, period, start in both if (period - 1) * minutes != start]
        for minutes in (timed.length, *RESOLUTIONS)
    }
    line.minutes = min(clashes, key=lambda minutes: len(clashes[minutes])) if both else timed.minutes
    line.day, line.guessed = timed.day, timed.guessed
    for index in clashes[line.length]:
        table.fault(index, timed.column, f"is not the start of period {line.periods[index]}", Code.POSITION)
    for index, start in enumerate(starts):
        if start is not None:
            line.periods[index] = start // line.length + 1
            line.spans[index] = max(
                line.spans[index], timed.spans[index] * timed.length // line.length if timed.spans[index] > 1 else 1
            )


def _add_dates(table: Table, line: Timeline) -> None:
    """Periods of later days are numbered on from the first day's."""
    dates = read_dates(table)
    days = {day for day in dates if day}
    line.day = min(days, default=None)
    if line.day is None or len(days) == 1:
        return
    timezone = table.options.timezone
    line.minutes = line.minutes or table.options.minutes or minutes_for(max(line.periods))
    calendar = {day: Day.on(day, line.length, timezone) for day in days}
    for index, day in enumerate(dates):
        if day is None or line.periods[index] > calendar[day].periods:
            table.fault(index, "date", f"has no period {line.periods[index]}" if day else "is empty", Code.INTERVAL)
        elif not line.periods[index] and day != line.day:
            table.fault(index, "date", f"differs from {line.day}; send a table for each day", Code.INTERVAL)
        elif line.periods[index]:
            line.periods[index] += (calendar[day].start - calendar[line.day].start) // MINUTE // line.length


def _timed(table: Table, column: Column, stated: int | None, usual: int | None, optional: bool) -> Timeline:
    intervals, undated = read_intervals(table, column, None if optional else REQUIRED)
    distinct = {interval for interval in intervals if interval}
    if not distinct:
        return Timeline([0] * len(table), [1] * len(table), column, stated or table.options.minutes or 60)
    day = date_of(min(start for start, _ in distinct), table.options.timezone)
    origin = midnight(day, table.options.timezone)
    offsets = {(instant - origin) // MINUTE for interval in distinct for instant in interval if instant}
    spacing = math.gcd(60, *offsets)
    if stated and spacing % stated:
        raise table.header_fault(f"the times do not fit a resolution of {stated} minutes", Code.RESOLUTION)
    # Times that step through a whole day show their own resolution. A few times are periods of the auction's.
    evident = len(offsets) * spacing >= SHORTEST_DAY_MINUTES or all(end for _, end in distinct)
    minutes = stated or (spacing if evident else math.gcd(spacing, usual or table.options.minutes or 60))
    slots = {
        (start, end): ((start - origin) // MINUTE // minutes + 1, (end - start) // MINUTE // minutes if end else 1)
        for start, end in distinct
    }
    periods, spans = zip(*(slots[interval] if interval else (0, 1) for interval in intervals), strict=True)
    guessed = undated or not (stated or evident or usual or table.options.minutes)
    starts_only = not (stated or undated or "span" in table or any(end for _, end in distinct))
    return Timeline(list(periods), list(spans), column, minutes, None if undated else day, guessed, starts_only)
