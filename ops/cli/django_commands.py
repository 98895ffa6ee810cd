"""Django's own commands, behind the same front door as ours."""

import difflib
from collections.abc import Sequence

import click
from django.core.management import execute_from_command_line, get_commands

from ops.config.installation import load_django, open_installation
from solver.errors import InputError

REPLACED = {
    "changepassword": "account password NAME",
    "createsuperuser": "account add NAME --role operator",
    "runserver": "serve",
}


def django_command(name: str, ours: Sequence[str]) -> click.Command:
    load_django(as_deployed=True)
    if name in REPLACED:
        raise InputError.at(name, f"use `noonbell {REPLACED[name]}` instead")
    if name not in get_commands():
        close = difflib.get_close_matches(name, ours, 1)
        hint = f"did you mean `{close[0]}`?" if close else "`noonbell --help` lists them"
        raise InputError.at(name, f"no such command; {hint}")

    @click.command(name, add_help_option=False, context_settings={"ignore_unknown_options": True})
    @click.argument("words", nargs=-1, type=click.UNPROCESSED)
    def command(words: tuple[str, ...]) -> None:
        if name == "migrate" and not words:
            open_installation(create=True)
        execute_from_command_line(["noonbell", name, *words])

    return command
