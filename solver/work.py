"""The clock of one run. It can cut the work short, and never steers it."""

import copy
import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Literal, TypeVar

T = TypeVar("T")
POLL_S = 0.05


class Stopped(Exception):
    """The time is up, or the caller asked to stop. The unfinished step is discarded."""

    def __init__(self, cause: Literal["time_limit", "interrupt"]) -> None:
        super().__init__(cause)
        self.cause = cause


class NumericalFailure(Exception):
    """Every method failed on a sub-problem. Nothing may be concluded from it."""


class OverBudget(Exception):
    """A step has used up its allowance of counted work."""


class Work:
    def __init__(
        self, time_limit_s: float = math.inf, stop: Callable[[], bool] | None = None, threads: int = 1
    ) -> None:
        self.time_limit_s = time_limit_s
        self.threads = threads
        self.fallbacks = 0
        self.uncertified = 0  # conclusions that something has no solution, for which there is no checked certificate
        self.allowance = math.inf  # of counted work: pivots x the size of their linear programs
        self._stop = stop
        self._started = time.perf_counter()

    @property
    def elapsed_s(self) -> float:
        return time.perf_counter() - self._started

    @property
    def remaining_s(self) -> float:
        return max(0.0, self.time_limit_s - self.elapsed_s)

    def cause_to_stop(self) -> Literal["time_limit", "interrupt"] | None:
        if self._stop is not None and self._stop():
            return "interrupt"
        return "time_limit" if self.remaining_s <= 0 else None

    def counting_apart(self) -> "Work":
        """The same clock, for a step that acts on its own fallbacks. Other threads add to this count at any moment."""
        own = copy.copy(self)
        own.fallbacks = 0
        return own

    def side_by_side(self, jobs: Sequence[Callable[[], T]]) -> list[T]:
        """The jobs' answers in their order. HiGHS and Clarabel let go of Python's lock, so threads do help."""
        if self.threads == 1 or len(jobs) < 2:
            return [job() for job in jobs]
        with ThreadPoolExecutor(min(self.threads, len(jobs))) as pool:
            return list(pool.map(lambda job: job(), jobs))

    def wait_for(self, job: Callable[[], T]) -> T:
        """For a job that cannot look at the clock. If the run ends first, the job is left to finish unheard."""
        pool = ThreadPoolExecutor(1)
        answer = pool.submit(job)
        pool.shutdown(wait=False)
        while wait([answer], POLL_S).not_done:
            self.check()
        return answer.result()

    def spend(self, effort: int) -> None:
        self.allowance -= effort
        if self.allowance < 0:
            raise OverBudget

    def check(self) -> None:
        if cause := self.cause_to_stop():
            raise Stopped(cause)
