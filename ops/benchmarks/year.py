"""Whether a year of small auctions slows submission or the day board.

It compares two scratch installations in turns, so that a busy machine slows both alike: one on its first day, and
one with a year behind it. Requests pass through all of Django, without a socket. With NOONBELL_BENCH_DATABASE_URL
both are schemas in that PostgreSQL database.
"""

import os
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import ExitStack
from datetime import date
from statistics import median
from typing import Any
from unittest.mock import patch

from ops.config.installation import open_installation
from ops.drills.scratch import scratch_installation

LAST_DAY = date(2031, 6, 10)
ROUNDS = 10
REQUESTS_EACH = 20
TARGET_RATIO = 1.25


def run(report: Callable[[str], None], days: int = 365, rounds: int = ROUNDS) -> dict[str, Any]:
    own = {"DATABASE_URL": os.environ.get("NOONBELL_BENCH_DATABASE_URL", ""), "BROKER_URL": ""}
    with ExitStack() as stack:
        stack.enter_context(patch.dict(os.environ, own, NOONBELL_LOG_LEVEL="warning"))
        places = []
        for age in (0, days):
            os.environ.update(own)
            database = stack.enter_context(scratch_installation())
            from ops.drills.routine import Routine

            routine = Routine(stack)
            routine.live_until(LAST_DAY, age)
            places.append((routine, {name: os.environ[name] for name in ("DATABASE_URL", "NOONBELL_DATA")}))
        report(f"{database}: {days} final auctions, {routine.events:,} events")
        milliseconds: list[dict[str, list[tuple[float, float]]]] = [defaultdict(list), defaultdict(list)]
        for _ in range(rounds):
            for (routine, environment), taken in zip(places, milliseconds, strict=True):
                os.environ.update(environment)
                open_installation()
                for name, action in routine.actions().items():
                    action()  # turning to an installation empties the caches
                    taken[name] += [_timed_ms(action) for _ in range(REQUESTS_EACH)]
    figures: dict[str, Any] = {"database": database, "days": days}
    for name in milliseconds[0]:
        for index, kind in enumerate(("elapsed", "CPU")):
            first_ms, later_ms = (median(pair[index] for pair in taken[name]) for taken in milliseconds)
            ratio = later_ms / first_ms
            figures[f"{name}, {kind}"] = {"first_day_ms": first_ms, "later_ms": later_ms, "ratio": ratio}
            verdict = "met" if ratio <= TARGET_RATIO else "MISSED"
            report(
                f"{name}, {kind}: {first_ms:.2f} ms at first, {later_ms:.2f} ms later: {ratio:.2f} times ({verdict})"
            )
    return figures


def _timed_ms(action: Callable[[], object]) -> tuple[float, float]:
    """Elapsed, and on this process's CPU, which other programs disturb less."""
    started = time.perf_counter()
    spent = time.process_time()
    action()
    return (time.perf_counter() - started) * 1000, (time.process_time() - spent) * 1000
