"""Capacities for the auction's periods. Of several within a period the lowest holds, and a missing one stays so."""

from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeVar

from auction.formats.align.target import Target
from auction.formats.faults import Code
from auction.formats.model import Reading, Series
from auction.formats.wording import shown

Values = list[float | None]
S = TypeVar("S")


class Direction(NamedTuple):
    source: str
    sink: str
    line: str | None = None

    def __str__(self) -> str:
        return f"{self.source} to {self.sink}" + (f" ({self.line})" if self.line else "")


class Border(NamedTuple):
    """A line, a border or a long-term right of the market."""

    id: str
    source: str
    sink: str


def align_capacities(readings: Iterable[Reading], target: Target) -> dict[Direction, Values]:
    def direction_of(series: Series) -> Direction:
        source, sink = (target.zone(name or "", series.place) for name in (series.zone, series.to_zone))
        return Direction(source, sink, series.line)

    return align_series(readings, direction_of, target)


def align_series(readings: Iterable[Reading], subject_of: Callable[[Series], S], target: Target) -> dict[S, Values]:
    """By what each series is about, which also names it in a message."""
    quarters: dict[S, Values] = {}
    cut: list[tuple[Reading, set[S]]] = []  # each with its subjects, if it lies wholly outside the day
    for reading in readings:
        target.check_market(reading)
        target.check_numbering(reading)
        inside = 0
        total = 0
        subjects = set()
        for series in reading.series:
            subject = subject_of(series)
            subjects.add(subject)
            held = quarters.setdefault(subject, [None] * (target.length_minutes // target.step_minutes))
            placed, offered = _place(series, reading, held, str(subject), target)
            inside += placed
            total += offered
        if inside < total:
            cut.append((reading, set() if inside else subjects))
    covered = {subject for subject, held in quarters.items() if any(value is not None for value in held)}
    for reading, subjects in cut:
        target.outside(reading, wholly=not subjects <= covered, timed=reading.series[0].start is not None)
    fitted = {subject: _lowest(held, str(subject), target) for subject, held in quarters.items()}
    target.faults.refuse_if_any()
    return {subject: values for subject, values in fitted.items() if any(v is not None for v in values)}


def _place(series: Series, reading: Reading, held: Values, subject: str, target: Target) -> tuple[int, int]:
    """How many of its quarters lie in the day, and how many it has."""
    offset, minutes = target.span(reading, series.start, series.first_period, series.minutes)
    first, each = offset // target.step_minutes, minutes // target.step_minutes
    inside = range(max(first, 0), min(first + each * len(series.values), len(held)))
    for quarter in inside:
        value = series.values[(quarter - first) // each]
        if held[quarter] not in (None, value):
            period = quarter * target.step_minutes // target.day.minutes + 1
            cause = f"{subject} has both {held[quarter]:g} and {value:g} MW in period {period}"
            target.faults.add(series.place, cause, Code.SERIES_CONFLICT)
            break
        held[quarter] = value
    return len(inside), each * len(series.values)


def _lowest(quarters: Values, subject: str, target: Target) -> Values:
    each = target.day.minutes // target.step_minutes
    values: Values = []
    for first in range(0, len(quarters), each):
        given = [value for value in quarters[first : first + each] if value is not None]
        values.append(min(given) if len(given) == each else None)
        if 0 < len(given) < each:
            cause = f"has a capacity for only a part of period {len(values)}"
            target.faults.add(subject, cause, Code.RESOLUTION)
        elif len(set(given)) > 1:
            target.warn(f"{subject}: the capacity changes within a period, so its lowest value holds")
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
