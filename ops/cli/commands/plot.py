"""`noonbell plot`."""

import io
from datetime import date
from pathlib import Path
from typing import Any

import click

import solver
from auction.formats.days import MARKET_TIMEZONE
from solver.extras import requiring_analysis
from solver.io.text import write_bytes

FORMATS = ("png", "svg", "pdf")
DOTS_PER_INCH = 150


@click.command()
@click.argument("case", metavar="CASE")
@click.argument("result", metavar="RESULT")
@click.argument("picture", type=click.Choice(["prices", "curves", "flows", "gap"]))
@click.option("-o", "--output", metavar="FILE", required=True, help="A name that ends in .png, .svg or .pdf.")
@click.option("--zone", "zones", metavar="ID", multiple=True, help="[default: all; for curves, the dearest]")
@click.option("--line", "lines", metavar="ID", multiple=True, help="Or a border. [default: the ten busiest]")
@click.option("--period", metavar="N", type=int, help="Of the curves. [default: the dearest]")
@click.option("--day", type=date.fromisoformat, metavar="YYYY-MM-DD", help="The delivery day, to show times.")
@click.option("--timezone", default=MARKET_TIMEZONE, help="In which that day starts.")
def plot(output: str, **choices: Any) -> None:
    """Draw a result's prices, curves, flows or gap. It needs `noonbell[analysis]`."""
    file_format = Path(output).suffix.lower().removeprefix(".")
    if file_format not in FORMATS:
        raise solver.InputError.at(output, "must end in .png, .svg or .pdf")
    with requiring_analysis():
        from matplotlib.figure import Figure

        from solver.analysis.plots import SIZE_INCHES

    figure = Figure(SIZE_INCHES, DOTS_PER_INCH, layout="constrained")
    solver.plot(ax=figure.subplots(), **choices)
    content = io.BytesIO()
    figure.savefig(content, format=file_format)
    write_bytes(output, content.getvalue())
