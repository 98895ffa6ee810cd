"""Print what is understood of files of orders, capacities, flow-based constraints or prices, as JSON.

The format is recognised by content. Exit status: 0 the files were read; 2 one is refused.
"""

import argparse

import msgspec

from auction.formats.intake import disk
from auction.formats.reading import read_files
from auction.formats.writers.description import describe


def add_arguments(parser: argparse.ArgumentParser) -> None:
    disk.add_options(parser)


def run(arguments: argparse.Namespace) -> int:
    readings = read_files(disk.load_files(arguments.files), disk.options_of(arguments))
    disk.warn(warning for reading in readings for warning in reading.warnings)
    disk.deliver(msgspec.json.format(msgspec.json.encode(describe(readings)), indent=1) + b"\n", None)
    return 0
