"""Capacities, long (a row for each direction and period) or wide (a column for each border, or for each period)."""

import math
from collections.abc import Collection, Iterator
from typing import NamedTuple

from auction.formats.days import minutes_for
from auction.formats.faults import Code, runs, shown
from auction.formats.limits import Budget
from auction.formats.model import Reading, Series, runs_of
from auction.formats.tables import timeline
from auction.formats.tables.numbers import POWER
from auction.formats.tables.sheet import name_of
from auction.formats.tables.table import Column, Table
from auction.formats.tables.timeline import Timeline
from auction.formats.zones import one_spelling, zone_key

Direction = tuple[str, str, str | None]  # from, to, line
KNOWN = {"capacity_backward", "last_period", "span"}


class Value(NamedTuple):
    row_index: int
    column: Column
    direction: Direction
    periods: range
    capacity_mw: float


def read_capacities(table: Table, reading: Reading, budget: Budget) -> None:
    by_period = [column for column in table.columns if column.heading.bare.isdecimal() and len(column.heading.bare) < 4]
    if "from" in table and by_period and "capacity" not in table:
        line = timeline.read_timeline(table, optional=True)
        if any(line.periods):
            raise table.header_fault("has a column for each period, and a period or a time in its rows too")
        values = _period_columns(table, by_period)
    else:
        is_long = "from" in table or "to" in table or "capacity" in table
        if is_long:
            table.require("from", "to", "capacity")
        line = timeline.read_timeline(table)
        budget.spend_rows((sum(line.spans) - len(table)) * (1 if is_long else len(table.columns)), table.name)
        values = _long(table, line) if is_long else _border_columns(table, line)
    found = _gather(table, values)
    table.finish(KNOWN)
    if not found:
        raise table.header_fault("has no capacities below the header", Code.MISSING)
    reading.series += _series(table, found, line)
    reading.day, reading.minutes, reading.guessed = line.day, line.minutes, line.guessed


def _directions(table: Table) -> list[Direction]:
    table.require("from", "to")
    ends = (one_spelling(table.read(name, name_of, code=Code.AREA)) for name in ("from", "to"))
    return list(zip(*ends, table.read("line", name_of, None), strict=True))


def _long(table: Table, line: Timeline) -> Iterator[Value]:
    directions, forward = _directions(table), table.numbers("capacity", POWER)
    backward = table.numbers("capacity_backward", POWER, None)
    table.faults.refuse_if_any()
    for index, (source, sink, name) in enumerate(directions):
        periods = line.range_of(index)
        yield Value(index, table["capacity"], (source, sink, name), periods, forward[index])
        if backward[index] is not None:
            yield Value(index, table["capacity_backward"], (sink, source, name), periods, backward[index])


def _border_columns(table: Table, line: Timeline) -> Iterator[Value]:
    for column in table.columns:
        if border := column.heading.border:
            for index, capacity in _filled(table, column):
                yield Value(index, column, (*border, None), line.range_of(index), capacity)


def _period_columns(table: Table, columns: list[Column]) -> Iterator[Value]:
    directions = _directions(table)
    table.faults.refuse_if_any()
    for column in columns:
        if not (period := int(column.heading.bare)):
            raise table.header_fault("has a column 0, but periods count from 1", Code.POSITION)
        for index, capacity in _filled(table, column):
            yield Value(index, column, directions[index], range(period, period + 1), capacity)


def _filled(table: Table, column: Column) -> list[tuple[int, float]]:
    """In a wide table an empty cell is a gap, never a zero."""
    values = table.numbers(column, POWER, None)
    if not table.faults and (gaps := [row for row, value in zip(table.rows, values, strict=True) if value is None]):
        table.warn(f"column {shown(column.heading.text)} has no value in row {runs(gaps)}")
    return [(index, value) for index, value in enumerate(values) if value is not None]


def _gather(table: Table, values: Iterator[Value]) -> dict[Direction, dict[int, tuple[int, float]]]:
    """Each direction's row and capacity by period. A direction keeps its first spelling."""
    found: dict[Direction, dict[int, tuple[int, float]]] = {}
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


def _own_step(periods: Collection[int], minutes: int) -> int:
    """A direction whose times step through a whole day by the hour is hourly, even among borders with quarters."""
    step = math.gcd(60 // minutes, *(period - 1 for period in periods))
    return step if len(periods) * step * minutes >= timeline.SHORTEST_DAY_MINUTES else 1


def _series(table: Table, found: dict[Direction, dict[int, tuple[int, float]]], line: Timeline) -> Iterator[Series]:
    minutes = line.minutes or table.options.minutes or minutes_for(max(map(max, found.values())))
    for (source, sink, name), held in found.items():
        step = _own_step(held, minutes) if line.starts_only and "capacity" in table else 1
        for run in runs_of((period - 1) // step for period in held):
            periods = [index * step + 1 for index in run]
            start = line.start_of(periods[0], table.options.timezone)
            place = f"{table.name}, row {table.rows[held[periods[0]][0]]}"
            yield Series(
                source, sink, start, minutes * step, [held[period][1] for period in periods], place, periods[0], name
            )
