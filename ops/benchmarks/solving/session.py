"""One sitting at the bench: its books, its yardstick, and each solve in a process of its own."""

import json
import os
import platform
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

import msgspec

from auction.demo.showcase import case_on
from ops.benchmarks.solving.processes import Ended, run_module
from ops.benchmarks.solving.records import Answer, Kind, Run, Saved, Sitting, write_saved
from solver.errors import InputError
from solver.generate import PROFILES

CHILD = "ops.benchmarks.solving.child"
# The words that `noonbell generate` takes for each made-up book
MADE_UP = {profile: [profile] for profile in PROFILES} | {"sdac-classic": ["sdac", "--classic"]}
DEMO_DAYS = tuple(f"demo-{day}" for day in ("mon", "tue", "wed", "thu", "fri", "sat", "sun"))
WITHOUT_LOOPS = ("small", "steps")  # books that need nothing of Numba
GRACE_S = 300.0  # beyond its time limit, before a process is killed


@dataclass(kw_only=True)
class Session:
    command: str
    saved: Saved
    output: Path | None
    report: Callable[[str], None]
    scratch: Path
    generated: Path
    data: Path
    peers_python: Path | None
    books: list[str] | None
    seeds: list[int] | None
    threads: int
    given_y_s: float | None
    earlier: Path | None  # the checkout of a version to compare with

    @cached_property
    def sitting(self) -> Sitting:
        load = round(os.getloadavg()[0], 2)
        for checkout in {None, self.earlier}:  # leaves the bytecode compiled
            run_module("ops", "solve", self.path_of("small", 1), "--solution-limit", 1, checkout=checkout)
        if not set(self.books or MADE_UP) <= set(WITHOUT_LOOPS):
            run_module(CHILD, "compile")
        y_s = self.given_y_s or self._measure_yardstick()
        self.report(f"Y = {y_s:.2f} s")
        day = date.today().isoformat()
        measured = self.given_y_s is None
        return Sitting(command=self.command, day=day, machine=_machine(), load=load, y_s=y_s, y_measured=measured)

    def _measure_yardstick(self) -> float:
        self.report("measuring the yardstick: one relaxation of cosmos 1, with a variable for each order")
        ended = run_module("ops.benchmarks.solving.yardstick", self.path_of("cosmos", 1))
        if ended.code or not (answer := msgspec.json.decode(ended.last_line, type=Answer)).finished:
            raise InputError.at("yardstick", f"could not be measured: {ended.complaint}")
        return answer.seconds

    @cached_property
    def real_cases(self) -> list[str]:
        return sorted(path.name.removesuffix(".json.gz") for path in (self.data / "cases").glob("*.json.gz"))

    @property
    def all_books(self) -> list[str]:
        return [*MADE_UP, *DEMO_DAYS, *self.real_cases]

    def path_of(self, book: str, seed: int | None) -> Path:
        if book in DEMO_DAYS:
            path = self.scratch / f"{book}.json"
            path.write_bytes(msgspec.json.encode(case_on(DEMO_DAYS.index(book))))
            return path
        if book not in MADE_UP:
            return self.data / "cases" / f"{book}.json.gz"
        path = self.generated / f"{book}-{seed}.json"
        if not path.exists() and (ended := run_module("ops", "generate", *MADE_UP[book], seed, "-o", path)).code:
            raise InputError.at(f"{book} {seed}", f"could not be generated: {ended.complaint}")
        return path

    def time_command(
        self, kind: Kind, book: str, seed: int | None, time_limit_s: float, checkout: Path | None = None
    ) -> Run:
        """`noonbell solve` as people type it, with its start, its reading and its writing."""
        sitting = self.sitting
        case = self.path_of(book, seed)
        result = self.scratch / "result.json"
        result.unlink(missing_ok=True)
        words = ["-o", result, "--time-limit", time_limit_s, "--threads", self.threads]
        words += ["--solution-limit", 1] if kind == "first" else []
        ended = run_module("ops", "solve", case, *words, patience_s=time_limit_s + GRACE_S, checkout=checkout)
        figures = _figures(run_module(CHILD, "check", case, result) if result.exists() else ended)
        return _run(ended, figures, kind, book, seed, self.threads, time_limit_s, sitting)

    def trace(
        self,
        kind: Kind,
        book: str,
        seed: int | None,
        time_limit_s: float,
        *,
        gap_eur: float = 0.0,
        until_gap_eur: float = -1.0,
        threads: int | None = None,
        case: Path | None = None,
        solution_limit: int | None = None,
        checkout: Path | None = None,
    ) -> Run:
        """The library's `solve`, which gives the first incumbent, the gap's history and the end in one go."""
        sitting = self.sitting
        case = case or self.path_of(book, seed)
        threads = threads or self.threads
        limits = json.dumps(
            {"time_limit_s": time_limit_s, "gap_eur": gap_eur, "threads": threads, "solution_limit": solution_limit}
        )
        ended = run_module(
            CHILD, "trace", case, limits, until_gap_eur, patience_s=time_limit_s + GRACE_S, checkout=checkout
        )
        return _run(ended, _figures(ended), kind, book, seed, threads, time_limit_s, sitting)

    def keep(self, run: Run) -> Run:
        self.add(Saved(format=1, runs=[run]))
        self._tell(run.kind, run)
        return run

    def keep_earlier(self, run: Run) -> None:
        self.add(Saved(format=1, earlier_runs=[run]))
        self._tell("earlier", run)

    def _tell(self, label: str, run: Run) -> None:
        outcome = run.fault or run.status
        if run.first and not run.fault:
            outcome = f"first {run.first.seconds:.2f} s, gap {run.gap_eur:,.2f} EUR, {run.nodes:,} nodes"
        self.report(f"{label:<10} {run.name:<22} {run.wall_s:6.1f} s {run.peak_mb:6,.0f} MB  {outcome}")

    def add(self, rows: Saved) -> None:
        self.saved.merge(rows)
        if self.output is not None:
            write_saved(self.saved, self.output)


def _figures(ended: Ended) -> dict[str, Any]:
    return {"fault": ended.complaint} if ended.code else dict(json.loads(ended.last_line))


def _run(
    ended: Ended,
    figures: dict[str, Any],
    kind: Kind,
    book: str,
    seed: int | None,
    threads: int,
    time_limit_s: float,
    sitting: Sitting,
) -> Run:
    asked = {"kind": kind, "book": book, "seed": seed, "threads": threads, "time_limit_s": time_limit_s}
    taken = {"sitting": sitting, "wall_s": ended.wall_s, "peak_mb": ended.peak_mb}
    return msgspec.convert(asked | taken | figures, Run)


def _machine() -> str:
    processor = platform.processor() or platform.machine()
    details = Path("/proc/cpuinfo")
    if details.exists():
        names = (line.partition(":")[2] for line in details.read_text().splitlines() if line.startswith("model name"))
        processor = next(names, processor).strip()
    memory_gb = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 1e9
    libraries = ", ".join(f"{name} {version(name)}" for name in ("noonbell", "highspy", "clarabel", "numpy", "numba"))
    hardware = f"{processor}, {os.cpu_count()} cores, {memory_gb:.0f} GB"
    return f"{hardware}, {platform.system()}, Python {platform.python_version()}, {libraries}"
