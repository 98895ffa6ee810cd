"""Each kind of request has threads of its own, so that no crowd can take those that orders need."""

import logging
import math
import re
import threading
import time
from collections import Counter, deque
from collections.abc import Callable
from typing import NamedTuple

INTAKE = "orders|curves|copy|network|capacities|declaration|declare|warnings|postpone|close|reopen|delay|publications"
_AUCTION = "/(?:api/v1/auctions|days)/[^/]+/"
_INTAKE = re.compile(rf"{_AUCTION}(?:{INTAKE})\b")
_UPLOAD = re.compile(rf"{_AUCTION}(?:files|upload)\b")
_DOWNLOAD = re.compile(rf"{_AUCTION}(?:result/(?:curves|tables/(?:fills|curves|all))|bundle|book|case)\b")
_OVER_DAYS = re.compile(r"/api/v1/(?:reports/[^/]|what-ifs/[^/]+/(?:totals|download))|/congestion\b")
_LOGIN = re.compile(r"(?:/api/v1|/admin)?/login\b")
_WATCHING = ("/healthz", "/metrics")
logger = logging.getLogger(__name__)


class Rule(NamedTuple):
    threads: int
    threads_per_caller: int
    max_wait_s: float  # then the request is answered with 429


RULES = {
    "orders": Rule(12, 8, math.inf),  # those that wait for the log share a commit, so more threads mean fewer syncs
    "uploads": Rule(4, 1, math.inf),
    "members": Rule(4, 2, 30),
    "downloads": Rule(3, 1, 60),
    "visitors": Rule(2, 2, 5),
    "public downloads": Rule(2, 1, 10),
    "logins": Rule(1, 1, 10),
}


def lane_for(method: str, path: str, *, is_member: bool, is_bulky: bool) -> str:
    is_write = method not in ("GET", "HEAD")
    if is_write and _LOGIN.match(path):
        return "logins"
    if not is_write and (_DOWNLOAD.match(path) or _OVER_DAYS.match(path)):
        return "downloads" if is_member else "public downloads"
    if not is_member:
        return "members" if path in _WATCHING else "visitors"
    if is_write and _INTAKE.match(path):
        return "uploads" if is_bulky else "orders"
    return "uploads" if is_write and _UPLOAD.match(path) else "members"


class Job(NamedTuple):
    caller: str
    serve: Callable[[], object]
    shed: Callable[[], object] = lambda: None
    is_wanted: Callable[[], bool] = lambda: True


class Lane:
    """Callers take turns, so one with a hundred requests waiting delays another by one."""

    def __init__(self, name: str, rule: Rule, gives_way_to: "Lane | None" = None, way_s: float = 0) -> None:
        self._name = name
        self._rule = rule
        self._gives_way_to = gives_way_to
        self._way_s = way_s
        self._waiting: dict[str, deque[tuple[float, Job]]] = {}
        self._running: Counter[str] = Counter()
        self._changed = threading.Condition()
        self._is_open = True
        self.idle = threading.Event()
        self.idle.set()

    def start(self) -> None:
        for number in range(self._rule.threads):
            threading.Thread(target=self._work, name=f"{self._name} {number}", daemon=True).start()

    def add(self, job: Job) -> None:
        with self._changed:
            self._waiting.setdefault(job.caller, deque()).append((time.monotonic(), job))
            self.idle.clear()
            self._changed.notify()

    def take_overdue(self, now: float) -> list[Job]:
        """Those whose connection was displaced are forgotten here too, or a flood would pile them up."""
        overdue = []
        with self._changed:
            for caller, waiting in list(self._waiting.items()):
                queue = self._waiting[caller] = deque(entry for entry in waiting if entry[1].is_wanted())
                while queue and now - queue[0][0] > self._rule.max_wait_s:
                    overdue.append(queue.popleft()[1])
                if not queue:
                    del self._waiting[caller]
            self._note_if_idle()
        return overdue

    def close(self) -> None:
        """Requests in hand are finished, and no other is begun."""
        with self._changed:
            self._is_open = False
            self._waiting.clear()
            self._note_if_idle()
            self._changed.notify_all()

    def _work(self) -> None:
        while job := self._take():
            try:
                if self._gives_way_to:
                    self._gives_way_to.idle.wait(self._way_s)
                job.serve()
            except Exception:
                logger.exception("a request in the lane for %s failed", self._name)
            finally:
                with self._changed:
                    self._running -= Counter([job.caller])
                    self._note_if_idle()
                    self._changed.notify(1 if self._waiting else 0)

    def _take(self) -> Job | None:
        with self._changed:
            while self._is_open:
                ready = [caller for caller in self._waiting if self._running[caller] < self._rule.threads_per_caller]
                if ready:
                    return self._take_from(ready[0])
                self._changed.wait()
        return None

    def _take_from(self, caller: str) -> Job:
        queue = self._waiting.pop(caller)
        _, job = queue.popleft()
        if queue:
            self._waiting[caller] = queue  # at the end of the line
        self._running[caller] += 1
        return job

    def _note_if_idle(self) -> None:
        if not self._waiting and not self._running:
            self.idle.set()
