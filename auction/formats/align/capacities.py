"""Capacities for the auction's periods. Of several values within a period the lowest holds, and a gap stays a gap."""

from collections.abc import Iterable
from typing import NamedTuple

from auction.formats.align.target import Target
from auction.formats.faults import Code, shown
from auction.formats.model import Reading, Series

Values = list[float | None]


class Direction(NamedTuple):
    source: str
    sink: str
    line: str | None = None

    def __str__(self) -> str:
        return f"{self.source} to {self.sink}" + (f" ({self.line})" if self.line else "")


class Border(NamedTuple):
    """A line of the market."""

    id: str
    source: str
    sink: str


def fit_capacities(readings: Iterable[Reading], target: Target) -> dict[Direction, Values]:
    quarters: dict[Direction, Values] = {}
    cut: list[tuple[Reading, set[Direction]]] = []  # each with its directions, if it lies wholly outside the day
    for reading in readings:
        target.check_market(reading)
        target.check_numbering(reading)
        inside, total, directions = 0, 0, set()
        for series in reading.series:
            ends = (target.zone(name or "", series.place) for name in (series.zone, series.to_zone))
            direction = Direction(next(ends), next(ends), series.line)
            directions.add(direction)
            held = quarters.setdefault(direction, [None] * (target.length_minutes // target.step_minutes))
            placed, offered = _place(series, reading, held, direction, target)
            inside, total = inside + placed, total + offered
        if inside < total:
            cut.append((reading, set() if inside else directions))
    covered = {direction for direction, held in quarters.items() if any(value is not None for value in held)}
    for reading, directions in cut:
        target.outside(reading, wholly=not directions <= covered, timed=reading.series[0].start is not None)
    fitted = {direction: _lowest(held, direction, target) for direction, held in quarters.items()}
    target.faults.refuse_if_any()
    return {direction: values for direction, values in fitted.items() if any(v is not None for v in values)}


def _place(series: Series, reading: Reading, held: Values, direction: Direction, target: Target) -> tuple[int, int]:
    """How many of its quarters lie in the day, and how many it has."""
    offset, minutes = target.span(reading, series.start, series.first_period, series.minutes)
    first, each = offset // target.step_minutes, minutes // target.step_minutes
    inside = range(max(first, 0), min(first + each * len(series.values), len(held)))
    for quarter in inside:
        value = series.values[(quarter - first) // each]
        if held[quarter] not in (None, value):
            period = quarter * target.step_minutes // target.day.minutes + 1
            cause = f"{direction} has both {held[quarter]:g} and {value:g} MW in period {period}"
            target.faults.add(series.place, cause, Code.SERIES_CONFLICT)
            break
        held[quarter] = value
    return len(inside), each * len(series.values)


def _lowest(quarters: Values, direction: Direction, target: Target) -> Values:
    each = target.day.minutes // target.step_minutes
    values: Values = []
    for first in range(0, len(quarters), each):
        given = [value for value in quarters[first : first + each] if value is not None]
        values.append(min(given) if len(given) == each else None)
        if 0 < len(given) < each:
            cause = f"has a capacity for only a part of period {len(values)}"
            target.faults.add(str(direction), cause, Code.RESOLUTION)
        elif len(set(given)) > 1:
            target.warn(f"{direction}: the capacity changes within a period, so its lowest value holds")
    return values


def assign_lines(
    capacities: dict[Direction, Values], lines: Iterable[Border], target: Target
) -> dict[str, dict[str, Values]]:
    """Each line's `capacity_forward` and `capacity_backward`, as far as they are given."""
    between: dict[frozenset[str], list[Border]] = {}
    for line in lines:
        between.setdefault(frozenset((line.source, line.sink)), []).append(line)
    assigned: dict[str, dict[str, Values]] = {}
    for direction, values in capacities.items():
        found = between.get(frozenset(direction[:2]), [])
        found = [line for line in found if line.id == direction.line] or found
        if len(found) != 1:
            names = ", ".join(shown(line.id) for line in found)
            cause = f"the border has the lines {names}; name one in a column `line`" if found else "is not a border"
            target.faults.add(str(direction), cause, Code.AREA)
            continue
        side = "capacity_forward" if found[0].source == direction.source else "capacity_backward"
        if assigned.setdefault(found[0].id, {}).setdefault(side, values) is not values:
            cause = f"is a second series for the line {shown(found[0].id)}"
            target.faults.add(str(direction), cause, Code.SERIES_CONFLICT)
    target.faults.refuse_if_any()
    return assigned
