"""`noonbell inspect`."""

from typing import Any

import click
import msgspec

from auction.formats.intake import disk
from auction.formats.options import Options
from auction.formats.reading import read_files
from auction.formats.writers.description import describe
from ops.cli.options import file_parameters


@click.command()
@file_parameters
def inspect(files: tuple[str, ...], **reading: Any) -> None:
    """Print what is understood of files, as JSON.

    They may hold orders, capacities, flow-based constraints or prices.

    The format is recognised by content. Exit status: 0 the files were read; 2 one is refused.
    """
    readings = read_files(disk.load_files(files), Options(**reading))
    disk.warn(warning for one in readings for warning in one.warnings)
    disk.deliver(msgspec.json.format(msgspec.json.encode(describe(readings)), indent=1) + b"\n", None)
