"""Save the installation in one file, while it runs. The file holds the signing key and every order: guard it.

Exit status: 0 it is saved; 1 the log is damaged, and nothing is written; 2 bad input.
"""

import argparse
from datetime import UTC, datetime
from pathlib import Path

from ops.cli.options import add_data_argument
from solver.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_argument(parser)
    parser.add_argument(
        "-o", "--output", type=Path, default=Path(), metavar="PATH", help="a new file, or a folder (default: this one)"
    )


def run(arguments: argparse.Namespace) -> int:
    from ops.backups import Damaged
    from ops.config.installation import open_installation, reporting_refusals

    path: Path = arguments.output
    if path.is_dir():
        path /= f"noonbell-{datetime.now(UTC):%Y%m%dT%H%M%SZ}.zip"
    if path.exists():
        raise InputError.at(str(path), "exists already, and a backup replaces nothing")
    open_installation(arguments.data)
    from ops.backups.saving import save_backup

    try:
        with reporting_refusals(str(path)):
            manifest = save_backup(path)
    except Damaged as fault:
        print(f"FAILED: the log is damaged, so no backup was written: {fault}")
        return 1
    print(f"saved {manifest.events:,} events in {path} ({path.stat().st_size:,} bytes)")
    if manifest.head:
        print(f"head: event {manifest.events}, hash {manifest.head}")
    return 0
