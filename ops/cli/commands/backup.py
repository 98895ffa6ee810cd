"""`noonbell backup`."""

from datetime import UTC, datetime
from pathlib import Path

import click

from ops.cli.options import data_option
from solver.errors import InputError


@click.command()
@data_option
@click.option("-o", "--output", "path", type=Path, default=".", metavar="PATH", help="A new file, or a folder.")
def backup(data: str | None, path: Path) -> int:
    """Save the installation in one file, while it runs. The file holds the signing key and every order: guard it.

    Exit status: 0 it is saved; 1 the log is damaged, and nothing is written; 2 bad input.
    """
    from ops.backups import Damaged
    from ops.config.installation import open_installation, reporting_refusals

    if path.is_dir():
        path /= f"noonbell-{datetime.now(UTC):%Y%m%dT%H%M%SZ}.zip"
    if path.exists():
        raise InputError.at(str(path), "exists already, and a backup replaces nothing")
    open_installation(data)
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
