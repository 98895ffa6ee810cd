"""`noonbell drill`."""

import os
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path

import click

from ops.drills import NAMES, DrillFailed
from solver.errors import InputError


@click.command()
@click.argument("name", type=click.Choice([*NAMES, "all"]))
@click.option("--keep", type=Path, metavar="DIR", help="Play on SQLite in this new folder, and keep it.")
def drill(name: str, keep: Path | None) -> int:
    """Play a bad day in a scratch installation.

    It serves as training and as a test. No real data is read or changed.

    With DATABASE_URL it takes a scratch schema in that database, and with a Redis BROKER_URL names of its own.

    Exit status: 0 the day ended in a verified publication; 1 it did not; 2 bad input.
    """
    if keep and name == "all":
        raise InputError.at("--keep", "keeps one drill; name it")
    if keep and keep.exists() and (not keep.is_dir() or any(keep.iterdir())):
        raise InputError.at(str(keep), "is not empty, and a drill needs a folder of its own")
    os.environ.setdefault("NOONBELL_LOG_LEVEL", "error")
    chosen = NAMES if name == "all" else [name]
    passed = [_play(one, keep) for one in chosen]
    if keep:
        print(f"To look at it: noonbell account add NAME --role operator --data {keep}; noonbell serve --data {keep}")
    return 0 if all(passed) else 1


def _play(name: str, keep: Path | None) -> bool:
    from ops.drills.scratch import scratch_installation

    with scratch_installation(keep) as kind:
        from auction.domain.errors import Refused
        from ops.drills.stage import Stage
        from ops.drills.verdict import faults_of

        script = import_module(f"ops.drills.{name.replace('-', '_')}")
        print(f"Drill {name}, on {kind}. {script.__doc__}", flush=True)
        try:
            with ExitStack() as stack:
                stage = Stage(click.echo, stack)
                script.play(stage)
            faults = list(faults_of(stage.day))
        except (DrillFailed, Refused, InputError) as failure:
            faults = [str(failure)]
    verdict = [f"FAILED {name}: {fault}" for fault in faults] or [
        f"PASSED {name}: the publication is verified, and replays from its bundle."
    ]
    print(*verdict, "", sep="\n", flush=True)
    return not faults
