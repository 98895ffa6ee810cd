"""What a write needs besides the lock: a clock that can be trusted, and room on the disk."""

import errno
import shutil
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from functools import lru_cache

from django.conf import settings
from django.db import OperationalError, connection

from auction.domain.errors import Unavailable
from auction.domain.log.records import Record
from auction.eventlog.sql import fetch_one
from auction.runtime import clock

COMPARE_EVERY_S = 5.0
LOW_DISK_BYTES = 256 * 2**20
POSTGRESQL_DISK_FULL = "53100"
_disk_was_full = threading.Event()


def clock_fault(head: Record | None) -> str | None:
    """A clock that is behind would let late orders in. One that is ahead would close gates, and date the log so."""
    jump_s = clock.jumped_s()
    if abs(jump_s) > settings.CLOCK_TOLERANCE_S:
        return (
            f"the clock has jumped {_span(jump_s)} {'ahead' if jump_s > 0 else 'back'} since this process began; "
            "set it right, or restart the process if it is right now"
        )
    behind_s = (head.at - clock.now()).total_seconds() if head else 0.0
    if behind_s > settings.CLOCK_TOLERANCE_S:
        return f"the clock is {_span(behind_s)} behind the last event in the log"
    if connection.vendor == "postgresql" and clock.is_real():
        ahead_s = _ahead_of_database_s(time.monotonic() // COMPARE_EVERY_S)
        if abs(ahead_s) > settings.CLOCK_TOLERANCE_S:
            return f"the clock is {_span(ahead_s)} {'ahead of' if ahead_s > 0 else 'behind'} the database server's"
    return None


def require_right_clock(head: Record | None) -> None:
    if fault := clock_fault(head):
        raise Unavailable("wrong_clock", f"Nothing was written, because {fault}.")


@lru_cache(maxsize=1)
def _ahead_of_database_s(interval: float) -> float:
    """The server is asked once in each interval."""
    before = clock.now()
    theirs: datetime = (fetch_one("SELECT clock_timestamp()") or (before,))[0]
    nearest = min(max(theirs, before), clock.now())  # a slow answer is no difference
    return (nearest - theirs).total_seconds()


def _span(seconds: float) -> str:
    return str(timedelta(seconds=round(abs(seconds))))


@contextmanager
def naming_a_full_disk() -> Iterator[None]:
    is_nested = connection.in_atomic_block
    try:
        yield
    except (OperationalError, OSError) as error:
        if is_nested or not is_disk_full(error):
            raise
        _disk_was_full.set()
        raise Unavailable("disk_full", "Nothing was written, because the disk is full. Repeat it later.") from error
    if not is_nested:
        _disk_was_full.clear()


def is_disk_full(error: BaseException | None) -> bool:
    while error is not None:
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            return True
        if (
            getattr(error, "sqlite_errorname", "") == "SQLITE_FULL"
            or getattr(error, "sqlstate", "") == POSTGRESQL_DISK_FULL
        ):
            return True
        error = error.__cause__ or error.__context__
    return False


def disk_fault() -> str | None:
    """A database server's disk shows only when a write fails."""
    if _disk_was_full.is_set():
        return "the last write failed, because the disk is full"
    if settings.DATA_DIR.is_dir() and shutil.disk_usage(settings.DATA_DIR).free < LOW_DISK_BYTES:
        return f"the disk has less than {LOW_DISK_BYTES >> 20} MiB free"
    return None
