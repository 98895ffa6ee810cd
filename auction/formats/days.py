"""A delivery day and its periods. Instants are always in UTC, so that arithmetic never meets a clock change."""

import datetime as dt
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property
from zoneinfo import ZoneInfo

from auction.formats.faults import FileError
from auction.formats.wording import shown

MARKET_TIMEZONE = "Europe/Brussels"
RESOLUTIONS = (15, 30, 60)
YEARS = range(1990, 2200)
MINUTE = timedelta(minutes=1)


@dataclass(frozen=True)
class Day:
    """The periods of one auction. `date` is None for a case that has only period numbers."""

    date: dt.date | None
    minutes: int
    periods: int
    timezone: str = MARKET_TIMEZONE

    @classmethod
    def on(cls, day: dt.date, minutes: int = 60, timezone: str = MARKET_TIMEZONE) -> "Day":
        """The whole of a calendar day: 23, 24 or 25 hours."""
        length = midnight(day + timedelta(days=1), timezone) - midnight(day, timezone)
        return cls(day, minutes, length // MINUTE // minutes, timezone)

    @cached_property
    def start(self) -> datetime:
        if self.date is None:
            raise FileError.at("day", "times cannot be placed without a delivery day")
        return midnight(self.date, self.timezone)

    @property
    def end(self) -> datetime:
        return self.start_of(self.periods + 1)

    def start_of(self, period: int) -> datetime:
        return self.start + (period - 1) * self.minutes * MINUTE

    def local_start_of(self, period: int) -> str:
        """With its offset, which tells the two 02:00 of the long day apart."""
        return self.start_of(period).astimezone(ZoneInfo(self.timezone)).isoformat()


def midnight(day: date, timezone: str) -> datetime:
    return datetime.combine(day, time(), ZoneInfo(timezone)).astimezone(UTC)


def date_of(instant: datetime, timezone: str) -> date:
    return instant.astimezone(ZoneInfo(timezone)).date()


def utc_text(instant: datetime) -> str:
    return instant.astimezone(UTC).strftime("%Y-%m-%dT%H:%MZ")


def minutes_for(periods: int) -> int:
    """The resolution at which a day has room for this many periods."""
    return 60 if periods <= 25 else 30 if periods <= 50 else 15


def check_timezone(name: str) -> None:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise FileError.at("timezone", f"{shown(name)} is not a time zone such as {MARKET_TIMEZONE}") from None
