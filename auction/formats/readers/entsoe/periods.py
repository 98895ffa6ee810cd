"""A time series' periods, and the positions that each of their points holds for."""

import re
from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

from auction.formats.days import MINUTE, RESOLUTIONS, utc_text
from auction.formats.faults import Code
from auction.formats.intake.limits import Budget
from auction.formats.readers.entsoe.tree import Node
from auction.formats.wording import runs, shown

EVERY_POSITION = ("A01", "A02")
CARRIED_FORWARD = "A03"


class Period(NamedTuple):
    place: str
    start: datetime
    minutes: int
    points: list[tuple[Node, int]]  # in order, each with the number of positions that it holds for


def periods_of(series: Node, budget: Budget) -> Iterator[Period]:
    curve = series.code((*EVERY_POSITION, CARRIED_FORWARD), "curveType") or "A01"
    for node in series.all("Period", "Series_Period"):
        start, minutes, length = _grid(node)
        budget.spend_rows(length * minutes // RESOLUTIONS[0], node.place, "quarters of an hour")
        points = _points(node, length)
        if curve in EVERY_POSITION and len(points) < length:
            missing = runs(position for position in range(1, length + 1) if position not in points)
            cause = f"position {missing} is missing, and curve type {curve} needs all {length}"
            raise node.fault(cause, Code.POSITION)
        if 1 not in points:
            raise node.fault("position 1 is missing, so the period starts with no value", Code.POSITION)
        positions = sorted(points)
        ends = [*positions[1:], length + 1]
        yield Period(node.place, start, minutes, [(points[p], end - p) for p, end in zip(positions, ends, strict=True)])


def _grid(period: Node) -> tuple[datetime, int, int]:
    intervals = period.all("timeInterval")
    if len(intervals) != 1:
        raise period.fault("needs one `timeInterval`", Code.INTERVAL)
    start, end = intervals[0].instant("start"), intervals[0].instant("end")
    span = f"the interval {utc_text(start)} to {utc_text(end)}"
    if end <= start:
        raise period.fault(f"{span} does not end after it starts", Code.INTERVAL)
    if start.minute % RESOLUTIONS[0] or start.second or start.microsecond:
        raise period.fault(f"{span} does not start on a quarter of an hour", Code.INTERVAL)
    resolution = period.required("resolution", Code.RESOLUTION)
    parts = re.fullmatch(r"P(?:0Y)?(?:0M)?(?:0D)?T(?:(\d{1,4})H)?(?:(\d{1,4})M)?(?:(\d{1,4})(?:\.0+)?S)?", resolution)
    seconds = int(parts[1] or 0) * 3600 + int(parts[2] or 0) * 60 + int(parts[3] or 0) if parts else 0
    if seconds / 60 not in RESOLUTIONS:
        raise period.fault(f"resolution {shown(resolution)} is not PT15M, PT30M or PT60M", Code.RESOLUTION)
    length, rest = divmod(end - start, seconds // 60 * MINUTE)
    if rest:
        raise period.fault(f"{span} is not a whole number of steps of resolution {resolution}", Code.RESOLUTION)
    return start, seconds // 60, length


def _points(period: Node, length: int) -> dict[int, Node]:
    points: dict[int, Node] = {}
    for point in period.all("Point"):
        text = point.required("position", Code.POSITION)
        position = int(text) if re.fullmatch(r"\+?[0-9]{1,9}", text) else 0
        if not 1 <= position <= length:
            raise point.fault(f"position {shown(text)} is outside the period's 1 to {length}", Code.POSITION)
        if position in points:
            raise point.fault(f"position {position} is given twice", Code.POSITION)
        points[position] = point
    return points
