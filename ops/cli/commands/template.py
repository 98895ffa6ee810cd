"""Write a table of orders or capacities to fill in, as CSV or xlsx."""

import argparse

from auction.formats.intake import disk
from auction.formats.writers.templates import TEMPLATES, write_template


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", choices=TEMPLATES, metavar="NAME", help=", ".join(TEMPLATES))
    parser.add_argument("-o", "--output", metavar="FILE", help="a name ending in .xlsx gives a workbook [CSV, printed]")


def run(arguments: argparse.Namespace) -> int:
    file_format = "xlsx" if (arguments.output or "").lower().endswith(".xlsx") else "csv"
    disk.deliver(write_template(arguments.name, file_format), arguments.output)
    return 0
