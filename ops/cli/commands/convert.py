"""Build a case from files of orders, capacities and flow-based constraints.

Exit status: 0 the case was written; 2 a file is refused, and nothing was written.
"""

import argparse

from auction.formats.conversion import Frame, build_case
from auction.formats.intake import disk
from auction.runtime.private_files import for_owner_only
from solver import InputError, read_case
from solver.case import MAX_PERIODS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    disk.add_options(parser)
    parser.add_argument("-o", "--output", metavar="CASE", help="where to write it; .gz is gzipped [standard output]")
    parser.add_argument("--base", metavar="CASE", help="a case whose zones, lines, regions and rules are kept")
    parser.add_argument("--periods", type=int, metavar="N", help="the number of periods [the whole day]")
    parser.add_argument("--price-min", type=float, default=Frame.price_min, metavar="EUR", help="[%(default)g]")
    parser.add_argument("--price-max", type=float, default=Frame.price_max, metavar="EUR", help="[%(default)g]")
    parser.add_argument("--gap-capacity", type=float, metavar="MW", help="the capacity where no file gives one")


def run(arguments: argparse.Namespace) -> int:
    if arguments.periods is not None and not 1 <= arguments.periods <= MAX_PERIODS:
        raise InputError.at("--periods", f"must be from 1 to {MAX_PERIODS}")
    base = read_case(arguments.base) if arguments.base else None
    frame = Frame(base, arguments.periods, arguments.price_min, arguments.price_max, arguments.gap_capacity)
    data, warnings = build_case(disk.load_files(arguments.files), disk.options_of(arguments), frame)
    disk.warn(warnings)
    with for_owner_only(arguments.output):
        disk.deliver(data, arguments.output)
    return 0
