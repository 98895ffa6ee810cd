"""Time the same requests on two scratch installations in turns, so that a busy machine slows both alike.

Requests pass through all of Django, without a socket. With NOONBELL_BENCH_DATABASE_URL both are schemas in that
PostgreSQL database.
"""

import os
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from statistics import median
from typing import NamedTuple
from unittest.mock import patch

from ops.config.installation import open_installation
from ops.drills.scratch import scratch_installation

ROUNDS = 10
REQUESTS_EACH = 20
TARGET_RATIO = 1.25
Actions = Callable[[], Mapping[str, Callable[[], object]]]


class Pair(NamedTuple):
    """The median of one request, on the first installation and on the second."""

    name: str
    first_ms: float
    second_ms: float

    @property
    def ratio(self) -> float:
        return self.second_ms / self.first_ms

    @property
    def verdict(self) -> str:
        return f"{self.ratio:.2f} times ({'met' if self.ratio <= TARGET_RATIO else 'MISSED'})"


class Turns:
    def __init__(self, stack: ExitStack) -> None:
        self._stack = stack
        self._own = {"DATABASE_URL": os.environ.get("NOONBELL_BENCH_DATABASE_URL", ""), "BROKER_URL": ""}
        self._places: list[dict[str, str]] = []
        stack.enter_context(patch.dict(os.environ, self._own, NOONBELL_LOG_LEVEL="warning"))

    def add_installation(self) -> str:
        """Turn to a new one, and name its database."""
        os.environ.update(self._own)
        database = self._stack.enter_context(scratch_installation())
        self._places.append({name: os.environ[name] for name in ("DATABASE_URL", "NOONBELL_DATA")})
        return database

    def compare(self, actions: list[Actions], rounds: int) -> Iterator[Pair]:
        """It ends on the second installation."""
        milliseconds: list[dict[str, list[tuple[float, float]]]] = [defaultdict(list), defaultdict(list)]
        for _ in range(rounds):
            for environment, own_actions, taken in zip(self._places, actions, milliseconds, strict=True):
                os.environ.update(environment)
                open_installation()
                for name, action in own_actions().items():
                    action()  # turning to an installation empties the caches
                    taken[name] += [_timed_ms(action) for _ in range(REQUESTS_EACH)]
        for name in milliseconds[0]:
            for index, kind in enumerate(("elapsed", "CPU")):
                yield Pair(f"{name}, {kind}", *(median(one[index] for one in taken[name]) for taken in milliseconds))


def _timed_ms(action: Callable[[], object]) -> tuple[float, float]:
    """Elapsed, and on this process's CPU, which other programs disturb less."""
    started = time.perf_counter()
    spent = time.process_time()
    action()
    return (time.perf_counter() - started) * 1000, (time.process_time() - spent) * 1000
