"""`noonbell convert`."""

from typing import Any

import click

from auction.formats.conversion import Frame, build_case
from auction.formats.intake import disk
from auction.formats.options import Options
from auction.runtime.private_files import for_owner_only
from ops.cli.options import file_parameters
from solver import InputError, read_case
from solver.case import MAX_PERIODS


@click.command()
@file_parameters
@click.option("-o", "--output", metavar="CASE", help="Where to write it; .gz is gzipped. [default: standard output]")
@click.option("--base", metavar="CASE", help="A case whose zones, lines, regions and rules are kept.")
@click.option("--periods", type=int, metavar="N", help="The number of periods. [default: the whole day]")
@click.option("--price-min", type=float, default=Frame.price_min, metavar="EUR")
@click.option("--price-max", type=float, default=Frame.price_max, metavar="EUR")
@click.option("--gap-capacity", type=float, metavar="MW", help="The capacity where no file gives one.")
def convert(
    files: tuple[str, ...],
    output: str | None,
    base: str | None,
    periods: int | None,
    price_min: float,
    price_max: float,
    gap_capacity: float | None,
    **reading: Any,
) -> None:
    """Build a case from files of orders, capacities and constraints.

    Exit status: 0 the case was written; 2 a file is refused, and nothing was written.
    """
    if periods is not None and not 1 <= periods <= MAX_PERIODS:
        raise InputError.at("--periods", f"must be from 1 to {MAX_PERIODS}")
    frame = Frame(read_case(base) if base else None, periods, price_min, price_max, gap_capacity)
    data, warnings = build_case(disk.load_files(files), Options(**reading), frame)
    disk.warn(warnings)
    with for_owner_only(output):
        disk.deliver(data, output)
