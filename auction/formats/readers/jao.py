"""JAO's downloads, which come in pages. A domain that lacks some of its constraints would let too much flow."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime
from typing import Any, NamedTuple, TypeVar

from auction.formats.days import date_of
from auction.formats.faults import Code, FileError
from auction.formats.intake.json_text import Entry, fields_of
from auction.formats.model import FlowConstraint, Reading, Series
from auction.formats.readers.tables.numbers import Bounds
from auction.formats.wording import listed, shown

FIELDS = (
    *("data", "totalRows", "totalRowsWithFilter", "skip", "take", "appliedFilter"),
    *("rejected", "messages", "lastModifiedOn"),
)
HARMLESS_FILTERS = ("presolved", "nonredundant", "fromutc", "toutc")  # they leave a period whole, unless false
COUNT = Bounds(-1, 1e12)
Timed = TypeVar("Timed", FlowConstraint, Series)


class Page(NamedTuple):
    name: str
    rows: list[Any]
    total: int  # of the whole download
    skip: int  # the rows before this page, or -1 if it does not say


def page_of(name: str, document: Any) -> Page:
    """Any list of objects is a whole download."""
    answer = Entry({"data": document} if isinstance(document, list) else document, name, "")
    if not isinstance(rows := answer.get("data"), list):
        raise answer.fault("is JSON, but has neither Nord Pool's `curves` or `blocks`, JAO's `data` nor `orders`")
    if answer.allow(FIELDS).truth("rejected"):
        raise answer.fault(f"JAO rejected the request: {shown(answer.get('messages'))}")
    for key, value in fields_of(answer.get("appliedFilter") or {}, f"{name}, appliedFilter").items():
        if value not in (None, "", []) and not (value and key in HARMLESS_FILTERS):
            raise answer.fault(f"is filtered by {shown(key)}, so constraints may be missing", Code.MISSING)
    total = answer.number("totalRowsWithFilter", COUNT, len(rows))
    if not rows and total <= 0:
        raise answer.fault("has no rows", Code.MISSING)
    return Page(name, rows, int(total), int(answer.number("skip", COUNT, -1)))


def require_whole(pages: Sequence[Page]) -> None:
    """These are parts. Those with one total are of one download, or of several that are equally long."""
    downloads = defaultdict(list)
    for page in pages:
        downloads[page.total].append(page)
    for total, own in downloads.items():
        distinct = list({repr(page.rows): page for page in own}.values())
        count = sum(len(page.rows) for page in distinct)
        placed = [page for page in distinct if page.skip >= 0 and page.rows]
        starts = sorted(page.skip for page in placed)
        ends = sorted((page.skip + len(page.rows)) % total for page in placed)
        if not count or count % total or starts != ends:
            cause = f"holds pages with {count:,} of a download's {total:,} rows; send all its pages together"
            raise FileError.at(listed(page.name for page in own), cause, Code.MISSING)


def share_resolution(readings: Sequence[Reading], timezone: str) -> None:
    """A row on the hour holds for an hour, unless the files beside it have the other quarters of its day."""
    siblings = defaultdict(list)
    for reading in (reading for reading in readings if reading.starts_only):
        siblings[reading.kind, frozenset(hub for row in reading.constraints for hub in row.ptdf)].append(reading)
    for group in (group for group in siblings.values() if len(group) > 1):
        shortest: dict[date, int] = {}
        for start in set().union(*map(_starts, group)):
            day = date_of(start, timezone)
            shortest[day] = math.gcd(shortest.get(day, 60), start.minute)
        off_the_hour = {row.id for each in group for row in each.constraints if row.start and row.start.minute}
        for reading in group:
            if lone_start(reading) or any(row.id in off_the_hour for row in reading.constraints):
                shorten(reading, shortest, timezone)


def lone_start(reading: Reading) -> datetime | None:
    """The time of a file that has only one, and nothing to say how long that holds."""
    starts = _starts(reading) if reading.starts_only else set()
    return starts.pop() if len(starts) == 1 and all(len(series.values) == 1 for series in reading.series) else None


def shorten(reading: Reading, shortest: dict[date, int], timezone: str) -> None:
    reading.constraints = [_shortened(row, shortest, timezone) for row in reading.constraints]
    reading.series = [_shortened(series, shortest, timezone) for series in reading.series]


def _shortened(row: Timed, shortest: dict[date, int], timezone: str) -> Timed:
    minutes = shortest[date_of(row.start, timezone)] if row.start else row.minutes
    return replace(row, minutes=minutes) if minutes < row.minutes else row


def _starts(reading: Reading) -> set[datetime]:
    starts = {row.start for row in reading.constraints} | {series.start for series in reading.series}
    return set(filter(None, starts))
