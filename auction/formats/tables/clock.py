"""Dates and times as people write them. A time without an offset is local, and must have exactly one meaning."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from auction.formats.days import YEARS
from auction.formats.faults import shown
from auction.formats.tables.sheet import Cell, text_of

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
OFFSET_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3}
# People write these all year round, meaning either the winter offset or the local time.
SUMMER_ZONES = {
    "CET": ZoneInfo("Europe/Brussels"),
    "EET": ZoneInfo("Europe/Helsinki"),
    "WET": ZoneInfo("Europe/Lisbon"),
}
STAMP = re.compile(
    r"(?P<date>.*?)[t ,]*(?<![\d:+])(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r" ?(?P<half>[ap]m)? ?\(?(?P<zone>[a-z]{1,4})? ?(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?\)?",
    re.ASCII,
)
RANGE = re.compile(r"(.*\d:\d\d.*?) (?:-|\u2013|to) (.*\d:\d\d.*)|(\d\d?:\d\d)[-\u2013](\d\d?:\d\d)|(.*t.*)/(.*t.*)")
YEAR_FIRST = re.compile(r"(\d{4})([-/.]?)(\d\d?)\2(\d\d?)", re.ASCII)
YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)\b", re.ASCII)
NAMED = re.compile(r"(?:(\d\d?)\.?[- ]([a-z]{3})[a-z]*\.?|([a-z]{3})[a-z]*\.? (\d\d?),?)[- ](\d{4}|\d\d)", re.ASCII)
SERIAL = re.compile(r"[3-9]\d{4}(?:[.,]\d+)?", re.ASCII)
SERIAL_EPOCH = datetime(1899, 12, 30)
LONGEST = 100


class Stamp(NamedTuple):
    """What a cell says: any of a date, a time since midnight and an offset."""

    date: date | None
    time: timedelta | None
    offset: tzinfo | None = None


class Clock:
    """Reads one column, whose cells together show whether the day or the month comes first."""

    def __init__(self, cells: Iterable[Cell], expected: date | None) -> None:
        self.expected = expected
        pairs = [(int(found[1]), int(found[3])) for cell in cells if (found := YEAR_LAST.match(_plain(cell)))]
        self.day_first = any(first > 12 for first, _ in pairs)
        self.month_first = any(second > 12 for _, second in pairs)

    def stamps(self, cell: Cell) -> tuple[Stamp, Stamp | None]:
        """A start, and the end if the cell holds a range."""
        text = _plain(cell)
        try:
            if found := RANGE.fullmatch(text):
                start, end = (self._stamp(part) for part in found.groups() if part)
                return start._replace(offset=start.offset or (None if end.date else end.offset)), end
            return self._stamp(text), None
        except _AmbiguousDateError:
            cause = "is ambiguous: does the day or the month come first? Write it as 2026-01-15, or state the day"
        except ValueError:
            cause = "is not a date or time such as 2026-01-15T10:00+01:00"
        raise ValueError(f"{shown(cell)} {cause}")

    def _stamp(self, text: str) -> Stamp:
        if SERIAL.fullmatch(text):
            moment = SERIAL_EPOCH + timedelta(minutes=round(float(text.replace(",", ".")) * 1440))
            return Stamp(_in_range(moment.date()), moment - datetime.combine(moment, time()))
        if not (found := STAMP.fullmatch(text)):
            return Stamp(self._date(text), None)
        hour, minute, second = int(found["hour"]), int(found["minute"]), (found["second"] or "0").replace(",", ".")
        if minute > 59 or hour * 60 + minute > 1440 or (found["half"] and not 1 <= hour <= 12):
            raise ValueError(text)
        if found["half"]:
            hour = hour % 12 + (12 if found["half"] == "pm" else 0)
        since = timedelta(hours=hour, minutes=minute, seconds=round(float(second)))
        return Stamp(self._date(found["date"]) if found["date"] else None, since, _offset(found))

    def _date(self, text: str) -> date:
        if (found := YEAR_FIRST.fullmatch(text)) and (found[2] or len(text) == 8):
            return _in_range(date(int(found[1]), int(found[3]), int(found[4])))
        if found := NAMED.fullmatch(text):
            return _in_range(date(_year(found[5]), MONTHS.index(found[2] or found[3]) + 1, int(found[1] or found[4])))
        if not (found := YEAR_LAST.fullmatch(text)):
            raise ValueError(text)
        first, second, year = int(found[1]), int(found[3]), _year(found[4])
        if found[2] == "." or first == second or first > 12 or (self.day_first and not self.month_first):
            return _in_range(date(year, second, first))
        if second > 12 or (self.month_first and not self.day_first):
            return _in_range(date(year, first, second))
        # A delivery day in UTC begins on the day before.
        options = (date(year, second, first), date(year, first, second))
        near = [day for day in options if self.expected and abs((day - self.expected).days) <= 1]
        if len(near) != 1:
            raise _AmbiguousDateError
        return near[0]


class _AmbiguousDateError(ValueError):
    pass


def instant_of(day: date, since_midnight: timedelta, zone: tzinfo) -> datetime:
    local = (datetime.combine(day, time()) + since_midnight).replace(tzinfo=zone)
    if isinstance(zone, timezone) and str(zone) in SUMMER_ZONES and local.astimezone(SUMMER_ZONES[str(zone)]).dst():
        raise ValueError(f"{local:%Y-%m-%d %H:%M} {zone} is ambiguous in summer time: write the offset, such as +02:00")
    first, second = (local.replace(fold=fold).astimezone(UTC) for fold in (0, 1))
    if first > second:
        raise ValueError(f"{local:%Y-%m-%d %H:%M} does not exist in {zone}: the clocks go forward that night")
    if first < second:
        choices = " or ".join(local.replace(fold=fold).isoformat(timespec="minutes") for fold in (0, 1))
        raise ValueError(f"{local:%Y-%m-%d %H:%M} is ambiguous, as the clocks go back that night: write {choices}")
    return first


def zone_in(text: str) -> tzinfo | None:
    """The time zone that lower-case text names, such as `utc+1`, `cet/cest` or `europe/london`."""
    if found := re.search(r"europe/[a-z_]{1,30}", text):
        with suppress(ZoneInfoNotFoundError):
            return ZoneInfo(found[0].title())
    if found := re.search(r"\b([cew])es?t\b", text):
        return SUMMER_ZONES[f"{found[1].upper()}ET"]
    if re.search(r"\b(?:bst|uk)\b", text):
        return ZoneInfo("Europe/London")
    if found := re.search(r"\b(?:utc|gmt)\b(?: ?([-+][01]?[0-9])(?::?00)?\b)?", text):
        return timezone(timedelta(hours=int(found[1] or 0)))
    return None


def _offset(found: re.Match[str]) -> tzinfo | None:
    if found["zone"] and found["zone"] not in OFFSET_HOURS:
        raise ValueError(found["zone"])
    if found["sign"]:
        size = timedelta(hours=int(found["hours"]), minutes=int(found["minutes"] or 0))
        return timezone(size if found["sign"] == "+" else -size)
    return timezone(timedelta(hours=OFFSET_HOURS[found["zone"]]), found["zone"].upper()) if found["zone"] else None


def _plain(cell: Cell) -> str:
    return " ".join(unicodedata.normalize("NFKC", text_of(cell)[:LONGEST]).lower().split())


def _year(text: str) -> int:
    return int(text) + (2000 if len(text) == 2 else 0)


def _in_range(day: date) -> date:
    if day.year not in YEARS:
        raise ValueError(day)
    return day
