"""Django's own commands, behind the same front door as ours."""

import difflib
from collections.abc import Sequence

from django.core.management import execute_from_command_line, get_commands

from ops.cli.main import COMMANDS_FOLDER
from ops.config.installation import load_django, open_installation
from solver.errors import InputError

REPLACED = {
    "changepassword": "account password NAME",
    "createsuperuser": "account add NAME --role operator",
    "runserver": "serve",
}


def run(words: Sequence[str]) -> int:
    load_django(as_deployed=True)
    name = words[0]
    if name in REPLACED:
        raise InputError.at(name, f"use `noonbell {REPLACED[name]}` instead")
    if name not in get_commands():
        close = difflib.get_close_matches(name, [path.stem for path in COMMANDS_FOLDER.glob("[a-z]*.py")], 1)
        hint = f"did you mean `{close[0]}`?" if close else "`noonbell --help` lists them"
        raise InputError.at(name, f"no such command; {hint}")
    if list(words) == ["migrate"]:
        open_installation(create=True)
    execute_from_command_line(["noonbell", *words])
    return 0
