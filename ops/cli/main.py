"""The `noonbell` command. Each module in `ops.cli.commands` is one sub-command; other names go to Django's.

A command module has a docstring, `add_arguments(parser)` and `run(arguments) -> int`. Only the chosen one is
imported, so that `noonbell solve` never loads Django.
"""

import argparse
import ast
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from solver.errors import InputError

COMMANDS_FOLDER = Path(__file__).parent / "commands"
EXIT_BAD_INPUT = 2
EXIT_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # users' ids may not fit the console's encoding
    commands = {path.stem: path for path in sorted(COMMANDS_FOLDER.glob("[a-z]*.py"))}
    if words[:1] == ["help"] and words[1:]:
        words = [words[1], "--help"]
    if not words or words[0] in ("-h", "--help", "help"):
        print(_overview(commands), file=sys.stdout if words else sys.stderr)
        return 0 if words else EXIT_BAD_INPUT
    if words[0] == "--version":
        from importlib.metadata import version

        print("noonbell", version("noonbell"))
        return 0
    try:
        if words[0] not in commands:
            return int(import_module("ops.cli.django_commands").run(words))
        module = import_module(f"ops.cli.commands.{words[0]}")
        parser = argparse.ArgumentParser(prog=f"noonbell {words[0]}", description=module.__doc__, allow_abbrev=False)
        module.add_arguments(parser)
        return int(module.run(parser.parse_args(words[1:])))
    except InputError as error:
        print(*(f"error: {line}" for line in str(error).splitlines()), sep="\n", file=sys.stderr)
        return EXIT_BAD_INPUT
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return EXIT_INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains again as it exits
        return 1


def _overview(commands: dict[str, Path]) -> str:
    lines = ["usage: noonbell COMMAND [--help]", "", "commands:"]
    for name, path in commands.items():
        summary = ast.get_docstring(ast.parse(path.read_text(encoding="utf-8"))) or ""
        lines.append(f"  {name:<10} {summary.splitlines()[0]}")
    return "\n".join([*lines, "", "Django's own commands, such as `check` and `migrate`, work too."])
