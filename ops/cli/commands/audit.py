"""Check the log, and prove what it holds.

Each module in `ops.cli.audit` is a sub-command, written like a command. Only those that need a database open one.
"""

import argparse

from auction.discovery import modules_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    choices = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in modules_of("ops.cli.audit"):
        if hasattr(module, "add_arguments"):
            name, text = module.__name__.rpartition(".")[2].replace("_", "-"), module.__doc__ or ""
            command = choices.add_parser(name, help=text.splitlines()[0], description=text, allow_abbrev=False)
            command.set_defaults(command=module.run)
            module.add_arguments(command)


def run(arguments: argparse.Namespace) -> int:
    return int(arguments.command(arguments))
