"""Dates and times as people write them. A time without an offset is local, and must have exactly one meaning."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from auction.formats.days import MARKET_TIMEZONE, YEARS
from auction.formats.readers.tables.sheet import Cell, text_of
from auction.formats.wording import shown

OFFSET_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3}
# People write these all year round, meaning either the winter offset or the local time.
SUMMER_ZONES = {
    "CET": ZoneInfo("Europe/Brussels"),
    "EET": ZoneInfo("Europe/Helsinki"),
    "WET": ZoneInfo("Europe/Lisbon"),
}
STAMP = re.compile(
    r"(?P<date>.*?)[t ,]*(?<![\d:+])(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r" ?(?P<half>[ap]m)? ?\(?(?P<zone>[a-z]{1,4}(?:/[cew]est)?)? ?"
    r"(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?\)?",
    re.ASCII,
)
RANGE = re.compile(r"(.*\d:\d\d.*?) (?:-|\u2013|to) (.*\d:\d\d.*)|(\d\d?:\d\d)[-\u2013](\d\d?:\d\d)|(.*t.*)/(.*t.*)")
YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)\b", re.ASCII)
# With a blank for whatever parts the day, the month and the year.
PLAIN_DATES = ("%Y %m %d", "%Y%m%d", "%d %b %Y", "%b %d %Y", "%d %b %y")
DAY_FIRST = ("%d %m %Y", "%d %m %y")
MONTH_FIRST = ("%m %d %Y", "%m %d %y")
NAMED_MINUTES = {"hour": 60, "h": 60, "1h": 60, "1hour": 60, "halfhour": 30, "quarterhour": 15, "qh": 15}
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

    def __init__(self, cells: Iterable[Cell], expected: date | None, pattern: str = "") -> None:
        """`pattern` is what a heading says of the dates, such as `dd/mm/yyyy`."""
        self.expected = expected
        self._dates: dict[str, date] = {}
        pairs = [(int(found[1]), int(found[3])) for cell in cells if (found := YEAR_LAST.match(_plain(cell)))]
        self.day_first = pattern.lower().startswith("dd") or any(first > 12 for first, _ in pairs)
        self.month_first = pattern.lower().startswith("mm") or any(second > 12 for _, second in pairs)

    def stamps(self, cell: Cell) -> tuple[Stamp, Stamp | None]:
        """A start, and the end if the cell holds a range."""
        text = _plain(cell)
        try:
            if found := RANGE.fullmatch(text):
                start, end = (self._stamp(part) for part in found.groups() if part)
                return start._replace(offset=start.offset or end.offset), end
            return self._stamp(text), None
        except _AmbiguousDateError:
            cause = "is ambiguous: does the day or the month come first? Write it as 2026-01-15, or state the day"
        except ValueError:
            cause = "is not a date or time such as 2026-01-15T10:00+01:00"
        raise ValueError(f"{shown(cell)} {cause}")

    def day_of(self, cell: Cell) -> date:
        if day := self.stamps(cell)[0].date:
            return day
        raise ValueError(f"{shown(cell)} is not a date such as 2026-01-15")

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
        if text not in self._dates:
            self._dates[text] = _in_range(self._choose(text))
        return self._dates[text]

    def _choose(self, text: str) -> date:
        spaced = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b|[-/.,]|(?<=[a-z]{3})[a-z]+", " ", text)
        if not YEAR_LAST.fullmatch(text):
            options = _dates_in(spaced, PLAIN_DATES if len(text) > 7 else ())
        elif "." in text:
            options = _dates_in(spaced, DAY_FIRST)
        else:
            options = _dates_in(spaced, DAY_FIRST + MONTH_FIRST)
        if not options:
            raise ValueError(text)
        if len(set(options)) == 1:
            return options[0]
        if self.day_first != self.month_first:
            return options[0 if self.day_first else -1]
        # A delivery day in UTC begins on the day before.
        near = [day for day in options if self.expected and abs((day - self.expected).days) <= 1]
        if len(near) != 1:
            raise _AmbiguousDateError
        return near[0]


def _dates_in(text: str, patterns: Iterable[str]) -> list[date]:
    found = []
    for pattern in patterns:
        with suppress(ValueError):
            found.append(datetime.strptime(text.strip(), pattern).date())
    return found


class _AmbiguousDateError(ValueError):
    pass


def instants_of(day: date, since_midnight: timedelta, zone: tzinfo) -> list[datetime]:
    """Two in the hour that the clocks repeat, and none in the hour that they skip."""
    local = (datetime.combine(day, time()) + since_midnight).replace(tzinfo=zone)
    if isinstance(zone, timezone) and str(zone) in SUMMER_ZONES and local.astimezone(SUMMER_ZONES[str(zone)]).dst():
        raise ValueError(f"{local:%Y-%m-%d %H:%M} {zone} is ambiguous in summer time: write the offset, such as +02:00")
    first, second = (local.replace(fold=fold).astimezone(UTC) for fold in (0, 1))
    return sorted({first, second}) if first <= second else []


def zone_of(cell: Cell, market_timezone: str) -> tzinfo:
    """The time zone that a label names, such as `UTC+1`, `CET/CEST` or `Europe/London`."""
    text = _plain(cell).removesuffix(" time")
    if text == "local":
        return ZoneInfo(market_timezone)
    if text in ("bst", "uk", "gmt/bst"):
        return ZoneInfo("Europe/London")
    if re.fullmatch(r"europe/[a-z_]{1,30}", text):
        with suppress(ZoneInfoNotFoundError):
            return ZoneInfo(text.title())
    if found := re.fullmatch(r"([cew])es?t(?: ?/ ?\1est)?", text):
        return SUMMER_ZONES[f"{found[1].upper()}ET"]
    if found := re.fullmatch(r"(?:utc|gmt)(?: ?([-+][01]?[0-9])(?::?00)?)?", text):
        return timezone(timedelta(hours=int(found[1] or 0)))
    raise ValueError(f"{shown(cell)} is not a time zone such as UTC, CET or Europe/London")


def minutes_of(cell: Cell) -> int:
    word = re.sub(r"^pt|[- ]|(?:ly|s)$", "", _plain(cell))
    if found := re.fullmatch(r"(15|30|60)(?:[.,]0+)?(?:m|min|minute)?", word):
        return int(found[1])
    if word not in NAMED_MINUTES:
        raise ValueError(f"{shown(cell)} is not 15, 30 or 60 minutes")
    return NAMED_MINUTES[word]


def _offset(found: re.Match[str]) -> tzinfo | None:
    if "/" in (found["zone"] or ""):
        return zone_of(found["zone"], MARKET_TIMEZONE)
    if found["zone"] and found["zone"] not in OFFSET_HOURS:
        raise ValueError(found["zone"])
    if found["sign"]:
        size = timedelta(hours=int(found["hours"]), minutes=int(found["minutes"] or 0))
        return timezone(size if found["sign"] == "+" else -size)
    return timezone(timedelta(hours=OFFSET_HOURS[found["zone"]]), found["zone"].upper()) if found["zone"] else None


def _plain(cell: Cell) -> str:
    return " ".join(unicodedata.normalize("NFKC", text_of(cell)[:LONGEST]).lower().split())


def _in_range(day: date) -> date:
    if day.year not in YEARS:
        raise ValueError(day)
    return day
