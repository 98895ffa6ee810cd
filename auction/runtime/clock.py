"""The platform's only source of the time. Tests, drills and the demo put their own in its place."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime

_sources: list[Callable[[], datetime]] = [lambda: datetime.now(UTC)]


def now() -> datetime:
    return _sources[-1]().astimezone(UTC)


def is_real() -> bool:
    return len(_sources) == 1


def _offset_s() -> float:
    """Between the wall clock and one that nobody can set. Linux's monotonic clock stops while the machine sleeps."""
    steady = getattr(time, "CLOCK_BOOTTIME", None) or getattr(time, "CLOCK_MONOTONIC", None)
    return time.time() - (time.clock_gettime(steady) if steady else time.monotonic())


_first_offset_s = _offset_s()


def jumped_s() -> float:
    """How far the machine's clock has been set ahead since this process began."""
    return _offset_s() - _first_offset_s


@contextmanager
def using(source: Callable[[], datetime]) -> Iterator[None]:
    """For all threads of this process."""
    _sources.append(source)
    try:
        yield
    finally:
        _sources.remove(source)
