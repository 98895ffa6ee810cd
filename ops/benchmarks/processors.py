"""The same books on this processor and on an emulated one without AVX or FMA. Needs Debian's `qemu-user`.

As a program, it clears case files up to a node limit, and prints the course of each search.
"""

import json
import platform
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import msgspec

import solver
from auction.solving.child import python_command
from solver.generate import generate

EMULATOR = ("qemu-x86_64", "-cpu", "Nehalem")
BOOKS = [("cosmos", seed) for seed in range(11, 21)] + [("flow-based", seed) for seed in range(1, 6)]
NODE_LIMIT = 30


def can_emulate() -> bool:
    return platform.machine() == "x86_64" and shutil.which(EMULATOR[0]) is not None


def course(path: Path, node_limit: int) -> list[Any]:
    """All that must not depend on the processor, as JSON data."""
    result = solver.solve(path, solver.Limits(node_limit=node_limit, time_limit_s=float("inf")))
    incumbents = [[one.node, one.gap_eur, one.digest] for one in result.incumbents]
    return [result.status, result.nodes, result.gap_eur, incumbents]


def emulated_courses(paths: Sequence[Path], node_limit: int) -> list[Any]:
    command, environment = python_command("ops.benchmarks.processors", str(node_limit), *map(str, paths))
    done = subprocess.run([*EMULATOR, *command], env=environment, stdout=subprocess.PIPE, check=True)
    return list(json.loads(done.stdout))


def run(report: Callable[[str], None]) -> dict[str, Any]:
    if not can_emulate():
        raise solver.InputError.at("processors", f"needs an x86-64 machine with {EMULATOR[0]}")
    figures = {}
    with tempfile.TemporaryDirectory(prefix="noonbell-bench-") as folder:
        path = Path(folder) / "case.json"
        for profile, seed in BOOKS:
            path.write_bytes(msgspec.json.encode(generate(profile, seed)))
            native = course(path, NODE_LIMIT)
            if emulated_courses([path], NODE_LIMIT) != [native]:
                raise RuntimeError(f"{profile} {seed} takes another course on the emulated processor")
            status, nodes, _, incumbents = native
            report(f"{profile} {seed}: the same {len(incumbents)} incumbents in {nodes} nodes, {status}")
            figures[f"{profile} {seed}"] = {"nodes": nodes, "incumbents": len(incumbents)}
    return figures


if __name__ == "__main__":
    print(json.dumps([course(Path(name), int(sys.argv[1])) for name in sys.argv[2:]]))
