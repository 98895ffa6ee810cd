"""`noonbell template`."""

import click

from auction.formats.intake import disk
from auction.formats.writers.templates import TEMPLATES, write_template


@click.command()
@click.argument("name", type=click.Choice(list(TEMPLATES)))
@click.option("-o", "--output", metavar="FILE", help="A name ending in .xlsx gives a workbook. [default: CSV, printed]")
def template(name: str, output: str | None) -> None:
    """Write a table of orders or capacities to fill in."""
    file_format = "xlsx" if (output or "").lower().endswith(".xlsx") else "csv"
    disk.deliver(write_template(name, file_format), output)
