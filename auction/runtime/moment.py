"""Let the parts of one answer agree. A transaction would do that too, but on SQLite it would hold up the writers."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_seen: ContextVar[dict[str, str]] = ContextVar("seen")


@contextmanager
def one_moment() -> Iterator[None]:
    """Inside, each auction stays as it was first loaded."""
    token = _seen.set({})
    try:
        yield
    finally:
        _seen.reset(token)


def seen() -> dict[str, str]:
    """The states loaded so far, by auction."""
    return _seen.get({})


def move_on() -> None:
    """Whoever holds a receipt must see what it stands for."""
    seen().clear()
