"""A year of the drills' small market: its prices in one download, and a study of it on one worker and on two.

The download passes through all of Django, without a socket. The workers are processes of their own, on SQLite.
"""

import os
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import date, timedelta
from typing import Any
from unittest.mock import patch

from auction.solving.child import python_command
from ops.drills.scratch import scratch_installation

FIRST_DAY = date(2024, 1, 1)
SCENARIO = {"capacities": [{"line": "North-Centre", "forward_percent": 20}]}
TARGET_PRICES_S = 1.0
TARGET_SPEEDUP = 1.6
PATIENCE_S = 1800
POLL_S = 0.2


def run(report: Callable[[str], None], days: int = 365) -> dict[str, Any]:
    with patch.dict(os.environ, DATABASE_URL="", BROKER_URL="", NOONBELL_LOG_LEVEL="warning"), scratch_installation():
        _play(days)
        rows, first_s = _timed_prices()  # no result has been read yet, so the caches hold none
        _, again_s = _timed_prices()
        verdict = "met" if first_s < TARGET_PRICES_S else "MISSED"
        report(f"{rows:,} prices of {days} days: {first_s:.2f} s at first ({verdict}), and {again_s:.2f} s again")
        one_s = _study_s(workers=1)
        two_s = _study_s(workers=2)
    speedup = one_s / two_s
    verdict = "met" if speedup >= TARGET_SPEEDUP else "MISSED"
    report(f"a study of them: {one_s:.1f} s on one worker, {two_s:.1f} s on two: {speedup:.2f} times ({verdict})")
    figures = {"days": days, "prices_s": first_s, "prices_again_s": again_s}
    return figures | {"one_worker_s": one_s, "two_workers_s": two_s, "speedup": speedup}


def _play(days: int) -> None:
    from ops.drills.market import EXCHANGES, TSOS
    from ops.drills.stage import Stage

    with ExitStack() as stack:
        stage = Stage(lambda line: None, stack)
        for ahead in range(days):
            stage.begin(FIRST_DAY + timedelta(days=ahead))
            stage.deliver(*EXCHANGES, *TSOS)
            stage.end_without_worker()


def _timed_prices() -> tuple[int, float]:
    from django.test import Client

    client = Client(headers={"Host": "localhost"})
    client.get("/api/v1/reports/", secure=True)  # a server has loaded its routes long before
    started = time.perf_counter()
    response = client.get("/api/v1/reports/prices.csv", secure=True)
    content = response.getvalue()
    seconds = time.perf_counter() - started
    if response.status_code != 200:
        raise RuntimeError(f"the prices were refused: {content[:500]!r}")
    return content.count(b"\n") - 1, seconds


def _study_s(workers: int) -> float:
    """From the request to the last answer."""
    from auction.analysis.studies import store
    from auction.analysis.studies.totals import totals_of
    from auction.analysis.studies.usecases import request_what_if
    from auction.domain.accounts.callers import SYSTEM

    with _workers(workers):
        started = time.perf_counter()
        number = request_what_if(SYSTEM, [], SCENARIO, FIRST_DAY).number
        _wait_until(lambda: not store.waiting())
        seconds = time.perf_counter() - started
    totals = totals_of(SYSTEM, number)
    if totals.compared != totals.days:
        raise RuntimeError(f"the study compared only {totals.compared} of {totals.days} days")
    return seconds


@contextmanager
def _workers(count: int) -> Iterator[None]:
    from auction.housekeeping import leases
    from auction.models import Lease

    Lease.objects.filter(name__startswith=leases.WORKER_PREFIX).delete()  # those of the round before
    command, environment = python_command("ops", "worker", "--with-parent")
    with ExitStack() as stack:
        for _ in range(count):
            stack.enter_context(subprocess.Popen(command, env=environment, stdin=subprocess.PIPE))
        _wait_until(lambda: leases.count_held(leases.WORKER_PREFIX) == count)
        yield


def _wait_until(is_reached: Callable[[], bool]) -> None:
    deadline = time.monotonic() + PATIENCE_S
    while not is_reached():
        if time.monotonic() > deadline:
            raise RuntimeError(f"the workers took more than {PATIENCE_S} s")
        time.sleep(POLL_S)
