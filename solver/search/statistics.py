"""What each phase, heuristic and separator has done. Nothing here steers the search."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from solver.limits import Statistic, StepKind


class Statistics:
    def __init__(self) -> None:
        self._rows: dict[str, Statistic] = {}
        self._lock = threading.Lock()  # workers count side by side

    @contextmanager
    def timing(self, kind: StepKind, name: str) -> Iterator[None]:
        started_s = time.perf_counter()
        try:
            yield
        finally:
            self.add(kind, name, seconds=time.perf_counter() - started_s)

    def add(self, kind: StepKind, name: str, calls: int = 0, found: int = 0, seconds: float = 0.0) -> None:
        with self._lock:
            row = self._rows.setdefault(name, Statistic(kind=kind, name=name))
            row.calls += calls
            row.found += found
            row.seconds += seconds

    def table(self) -> list[Statistic]:
        """In the order of their first use."""
        return [replace(row) for row in self._rows.values()]
