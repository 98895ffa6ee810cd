"""A table's dates, starts and ends, as instants."""

import re
from collections import defaultdict
from contextlib import suppress
from datetime import date, datetime, timedelta, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

from auction.formats.days import MINUTE, RESOLUTIONS
from auction.formats.faults import Code
from auction.formats.readers.tables.clock import Clock, Stamp, instants_of, minutes_of, zone_of
from auction.formats.readers.tables.sheet import NOTHING, Cell, word_of
from auction.formats.readers.tables.table import Column, Table
from auction.formats.readers.tables.vocabulary import TIME_FIELDS
from auction.formats.wording import shown

Interval = tuple[datetime, datetime | None]
SERIES_FIELDS = ("capacity", "max_import", "max_export")
ORDINARY_DAY = date(2001, 1, 15)  # stands in where times have no date
DATE_PATTERN = re.compile(r"(?:(?:yy|yyyy|mm|dd|hh|ss)[-/.: t]?)+|iso(?: 8601)?", re.I)
QUARTER = RESOLUTIONS[0] * MINUTE


def read_time_headings(table: Table) -> None:
    """Their brackets may hold a time zone, a resolution or the pattern of the dates."""
    for column in (column for name in (*TIME_FIELDS, "end", "minutes") for column in table.all(name)):
        label = column.heading.unit
        column.is_unit_read = bool(DATE_PATTERN.fullmatch(label)) or label in ("min", "minutes")
        with suppress(ValueError):
            table.stated.minutes.add(minutes_of(label))
            column.is_unit_read = True
        with suppress(ValueError):
            table.stated.zones.add(zone_of(label, table.options.timezone))
            column.is_unit_read = True
    zones = table.read("timezone", lambda cell: zone_of(cell, table.options.timezone), None, Code.INTERVAL)
    table.stated.zones.update(filter(None, zones))


def clock_for(table: Table, name: str | Column) -> Clock:
    for column in table.all(name) if isinstance(name, str) else [name]:
        return Clock(set(column.cells), table.options.day, column.heading.unit)
    return Clock([], None)


def read_dates(table: Table) -> list[date | None]:
    """Each row's own date, or else the title's."""
    dates = table.read("date", clock_for(table, "date").day_of, None, Code.INTERVAL)
    if len(table.stated.days) == 1 and not any(dates):
        return [*table.stated.days] * len(table)
    return list(dates)


def read_intervals(table: Table, column: Column, default: Any) -> tuple[list[Interval | None], bool]:
    """Each row's start and end, and whether they had to do without a date."""
    zone = next(iter(table.stated.zones), ZoneInfo(table.options.timezone))
    stamps = table.read(column, clock_for(table, column).stamps, default, Code.INTERVAL)
    dates = read_dates(table)
    end_clock = clock_for(table, "end")
    ends = table.read("end", lambda cell: end_clock.stamps(cell)[0], None, Code.INTERVAL)
    known: dict[Any, list[Interval]] = {}
    meanings: list[list[Interval]] = []
    are_dated = set()
    for index, key in enumerate(zip(stamps, dates, ends, strict=True)):
        pair, day, end = key
        if pair and key not in known:
            day = pair[0].date or day or table.options.day
            are_dated.add(day is not None)
            try:
                known[key] = _intervals(pair[0], end or pair[1], day or ORDINARY_DAY, zone)
            except ValueError as error:
                table.fault(index, column, str(error), Code.INTERVAL)
        if known.get(key) == [] and not _is_gap(table, index):
            cause = f"{shown(column.cells[index])} does not exist in {zone}: the clocks go forward that night"
            table.fault(index, column, cause, Code.INTERVAL)
        meanings.append(known.get(key, []))
    if len(are_dated) > 1:
        raise table.header_fault(f"some times in {shown(column.heading.text)} have a date and some none", Code.INTERVAL)
    if any(len(intervals) > 1 for intervals in known.values()):
        _settle_repeated_hour(table, column, meanings, zone)
    return [intervals[0] if intervals else None for intervals in meanings], False in are_dated


def series_keys(table: Table) -> list[tuple[Cell, ...]]:
    """Equal for the rows of one direction, one network element or one order."""
    names = [
        name for name in ("from", "to", "line", "cne_name", "cnec_name", "cont_name", "direction") if name in table
    ]
    if not names and ("line_set" in table or "max_import" in table or "max_export" in table):
        names = [name for name in ("line_set", "zone") if name in table]
    if not names and "id" in table and ("ram" in table or "quantity" in table):
        names = ["id"]
    return list(zip(*(table[name].cells for name in names), strict=True)) or [()] * len(table)


def _is_gap(table: Table, index: int) -> bool:
    """Exports keep a row without values for the hour that the clocks skip."""
    amounts = [column for column in table.columns if column.heading.field in SERIES_FIELDS or column.heading.border]
    return bool(amounts) and all(word_of(column.cells[index]) in NOTHING for column in amounts)


def _settle_repeated_hour(table: Table, column: Column, meanings: list[list[Interval]], zone: tzinfo) -> None:
    """A series that runs through both hours in order has summer time first."""
    series = defaultdict(list)
    for index, key in enumerate(series_keys(table)):
        if meanings[index]:
            series[key].append(index)
    for indexes in series.values():
        repeats = defaultdict(list)
        for index in (index for index in indexes if len(meanings[index]) > 1):
            repeats[meanings[index][0]].append(index)
        for rows in repeats.values():
            for turn, index in enumerate(rows if len(rows) == 2 else ()):
                meanings[index] = [meanings[index][turn], meanings[index][1 - turn]]
        starts = [meanings[index][0][0] for index in indexes]
        is_in_order = starts == sorted(starts)
        for index in (index for rows in repeats.values() if len(rows) != 2 or not is_in_order for index in rows):
            choices = " or ".join(start.astimezone(zone).isoformat(timespec="minutes") for start, _ in meanings[index])
            cause = f"{shown(column.cells[index])} is ambiguous, as the clocks go back that night: write {choices}"
            table.fault(index, column, cause, Code.INTERVAL)


def _intervals(start: Stamp, end: Stamp | None, day: date, zone: tzinfo) -> list[Interval]:
    since = start.time or timedelta(0)  # spreadsheets leave the time off at midnight
    starts = instants_of(day, since, start.offset or zone)
    if since % QUARTER or any(begins.minute % RESOLUTIONS[0] for begins in starts):
        raise ValueError(f"{since} is not on a quarter of an hour")
    if end is None or not starts:
        return [(begins, None) for begins in starts]
    until = (end.time or timedelta(0)) + ((end.date or day) - day)
    ends = instants_of(day, until, end.offset or zone)
    if end.date is None and not any(instant > starts[0] for instant in ends) and until <= since:
        until += timedelta(days=1)
        ends = instants_of(day, until, end.offset or zone)
    if end.offset in (None, start.offset) and timedelta(0) < until - since <= timedelta(hours=1):
        lengths = [until - since]  # one period, even where its end falls on a change of the clocks
    elif until > since and len(ends) > 1:
        raise ValueError("its end is ambiguous, as the clocks go back that night: write the offset")
    else:
        lengths = [instant - starts[0] for instant in ends[-1:]]
    if not lengths or not timedelta(0) < lengths[0] <= timedelta(hours=25) or lengths[0] % QUARTER:
        raise ValueError("must end on a quarter of an hour, after its start and within a day")
    return [(begins, begins + lengths[0]) for begins in starts]
