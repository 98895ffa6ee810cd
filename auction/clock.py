"""The platform's only source of the time. Tests, drills and the demo put their own in its place."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime

_sources: list[Callable[[], datetime]] = [lambda: datetime.now(UTC)]


def now() -> datetime:
    return _sources[-1]().astimezone(UTC)


@contextmanager
def using(source: Callable[[], datetime]) -> Iterator[None]:
    """For all threads of this process."""
    _sources.append(source)
    try:
        yield
    finally:
        _sources.remove(source)
