"""The auction that files are fitted to."""

import math
from dataclasses import dataclass, field
from datetime import datetime

from auction.formats.days import MINUTE, RESOLUTIONS, Day, utc_text
from auction.formats.faults import Code, Faults, FileError
from auction.formats.model import DAY_AHEAD, Reading
from auction.formats.wording import listed, shown
from auction.formats.zones import ZoneNames

BINDING_LIMITS = {"net position limit", "minimum flow", "ramping limit"}


@dataclass
class Target:
    day: Day
    zones: ZoneNames
    faults: Faults = field(default_factory=Faults)
    warnings: list[str] = field(default_factory=list)

    def zone(self, name: str, place: str) -> str:
        if (zone := self.zones.find(name)) is None:
            self.faults.add(place, f"unknown zone {shown(name)}; the zones are {listed(self.zones.zones)}", Code.AREA)
        return zone or name

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def check_market(self, reading: Reading) -> None:
        if reading.market != DAY_AHEAD:
            raise FileError.at(reading.name, f"has no day-ahead series, only: {reading.market}", Code.PROCESS)
        if limits := sorted(reading.left_out & BINDING_LIMITS):
            cause = f"comes with a {listed(limits)}, which would not be applied; send it apart, in a form that is read"
            raise FileError.at(reading.name, cause, Code.MARKET_RULES)

    def check_day(self, reading: Reading) -> None:
        """For a reading whose periods are numbered within its own day."""
        if reading.day and self.day.date and reading.day != self.day.date:
            cause = f"is for {reading.day}, and the auction is for {self.day.date}"
            raise FileError.at(reading.name, cause, Code.INTERVAL)

    def span(self, reading: Reading, start: datetime | None, period: int, minutes: int) -> tuple[int, int]:
        """Minutes from the day's start to a value's start, and the value's length."""
        if start is not None:
            return (start - self.day.start) // MINUTE, minutes
        self.check_day(reading)
        length = reading.minutes or self.day.minutes
        return (period - 1) * length, length

    @property
    def length_minutes(self) -> int:
        return self.day.periods * self.day.minutes

    @property
    def step_minutes(self) -> int:
        """What both a file's periods and the auction's are made of: a quarter of an hour, in a real market."""
        return math.gcd(RESOLUTIONS[0], self.day.minutes)

    def check_numbering(self, reading: Reading) -> None:
        """Period numbers that end with a day's hours may have been meant as hours."""
        if self.day.minutes < 60 and not reading.minutes and 23 <= (last := reading.last_period()) <= 25:
            read_as = f"its periods end at {last}, and are read as periods of {self.day.minutes} minutes"
            self.warn(f"{reading.name}: {read_as}; if they are hours, head their column `hour`")

    def outside(self, reading: Reading, *, wholly: bool, timed: bool) -> None:
        """Files may cover several days. `wholly`: no other file covers the day for this one's borders or region."""
        day = self.day
        if not timed:  # period numbers beyond the day are a mistake
            self.faults.add(reading.name, f"has periods beyond the day's {day.periods}", Code.POSITION)
        elif wholly:
            cause = f"has no value in the delivery day {day.date}, {utc_text(day.start)} to {utc_text(day.end)}"
            self.faults.add(reading.name, cause, Code.INTERVAL)
        else:
            self.warn(f"{reading.name}: left out the values outside the delivery day {day.date}")
