"""`noonbell generate`."""

import json
import sys

import click

from solver.generate import PROFILES
from solver.generate import generate as generate_case
from solver.io.text import write_bytes


@click.command(context_settings={"ignore_unknown_options": True})  # so that a seed may be negative
@click.argument("profile", type=click.Choice(list(PROFILES)))
@click.argument("seed", type=int)
@click.option("-o", "--output", metavar="FILE", help="Gzipped if it ends in .gz. [default: standard output]")
@click.option("--scale", type=float, default=1.0, help="For sdac: the share of its bids to draw. The network stays.")
@click.option("--classic", is_flag=True, help="For sdac: no limits, hubs, long-term rights, borders, loops or storage.")
def generate(profile: str, seed: int, output: str | None, scale: float, classic: bool) -> None:
    """Write a made-up case, for benchmarks and trials. The same profile and seed always give the same file."""
    text = json.dumps(generate_case(profile, seed, scale=scale, classic=classic), separators=(",", ":"))
    if output is None:
        sys.stdout.write(text)
        sys.stdout.flush()
    else:
        write_bytes(output, text.encode())
