"""When a search stops, and what it reports on the way."""

import math
import os
from dataclasses import dataclass, field
from typing import Literal

from solver.errors import InputError

MAX_THREADS = 256
StepKind = Literal["phase", "heuristic", "separator"]


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MAX_THREADS)


@dataclass(frozen=True, kw_only=True)
class Limits:
    """Stopping criteria. They decide where the sequence of incumbents is cut, never what it holds."""

    time_limit_s: float = 600.0
    gap_eur: float = 0.0
    node_limit: int | None = None
    solution_limit: int | None = None
    threads: int = field(default_factory=usable_cores)

    def __post_init__(self) -> None:
        if not self.time_limit_s >= 0:
            raise InputError.at("time limit", f"must be 0 or more seconds, not {self.time_limit_s}")
        if not 0 <= self.gap_eur < math.inf:
            raise InputError.at("gap", f"must be a finite amount of 0 or more EUR, not {self.gap_eur}")
        if self.node_limit is not None and self.node_limit < 0:
            raise InputError.at("node limit", f"must be 0 or more, not {self.node_limit}")
        if self.solution_limit is not None and self.solution_limit < 1:
            raise InputError.at("solution limit", f"must be 1 or more, not {self.solution_limit}")
        if not 1 <= self.threads <= MAX_THREADS:
            raise InputError.at("threads", f"must be from 1 to {MAX_THREADS}, not {self.threads}")


@dataclass(frozen=True, kw_only=True)
class Progress:
    """The state of a running search. `welfare_eur` is None until there is an incumbent."""

    seconds: float
    nodes: int
    welfare_eur: float | None
    bound_eur: float


@dataclass(kw_only=True)
class Statistic:
    """What one step of the search has done. A separator's time is summed over threads, and is part of its caller's."""

    kind: StepKind
    name: str
    calls: int = 0
    found: int = 0  # incumbents, or for a separator its cuts or the nodes that it has split or closed
    seconds: float = 0.0
