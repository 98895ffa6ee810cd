"""Options that several commands share. Importing them loads nothing heavy."""

from collections.abc import Callable
from datetime import date
from typing import Any

import click

from auction.formats.days import MARKET_TIMEZONE, RESOLUTIONS

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def together(*decorators: Decorator) -> Decorator:
    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


class WithLists(click.Command):
    """Its repeatable options also take several words at once, as `--scopes read write`, which click cannot do."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        repeatable = {name for parameter in self.params if parameter.multiple for name in parameter.opts}
        words: list[str] = []
        for word in args:
            if len(words) >= 2 and words[-2] in repeatable and not word.startswith("-"):
                words.append(words[-2])
            words.append(word)
        return super().parse_args(ctx, words)


data_option = click.option(
    "--data", metavar="DIR", help="The installation's folder. [default: $NOONBELL_DATA, or else ./noonbell-data]"
)
address_options = together(
    click.option("--host", default="127.0.0.1", help="The address to listen on."),
    click.option("--port", type=int, default=8000, help="0 takes a free one."),
)
# The options are named as the fields of `auction.formats.options.Options`. A FILE of - is standard input.
file_parameters = together(
    click.argument("files", metavar="FILE...", nargs=-1, required=True),
    click.option("--day", type=date.fromisoformat, metavar="YYYY-MM-DD", help="The delivery day."),
    click.option("--minutes", type=click.Choice(RESOLUTIONS), help="The length of a period."),
    click.option("--timezone", default=MARKET_TIMEZONE, help="Of times without an offset."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark, for a number such as 1,234."),
)
