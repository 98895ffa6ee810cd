"""What a benchmark saves. A later row replaces an earlier one of the same key, so files can be merged."""

import math
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import msgspec
from msgspec import Meta, Struct

from solver.errors import InputError
from solver.io.text import as_utf8, read_bytes, write_bytes

# `first` and `proof` time the whole command. The others call the library, and follow the gap.
Kind = Literal["first", "proof", "search", "one-thread", "limit", "peer"]


class Point(NamedTuple):
    seconds: float
    node: int
    gap_eur: float


class Sitting(Struct, kw_only=True, frozen=True):
    """One use of the command, and its yardstick."""

    command: str
    day: str
    machine: str
    load: float  # the load average of the minute before
    y_s: Annotated[float, Meta(gt=0)]
    y_measured: bool


class Run(Struct, kw_only=True):
    """One solve, in a process of its own. Its times count from when the case is loaded, but for `wall_s`."""

    kind: Kind
    book: str
    seed: int | None
    threads: int
    time_limit_s: float
    sitting: Sitting
    wall_s: float
    peak_mb: float
    fault: str | None = None  # a crash, or what the verifier rejected
    status: str = "unknown"
    stopped_by: str | None = None
    solve_s: float | None = None
    welfare_eur: float | None = None
    gap_eur: float | None = None
    nodes: int = 0
    fallbacks: int = 0
    first: Point | None = None
    digests: list[tuple[int, str]] = []  # each incumbent's node and digest
    welfares_eur: list[float] = []  # by incumbent
    history: list[Point] = []

    @property
    def name(self) -> str:
        return self.book if self.seed is None else f"{self.book} {self.seed}"

    @property
    def key(self) -> tuple[object, ...]:
        return self.kind, self.book, self.seed, self.time_limit_s if self.kind == "limit" else None

    @property
    def first_s(self) -> float:
        return self.first.seconds if self.first and not self.fault else math.inf

    @property
    def proved(self) -> bool:
        """Did it close the gap as far as it was asked to?"""
        return self.status == "optimal" and not self.fault

    def seconds_to(self, gap_eur: float) -> float:
        return next((point.seconds for point in self.history if point.gap_eur <= gap_eur), math.inf)


class Answer(Struct, kw_only=True):
    """What a peer's script prints."""

    version: str
    seconds: float
    welfare_eur: float | None
    finished: bool = True
    first: tuple[float, float] | None = None  # the seconds and welfare of its first result, where it searches on
    seeks_proof: bool = False


class Match(Struct, kw_only=True):
    peer: str
    ours: Run  # to its proof
    theirs: Answer | None
    first: Run | None = None  # to its first incumbent
    level: Run | None = None  # to its first incumbent that has the peer's welfare
    fault: str | None = None


class Saved(Struct, kw_only=True, forbid_unknown_fields=True):
    format: Literal[1]
    runs: list[Run] = []
    earlier_runs: list[Run] = []  # the same solves by another version
    matches: list[Match] = []
    others: dict[str, dict[str, Any]] = {}  # by the benchmark's name

    def merge(self, later: "Saved") -> None:
        self.runs = list({run.key: run for run in self.runs + later.runs}.values())
        self.earlier_runs = list({run.key: run for run in self.earlier_runs + later.earlier_runs}.values())
        self.matches = list({match.peer: match for match in self.matches + later.matches}.values())
        self.others |= later.others

    def select(self, kind: Kind, book: str) -> list[Run]:
        return sorted((run for run in self.runs if (run.kind, run.book) == (kind, book)), key=lambda run: run.seed or 0)

    @property
    def all_runs(self) -> list[Run]:
        matched = [run for match in self.matches for run in (match.ours, match.first) if run]
        return (
            self.runs + matched + [match.level for match in self.matches if match.level and match.level != match.first]
        )


def read_saved(path: Path) -> Saved:
    try:
        return msgspec.json.decode(as_utf8(read_bytes(path), str(path)), type=Saved)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise InputError.at(str(path), f"is not a file that `noonbell bench` saved: {error}") from None


def write_saved(saved: Saved, path: Path) -> None:
    write_bytes(path, msgspec.json.encode(saved, enc_hook=float))  # NumPy's scalars
