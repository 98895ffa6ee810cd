"""The market's calendar: how long a delivery day is, and when its deadlines fall."""

from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from auction.domain.market.setup import Setup
from auction.formats.days import Day


def delivery_day(setup: Setup, day: date) -> Day:
    if setup.periods is None:
        return Day.on(day, setup.period_minutes, setup.timezone)
    return Day(day, setup.period_minutes, setup.periods, setup.timezone)


def instant(setup: Setup, day: date, local: time, days_before: int = 1) -> datetime:
    """A time of the timetable, for the auction that delivers on `day`."""
    return datetime.combine(day - timedelta(days=days_before), local, ZoneInfo(setup.timezone)).astimezone(UTC)


def opens_at(setup: Setup, day: date) -> datetime:
    return instant(setup, day, setup.timetable.opens, setup.timetable.opens_days_before)


def gate_closes_at(setup: Setup, day: date) -> datetime:
    return instant(setup, day, setup.timetable.gate_closes)


def results_due_at(setup: Setup, day: date, gate: datetime) -> datetime:
    """A gate that closes late moves it by as much."""
    return instant(setup, day, setup.timetable.results_due) + max(gate - gate_closes_at(setup, day), timedelta())


def is_due_to_open(setup: Setup, day: date, now: datetime) -> bool:
    return setup.timetable.auto_open and opens_at(setup, day) <= now < gate_closes_at(setup, day)


def day_starts_at(setup: Setup, day: date) -> datetime:
    return instant(setup, day, time(0), days_before=0)
