"""The front door: help, unknown commands, and what a command may load."""

import subprocess
import sys

import pytest

from ops.cli.main import COMMANDS, main
from tests.solver.known import CASES


@pytest.mark.parametrize("words", [["help"], ["--help"], ["-h"]])
def test_help_lists_every_command(words, capsys):
    assert main(words) == 0
    listed = [line.split()[0] for line in capsys.readouterr().out.splitlines() if line.startswith("  ")]
    assert set(COMMANDS) <= set(listed)


@pytest.mark.parametrize("command", [*COMMANDS, "audit what-if", "account add"])
def test_each_command_explains_itself(command, capsys):
    assert main(["help", *command.split()]) == 0
    assert capsys.readouterr().out.startswith(f"Usage: noonbell {command} ")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "Usage: noonbell"),
        (["slove"], "did you mean `solve`?"),
        (["runserver"], "use `noonbell serve` instead"),
        (["solve"], "Missing argument 'CASE'"),
        (["solve", "case.json", "--time", "3"], "No such option"),
        (["inspect", "a.csv", "--day", "tomorrow"], "'--day'"),
        (["account", "key", "ada", "--scopes", "read", "fly"], "'fly' is not one of"),
        (["audit", "as-of", "--event", "1", "--at", "2031-06-09T11:55"], "not both"),
    ],
)
def test_a_wrong_command_line_exits_with_2_and_says_why(words, message, capsys):
    assert main(words) == 2
    assert message in capsys.readouterr().err


def test_solve_loads_neither_django_nor_the_analysts_libraries():
    code = "import sys; from ops.cli.main import main; print(main(['solve', sys.argv[1]]), *sys.modules)"
    printed = subprocess.check_output([sys.executable, "-c", code, CASES / "examples/1-steps.json"], text=True)
    status, *loaded = printed.splitlines()[-1].split()
    assert status == "0"
    assert not {"django", "matplotlib", "pandas", "rich"} & set(loaded)
