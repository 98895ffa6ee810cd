"""When each row of a table holds: period numbers or start times, turned into numbered periods of one length."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from zoneinfo import ZoneInfo

from auction.formats.days import MINUTE, RESOLUTIONS, Day, date_of, midnight, minutes_for
from auction.formats.faults import Code
from auction.formats.model import Reading
from auction.formats.readers.tables.clock import minutes_of
from auction.formats.readers.tables.headings import key_of
from auction.formats.readers.tables.intervals import (
    ORDINARY_DAY,
    clock_for,
    read_dates,
    read_intervals,
    read_time_headings,
)
from auction.formats.readers.tables.period_numbers import labelled_minutes, period_number, read_ranges, spell_out_hours
from auction.formats.readers.tables.table import REQUIRED, Column, Table
from auction.formats.readers.tables.vocabulary import TIME_FIELDS
from auction.formats.wording import listed

JAO_MINUTES = 60
SHORTEST_DAY_MINUTES = 23 * 60


@dataclass
class Timeline:
    periods: list[int]  # 0 where a row gives none, or a faulty one
    spans: list[int]
    column: Column | str  # for messages
    minutes: int | None = None
    day: date | None = None  # on which period 1 starts
    guessed: bool = False
    starts_only: bool = False  # nothing but the spacing of its times says how long a row holds
    is_mixed: bool = False  # its rows state different resolutions

    def start_of(self, period: int, timezone: str) -> datetime | None:
        """None where the table has only period numbers."""
        if self.day is None or self.minutes is None:
            return None
        return midnight(self.day, timezone) + (period - 1) * self.minutes * MINUTE

    def range_of(self, index: int) -> range:
        return range(self.periods[index], self.periods[index] + self.spans[index])

    def describe(self, reading: Reading) -> None:
        reading.day = self.day
        reading.minutes = self.minutes
        reading.guessed = self.guessed
        reading.starts_only = self.starts_only

    @property
    def length(self) -> int:
        assert self.minutes is not None
        return self.minutes


def has_times(table: Table) -> bool:
    return any(name in table for name in TIME_FIELDS)


def read_timeline(table: Table, *, optional: bool = False) -> Timeline:
    columns = [table[name] for name in ("period", "hour", "start") if name in table]
    for column in columns:
        spell_out_hours(table, column)
    timed = [column for column in columns if column.heading.field == "start" or column.holds_times]
    numbered = [column for column in columns if all(column is not other for other in timed)]
    if not columns and "date" in table and ("end" in table or _dates_hold_times(table)):
        timed = [table["date"]]
    if not timed and not numbered and not optional:
        table.require("period")
    if not timed and "end" in table and "last_period" not in table and not table["end"].holds_times:
        table["end"].take_as("last_period")
    read_time_headings(table)
    if len(table.stated.zones) > 1:
        raise table.header_fault("several time zones are named; write each time with its offset", Code.INTERVAL)
    lengths = _stated_lengths(table, numbered[:1])
    if numbered or not timed:
        line = _numbered(table, numbered[0] if numbered else "period", lengths, optional, is_timed=bool(timed))
        if timed:
            _compare(table, line, _timed(table, timed[0], lengths, optional=True))
        if len(numbered) > 1:
            _compare_hours(table, line)
    else:
        line = _timed(table, timed[0], lengths, optional)
    for index, span in enumerate(table.read("span", period_number, None, Code.POSITION) if "span" in table else ()):
        if span and line.spans[index] not in (1, span):
            table.fault(index, "span", f"is {span}, but the row covers {line.spans[index]} periods", Code.POSITION)
        line.spans[index] = span or line.spans[index]
    line.is_mixed = len(set(lengths) - {None}) > 1
    _check_title_days(table, line)
    return line


def own_steps(table: Table, line: Timeline, keys: Sequence[object]) -> list[int]:
    """How many of the table's periods make one of each row's own: resolution belongs to a series and a day.

    Where only starts are given, rows that step through a day by the hour are made to hold for an hour.
    """
    if not line.day or not line.minutes:
        return [1] * len(table)
    timezone = table.options.timezone
    days = {period: date_of(line.start_of(period, timezone) or datetime.min, timezone) for period in set(line.periods)}
    groups = defaultdict(list)
    for index, period in enumerate(line.periods):
        groups[keys[index], period and days[period]].append(index)
    steps = [1] * len(table)
    for indexes in groups.values():
        offsets = {line.periods[index] - 1 for index in indexes}
        step = math.gcd(60 // line.length, *offsets)
        is_evident = is_from_jao(table) or len(offsets) * step * line.length >= SHORTEST_DAY_MINUTES
        if not (line.starts_only and is_evident):
            step = math.gcd(step, *(line.spans[index] for index in indexes))
        for index in indexes:
            steps[index] = step
            line.spans[index] = max(line.spans[index], step)
    return steps


def is_from_jao(table: Table) -> bool:
    """Its times on the hour hold for an hour. The client `jao-py` heads them `mtu`."""
    is_domain = "ram" in table and ("cne_name" in table or "cnec_name" in table)
    headings = {key_of(column.heading.text) for column in table.columns}
    return "datetimeutc" in headings or (is_domain and "mtu" in headings)


def _dates_hold_times(table: Table) -> bool:
    """A workbook gives a plain date the time 00:00, so only a later one counts."""
    stamps = table.read("date", clock_for(table, "date").stamps, None, Code.INTERVAL)
    return any(pair and (pair[0].time or pair[1]) for pair in stamps)


def _stated_lengths(table: Table, numbered: list[Column]) -> list[int | None]:
    """Each row's resolution in minutes, by its own cell or else by a title, a heading or a label such as `H7`."""
    general = set(table.stated.minutes)
    for column in numbered:
        general |= labelled_minutes(column.cells) | ({60} if column.heading.field == "hour" else set())
    lengths = table.read("minutes", minutes_of, min(general, default=None), Code.RESOLUTION)
    stated = set(filter(None, lengths))
    if general and len(general | stated) > 1:
        cause = f"is said to have periods of {listed(sorted(general | stated))} minutes; name one resolution"
        raise table.header_fault(cause, Code.RESOLUTION)
    if len(stated) < 2:
        return [min(stated, default=None)] * len(table)
    for index, length in enumerate(lengths):
        if not length and table.is_sound(index):
            table.fault(index, "minutes", "is empty, and the other rows differ in resolution", Code.RESOLUTION)
    return [length or min(stated) for length in lengths]


def _check_title_days(table: Table, line: Timeline) -> None:
    named = table.stated.days
    if not named:
        return
    last_start = line.start_of(max(line.periods, default=1), table.options.timezone)
    last_day = date_of(last_start, table.options.timezone) if last_start else line.day
    if not line.day or not last_day or max(named) < line.day or min(named) > last_day:
        rows = f"the rows are for {line.day}" if line.day else "the rows have no date"
        table.faults.add(table.header_place, f"the titles name {listed(sorted(named))}, and {rows}", Code.INTERVAL)


def _numbered(
    table: Table, column: Column | str, lengths: list[int | None], optional: bool, *, is_timed: bool
) -> Timeline:
    """Periods of later days are numbered on from the first day's."""
    timezone = table.options.timezone
    dates: list[date | None] = [None] * len(table) if is_timed else read_dates(table)
    ranges = read_ranges(table, column, dates, None if optional else REQUIRED)
    days = set(filter(None, dates))
    noon = midnight(min(days, default=table.options.day or ORDINARY_DAY), timezone) + 720 * MINUTE
    for zone in () if is_timed else table.stated.zones:
        if noon.astimezone(zone).utcoffset() != noon.astimezone(ZoneInfo(timezone)).utcoffset():
            raise table.header_fault(f"periods count from midnight in {timezone}, not {zone}; give start times")
    if len(days) > 1 and not any(lengths):
        lengths = _lengths_by_day(table, dates, ranges)
    periods = [first for first, _ in ranges]
    spans = [last - first + 1 for first, last in ranges]
    line = Timeline(periods, spans, column, min(filter(None, lengths), default=None), min(days, default=None))
    if len(days) < 2 and len(set(lengths)) < 2:
        return line
    calendar = {day: Day.on(day, line.length, timezone) for day in days}
    for index, day in enumerate(dates):
        factor = (lengths[index] or line.length) // line.length
        spans[index] *= factor
        periods[index] = periods[index] and (periods[index] - 1) * factor + 1
        if line.day is None or not table.is_sound(index):
            continue
        if day is None or periods[index] + spans[index] - 1 > calendar[day].periods:
            table.fault(index, "date", f"has no period {ranges[index][1]}" if day else "is empty", Code.INTERVAL)
        elif not periods[index] and day != line.day:
            table.fault(index, "date", f"differs from {line.day}; send a table for each day", Code.INTERVAL)
        elif periods[index]:
            periods[index] += (calendar[day].start - calendar[line.day].start) // MINUTE // line.length
    return line


def _lengths_by_day(table: Table, dates: Sequence[date | None], ranges: list[tuple[int, int]]) -> list[int | None]:
    """A download may have a day of 24 periods, and then one of 96."""
    lasts: dict[date | None, int] = defaultdict(int)
    for day, (_, last) in zip(dates, ranges, strict=True):
        lasts[day] = max(lasts[day], last)
    shortest = minutes_for(max(lasts.values()))
    hourly = {day for day, last in lasts.items() if day and last == Day.on(day, 60, table.options.timezone).periods}
    return [60 if day in hourly and shortest < 60 else table.options.minutes or shortest for day in dates]


def _compare_hours(table: Table, line: Timeline) -> None:
    """Where rows have both a period and an hour, the hour must hold the period at one resolution."""
    pairs = list(enumerate(zip(line.periods, table.read("hour", period_number, None, Code.POSITION), strict=True)))
    clashes = {
        minutes: [index for index, (period, hour) in pairs if hour and (period - 1) * minutes // 60 + 1 != hour]
        for minutes in ([line.minutes] if line.minutes else RESOLUTIONS)
    }
    fewest = min(clashes.values(), key=len)
    likeliest = [minutes for minutes, rows in clashes.items() if rows == fewest]
    if len(likeliest) == 1:
        line.minutes = likeliest[0]
    for index in fewest:
        table.fault(index, "hour", f"does not hold period {line.periods[index]} of the day", Code.POSITION)


def _compare(table: Table, line: Timeline, timed: Timeline) -> None:
    """Where rows have both a number and a time, the two must agree at one resolution."""
    starts = {index: (period - 1) * timed.length for index, period in enumerate(timed.periods) if period}
    numbered = [index for index in starts if line.periods[index]]
    clashes = {
        minutes: [index for index in numbered if (line.periods[index] - 1) * minutes != starts[index]]
        for minutes in (timed.length, *RESOLUTIONS)
    }
    line.minutes = min(clashes, key=lambda minutes: len(clashes[minutes]))
    line.day = timed.day
    line.guessed = timed.guessed
    for index in clashes[line.length]:
        table.fault(index, timed.column, f"is not the start of period {line.periods[index]}", Code.POSITION)
    for index, start in starts.items():
        line.periods[index] = start // line.length + 1
        if timed.spans[index] > 1:
            line.spans[index] = max(line.spans[index], timed.spans[index] * timed.length // line.length)


def _timed(table: Table, column: Column, lengths: list[int | None], optional: bool) -> Timeline:
    stated = min(filter(None, lengths), default=None)
    usual = JAO_MINUTES if is_from_jao(table) else None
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
        (start, end): ((start - origin) // MINUTE // minutes + 1, (end - start) // MINUTE // minutes if end else 0)
        for start, end in distinct
    }
    periods = [slots[interval][0] if interval else 0 for interval in intervals]
    spans = [
        slots[interval][1] if interval and interval[1] else (length or minutes) // minutes
        for interval, length in zip(intervals, lengths, strict=True)
    ]
    guessed = undated or not (stated or evident or usual or table.options.minutes)
    starts_only = not (stated or undated or "span" in table or any(end for _, end in distinct))
    return Timeline(periods, spans, column, minutes, None if undated else day, guessed, starts_only)
