"""The `noonbell` command. A command returns its exit status, where that can be other than 0."""

import io
import sys
from collections.abc import Sequence
from importlib import import_module

import click

from solver.errors import InputError
from solver.extras import MissingExtra

# Each is the function of that name, in the module of that name in `ops.cli.commands`.
COMMANDS = (
    "account",
    "audit",
    "backup",
    "bench",
    "convert",
    "demo",
    "drill",
    "explain",
    "export",
    "generate",
    "inspect",
    "key",
    "plot",
    "prepare",
    "report",
    "restore",
    "serve",
    "solve",
    "template",
    "verify",
    "worker",
)
EXIT_BAD_INPUT = 2
EXIT_NOT_COMPARED = 3
EXIT_INTERRUPTED = 130


class LazyGroup(click.Group):
    """Only the chosen command is imported, so that `noonbell solve` never loads Django."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name in COMMANDS:
            return getattr(import_module(f"ops.cli.commands.{cmd_name}"), cmd_name)
        from ops.cli.django_commands import django_command

        return django_command(cmd_name, ours=COMMANDS)


@click.group(
    cls=LazyGroup,
    epilog="Django's own commands, such as `check` and `migrate`, work too.",
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True, "max_content_width": 120},
)
@click.version_option(package_name="noonbell", message="%(prog)s %(version)s")
def noonbell() -> None:
    """Run a coupled day-ahead electricity auction. `noonbell help COMMAND` explains a command."""


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if words[:1] == ["help"]:
        words = [*words[1:], "--help"]
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # users' ids may not fit the console's encoding
    try:
        return noonbell.main(words, "noonbell", standalone_mode=False) or 0
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except (InputError, MissingExtra) as error:
        for line in str(error).splitlines():
            print(f"error: {line}", file=sys.stderr)
        return EXIT_BAD_INPUT
    except click.Abort:
        print("interrupted", file=sys.stderr)
        return EXIT_INTERRUPTED
