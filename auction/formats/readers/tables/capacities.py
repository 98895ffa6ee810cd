"""Capacities, long (a row for each direction and period) or wide (a column for each border, or for each period)."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from auction.formats.days import minutes_for
from auction.formats.faults import Code
from auction.formats.intake.limits import Budget
from auction.formats.model import Reading, Series
from auction.formats.readers.tables import timeline
from auction.formats.readers.tables.headings import ARROW
from auction.formats.readers.tables.intervals import series_keys
from auction.formats.readers.tables.numbers import POWER, Bounds
from auction.formats.readers.tables.period_numbers import labelled_minutes, numbers_in_day
from auction.formats.readers.tables.sheet import Cell, name_of, word_of
from auction.formats.readers.tables.table import Column, Table
from auction.formats.readers.tables.timeline import Timeline
from auction.formats.readers.tables.vocabulary import DAY_AHEAD
from auction.formats.wording import runs, runs_of, shown
from auction.formats.zones import one_spelling, short_name, zone_key

Direction = tuple[str, str, str | None]  # from, to, line
Held = dict[int, tuple[int, float]]  # by period, the index of a row and its MW
LONG_TERM = re.compile(r"lta|ltr|long[- _]term(?: (?:right|allocation)s?)?")
PERIOD_HEADING = re.compile(r"[hqp]?\d{1,3}|h?0?3 ?[ab]", re.I | re.ASCII)


class Value(NamedTuple):
    row_index: int
    column: Column
    direction: Direction
    periods: range
    capacity_mw: float


def read_capacities(table: Table, reading: Reading, budget: Budget) -> None:
    by_period = [column for column in table.columns if PERIOD_HEADING.fullmatch(column.heading.bare)]
    reading.is_long_term = _is_long_term(table)
    if "from" in table and by_period and "capacity" not in table:
        table.stated.minutes |= labelled_minutes(column.heading.bare for column in by_period)
        line = timeline.read_timeline(table, optional=True)
        if any(line.periods):
            raise table.header_fault("has a column for each period, and a period or a time in its rows too")
        if line.is_mixed:
            raise table.header_fault("has a column for each period, and rows of several resolutions", Code.RESOLUTION)
        steps = [1] * len(table)
        values = _period_columns(table, by_period, line)
    else:
        is_long = "from" in table or "to" in table or "capacity" in table
        if is_long:
            table.require("from", "to", "capacity")
        line = timeline.read_timeline(table)
        steps = timeline.own_steps(table, line, series_keys(table))
        budget.spend_rows((sum(line.spans) - len(table)) * (1 if is_long else len(table.columns)), table.name)
        values = _long(table, line) if is_long else _border_columns(table, line)
    found = _gather(table, values)
    if not found and not table.faults:
        raise table.header_fault("has no capacities below the header", Code.MISSING)
    reading.series += series_of(table, found, line, steps)
    line.describe(reading)


def _is_long_term(table: Table) -> bool | None:
    """JAO heads offered capacities and long-term allocations alike, as `border_BE_NL`."""
    stated = set(table.read("type", _type_is_long_term, None)) - {None}
    if len(stated) > 1:
        raise table.header_fault("has offered capacities and long-term rights; give each a file or sheet of its own")
    if stated:
        return stated.pop()
    return None if any(column.heading.bare.casefold().startswith("border_") for column in table.columns) else False


def _type_is_long_term(cell: Cell) -> bool:
    word = word_of(cell)
    if word in ("atc", "ntc", "offered", "offered capacity") or DAY_AHEAD.fullmatch(word):
        return False
    if not LONG_TERM.fullmatch(word):
        raise ValueError(f"{shown(cell)} is not ATC, NTC, offered capacity or LTA")
    return True


def _directions(table: Table) -> list[Direction]:
    table.require("from", "to")
    ends = (one_spelling(table.read(name, name_of, code=Code.AREA)) for name in ("from", "to"))
    return list(zip(*ends, table.read("line", name_of, None), strict=True))


def _long(table: Table, line: Timeline) -> Iterator[Value]:
    directions = _directions(table)
    forward = table["capacity"]
    for index, capacity in filled(table, forward):
        yield Value(index, forward, directions[index], line.range_of(index), capacity)
    for column in table.all("capacity_backward"):
        for index, capacity in filled(table, column):
            source, sink, name = directions[index]
            yield Value(index, column, (sink, source, name), line.range_of(index), capacity)


def _border_columns(table: Table, line: Timeline) -> Iterator[Value]:
    """Beside borders of real zones, `Off-Peak` is no border: that takes an arrow, capitals or a zone that is known."""
    borders = [(column, column.heading.border) for column in table.columns if column.heading.border]
    has_real_zones = any(all(map(short_name, border)) for _, border in borders)
    known = {zone for _, border in borders if any(map(short_name, border)) for zone in border}
    for column, border in borders:
        is_plainly_one = "".join(border).isupper() or ARROW.search(column.heading.bare)
        if is_plainly_one or not has_real_zones or known.intersection(border):
            for index, capacity in filled(table, column):
                yield Value(index, column, (*border, None), line.range_of(index), capacity)


def _period_columns(table: Table, columns: list[Column], line: Timeline) -> Iterator[Value]:
    directions = _directions(table)
    labels = [column.heading.bare for column in columns]
    try:
        periods = numbers_in_day(labels, line.day or table.options.day, table.options.timezone)
    except ValueError as error:
        raise table.header_fault(f"a period in the header {error}", Code.POSITION) from None
    for column, period in zip(columns, periods, strict=True):
        for index, capacity in filled(table, column):
            yield Value(index, column, directions[index], range(period, period + 1), capacity)


def filled(table: Table, column: Column, bounds: Bounds = POWER) -> list[tuple[int, float]]:
    """An empty cell, or one such as `n/e`, is a missing input, never a zero."""
    values = table.numbers(column, bounds, None)
    if not table.faults and (missing := [row for row, value in zip(table.rows, values, strict=True) if value is None]):
        table.warn(f"column {shown(column.heading.text)} has no value in row {runs(missing)}")
    return [(index, value) for index, value in enumerate(values) if value is not None and table.is_sound(index)]


def _gather(table: Table, values: Iterator[Value]) -> dict[Direction, Held]:
    """Each direction's row and capacity by period. A direction keeps its first spelling."""
    found: dict[Direction, Held] = {}
    spellings: dict[Direction, Direction] = {}
    first_by_key: dict[Direction, Direction] = {}
    for index, column, direction, periods, capacity in values:
        if direction not in spellings:
            key = (zone_key(direction[0]), zone_key(direction[1]), direction[2])
            spellings[direction] = first_by_key.setdefault(key, direction)
            if key[0] == key[1]:
                table.fault(index, column, f"leads from {shown(direction[0])} to itself", Code.AREA)
        held = found.setdefault(spellings[direction], {})
        for period in periods:
            if period in held:
                cause = f"{shown(direction[0])} to {shown(direction[1])} is given twice for this period"
                table.fault(index, column, f"{cause}, first in row {table.rows[held[period][0]]}", Code.POSITION)
                break
            held[period] = index, capacity
    return found


def series_of(table: Table, found: dict[Direction, Held], line: Timeline, steps: list[int]) -> Iterator[Series]:
    """A missing value starts another series, and so does a change of resolution."""
    minutes = line.minutes or table.options.minutes or minutes_for(max(map(max, found.values()), default=1))
    for (source, sink, name), held in found.items():
        numbers_by_step = defaultdict(set)
        for period, (index, _) in held.items():
            numbers_by_step[steps[index]].add((period - 1) // steps[index])
        stretches = [(run[0] * step, step, run) for step, own in numbers_by_step.items() for run in runs_of(own)]
        for _, step, run in sorted(stretches):
            periods = [number * step + 1 for number in run]
            start = line.start_of(periods[0], table.options.timezone)
            place = f"{table.name}, row {table.rows[held[periods[0]][0]]}"
            values = [held[period][1] for period in periods]
            yield Series(source, sink, start, minutes * step, values, place, periods[0], name)
