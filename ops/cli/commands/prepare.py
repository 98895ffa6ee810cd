"""`noonbell prepare`."""

import click

from auction.solving.compiling import compile_loops


@click.command()
def prepare() -> None:
    """Compile the solver's loops now, so that the first large solve does not wait for that. Once after installing."""
    compile_loops()
    click.echo("The solver's loops are compiled.")
