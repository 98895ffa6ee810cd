"""Play a bad day in a scratch installation, for training and as a test. No real data is read or changed.

With DATABASE_URL it takes a scratch schema in that PostgreSQL database, and with a Redis BROKER_URL names of its own.
Exit status: 0 the day ended in a verified publication; 1 it did not; 2 bad input.
"""

import argparse
import os
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path

from ops.drills import NAMES, DrillFailed
from solver.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", choices=[*NAMES, "all"], help=f"{', '.join(NAMES)}, or all")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="play on SQLite in this new folder, and keep it")


def run(arguments: argparse.Namespace) -> int:
    keep: Path | None = arguments.keep
    if keep and arguments.name == "all":
        raise InputError.at("--keep", "keeps one drill; name it")
    if keep and keep.exists() and (not keep.is_dir() or any(keep.iterdir())):
        raise InputError.at(str(keep), "is not empty, and a drill needs a folder of its own")
    os.environ.setdefault("NOONBELL_LOG_LEVEL", "error")
    passed = [_play(name, keep) for name in (NAMES if arguments.name == "all" else [arguments.name])]
    if keep:
        print(f"To look at it: noonbell account add NAME --role operator --data {keep}; noonbell serve --data {keep}")
    return 0 if all(passed) else 1


def _play(name: str, keep: Path | None) -> bool:
    from ops.drills.scratch import scratch_installation

    with scratch_installation(keep) as kind:
        from auction.domain.errors import Refused
        from ops.drills.stage import Stage
        from ops.drills.verdict import faults_of

        drill = import_module(f"ops.drills.{name.replace('-', '_')}")
        print(f"Drill {name}, on {kind}. {drill.__doc__}", flush=True)
        try:
            with ExitStack() as stack:
                drill.play(stage := Stage(lambda line: print(line, flush=True), stack))
            faults = list(faults_of(stage.day))
        except (DrillFailed, Refused, InputError) as failure:
            faults = [str(failure)]
    verdict = [f"FAILED {name}: {fault}" for fault in faults] or [
        f"PASSED {name}: the publication is verified, and replays from its bundle."
    ]
    print(*verdict, "", sep="\n", flush=True)
    return not faults
