"""The auditor's commands on a `cosmos` day, each as a whole process, from its start to its exit."""

import os
import subprocess
import tempfile
import time
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from auction.solving.child import python_command
from solver import read_result
from solver.generate import generate

RUN_LIMIT_S = 5
QUESTIONS = 5
TARGETS = {"verify_s": 15.0, "explain_slowest_s": 5.0}


class Timing(NamedTuple):
    seconds: float
    cpu_s: float
    text: str


def run(report: Callable[[str], None]) -> dict[str, Any]:
    with tempfile.TemporaryDirectory(prefix="noonbell-bench-") as name:
        folder = Path(name)
        data = folder / "data"
        bundle = folder / "bundle.zip"
        book = folder / "cosmos.json"
        book.write_bytes(msgspec.json.encode(generate("cosmos", 1)))
        _timed("demo", "--case", book, "--data", data, "--no-serve", "--time-limit", RUN_LIMIT_S)
        timings = {"export": _timed("audit", "export", "--data", data, "-o", bundle)}
        timings |= {action: _timed("audit", action, bundle) for action in ("verify", "replay")}
        report(next(line for line in timings["verify"].text.splitlines() if "gap: " in line).partition("gap: ")[2])

        with zipfile.ZipFile(bundle) as archive:
            case, result = (archive.extract(member, folder) for member in ("case.json", "result.json"))
        rejected = [one.id for one in read_result(result).paradoxically_rejected or () if one.kind == "block"]
        timings["explain_slowest"] = max(_timed("explain", case, result, block) for block in rejected[:QUESTIONS])
        report(f"explained the {len(rejected[:QUESTIONS])} deepest of {len(rejected)} paradoxically rejected blocks")
        figures = {"bundle_mb": bundle.stat().st_size / 1e6}
    for action, timing in timings.items():
        figures |= {f"{action}_s": timing.seconds, f"{action}_cpu_s": timing.cpu_s}
    for key, value in figures.items():
        verdict = ""
        if key in TARGETS:
            verdict = f" (target {TARGETS[key]:g}: {'met' if value < TARGETS[key] else 'MISSED'})"
        report(f"{key}: {value:.2f}{verdict}")
    return figures | {"targets": TARGETS}


def _timed(*words: object) -> Timing:
    """On an installation of its own, whatever the environment names."""
    command, environment = python_command("ops", *map(str, words))
    started = time.perf_counter()
    before = os.times()
    done = subprocess.run(
        command, env=environment | {"DATABASE_URL": "", "BROKER_URL": ""}, capture_output=True, text=True
    )
    if done.returncode:
        raise RuntimeError(f"`noonbell {words[0]} {words[1]}` failed: {done.stdout[-500:]}{done.stderr[-500:]}")
    return Timing(time.perf_counter() - started, sum(os.times()[2:4]) - sum(before[2:4]), done.stdout)
