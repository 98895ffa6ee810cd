"""A table's dates, starts and ends, as instants."""

import re
from datetime import UTC, date, datetime, timedelta, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

from auction.formats.days import MINUTE, RESOLUTIONS
from auction.formats.faults import Code, shown
from auction.formats.tables.clock import Clock, Stamp, instant_of, zone_in
from auction.formats.tables.sheet import Cell, word_of
from auction.formats.tables.table import Column, Table

Interval = tuple[datetime, datetime | None]
ORDINARY_DAY = date(2001, 1, 15)  # stands in where times have no date
ZONE_IN_TITLE = re.compile(r"\b(?:times (?:are )?(?:given )?in|time ?zone)\W{1,4}(\S{2,40})")


def read_dates(table: Table) -> list[date | None]:
    if "date" not in table:
        return [None] * len(table)
    clock = Clock(set(table["date"].cells), table.options.day)
    return table.read("date", lambda cell: clock.stamps(cell)[0].date, None, Code.INTERVAL)


def dates_hold_times(table: Table) -> bool:
    """A workbook gives a plain date the time 00:00, so only a later one counts."""
    clock = Clock(set(table["date"].cells), table.options.day)
    return any(pair and (pair[0].time or pair[1]) for pair in table.read("date", clock.stamps, None, Code.INTERVAL))


def _time_zone(table: Table, column: Column) -> tzinfo:
    """Of times without an offset: what a column, a heading or a title says, or else the market's."""

    def parse(cell: Cell) -> tzinfo:
        if zone := zone_in(word_of(cell)):
            return zone
        raise ValueError(f"{shown(cell)} is not a time zone such as UTC, CET or Europe/London")

    stated = set(table.read("timezone", parse, None, Code.INTERVAL)) - {None}
    if len(stated) > 1:
        raise table.header_fault("the rows differ in time zone; write each time with its offset", Code.INTERVAL)
    texts = [column.heading.unit, table["date"].heading.unit if "date" in table else ""]
    texts += [found[1] for title in table.titles if (found := ZONE_IN_TITLE.search(title.lower()))]
    return next(filter(None, (*stated, *map(zone_in, texts))), None) or ZoneInfo(table.options.timezone)


def read_intervals(table: Table, column: Column, default: Any) -> tuple[list[Interval | None], bool]:
    """Each row's start and end, and whether any had to do without a date."""
    options, undated = table.options, False
    clock, zone = Clock(set(column.cells), options.day), _time_zone(table, column)
    stamps = table.read(column, clock.stamps, default, Code.INTERVAL)
    dates = read_dates(table)
    end_clock = Clock(set(table["end"].cells if "end" in table else ()), options.day)
    ends = table.read("end", lambda cell: end_clock.stamps(cell)[0], None, Code.INTERVAL)
    table.faults.refuse_if_any()
    known: dict[Any, Interval] = {}
    found: list[Interval | None] = []
    for index, key in enumerate(zip(stamps, dates, ends, strict=True)):
        pair, day, end = key
        if pair and key not in known:
            day = pair[0].date or day or options.day
            undated |= day is None
            try:
                known[key] = _interval(pair[0], end or pair[1], day or ORDINARY_DAY, zone)
            except ValueError as error:
                table.fault(index, column, str(error), Code.INTERVAL)
        found.append(known.get(key))
    table.faults.refuse_if_any()
    if undated and any(pair and (pair[0].date or day) for pair, day in zip(stamps, dates, strict=True)):
        raise table.header_fault(f"some times in {shown(column.heading.text)} have a date and some none", Code.INTERVAL)
    return found, undated


def _interval(start: Stamp, end: Stamp | None, day: date, zone: tzinfo) -> Interval:
    since = start.time or timedelta(0)  # spreadsheets leave the time off at midnight
    begins = instant_of(day, since, start.offset or zone)
    if since % (RESOLUTIONS[0] * MINUTE) or begins.minute % RESOLUTIONS[0]:
        raise ValueError(f"{since} is not on a quarter of an hour")
    if end is None:
        return begins, None
    until = end.time or timedelta(0)
    if end.date is None and until <= since and not end.offset:
        until += timedelta(days=1)
    if not end.offset and (length := ((end.date or day) - day) + until - since) <= timedelta(hours=1):
        ends = begins + length  # one period, even where its end falls on a change of the clocks
    else:
        ends = instant_of(end.date or day, until, end.offset or zone)
    if not timedelta(0) < ends - begins <= timedelta(hours=25) or (ends - begins) % (RESOLUTIONS[0] * MINUTE):
        raise ValueError("must end on a quarter of an hour, after its start and within a day")
    return begins, ends.astimezone(UTC)
