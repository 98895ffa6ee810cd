"""The shipped units and Compose file, as far as they can be checked without systemd or Docker, and a long life."""

import re
from contextlib import ExitStack
from datetime import date
from pathlib import Path

import pytest
from django.conf import settings
from django.db import connection
from django.test.utils import CaptureQueriesContext

from auction.runtime.private_files import write_once
from ops.cli.main import COMMANDS, noonbell
from ops.config.installation import open_installation, turn_to
from ops.drills.routine import Routine

ROOT = Path(__file__).parents[3]
SHIPPED = "\n".join(path.read_text() for path in sorted((ROOT / "ops" / "deploy").glob("*/*")))


def test_the_shipped_files_use_commands_and_settings_that_exist():
    lines = re.findall(r"^ExecStart=\S+/noonbell (.*)", SHIPPED, re.M) + re.findall(
        r"command: \[(?!redis)(.*)]", SHIPPED
    )
    assert len(lines) == 5
    for line in lines:
        name, *words = re.sub(r'[,"]', "", line).replace("%i", "8001").split()
        assert name in COMMANDS
        noonbell.get_command(None, name).make_context(name, words)
    read = (ROOT / "ops" / "settings.py").read_text() + (ROOT / "ops" / "config" / "environment.py").read_text()
    assert [name for name in re.findall(r"NOONBELL_\w+", SHIPPED) if f'"{name}"' not in read] == []


@pytest.mark.parametrize("path", sorted((ROOT / "ops" / "deploy").glob("*/*.service")), ids=lambda path: path.stem)
def test_each_unit_waits_for_the_database_and_has_a_home_that_it_may_read(path):
    unit = dict(re.findall(r"^(\w+)=(.*)", path.read_text(), re.M))
    assert "postgresql.service" in unit["After"].split()
    assert unit["Environment"] in [f"HOME=/var/lib/{folder}" for folder in unit["StateDirectory"].split()]


def test_processes_that_start_together_sign_sessions_alike(installation, tmp_path, monkeypatch):
    def turn_and_be_overtaken(folder):
        turn_to(folder)
        write_once(folder / "secret.key", "the other process's")

    monkeypatch.setattr("ops.config.installation.turn_to", turn_and_be_overtaken)
    monkeypatch.setattr("ops.config.installation._migrate", lambda: None)
    open_installation(tmp_path / "new", create=True)
    assert settings.SECRET_KEY == "the other process's"


def test_past_days_add_no_query(installation, tmp_path):
    counts = []
    for days in (0, 5):
        open_installation(tmp_path / str(days), create=True)
        with ExitStack() as stack:
            (routine := Routine(stack)).live_until(date(2031, 6, 10), days)
            counts.append({})
            for name, action in routine.actions().items():
                action()
                with CaptureQueriesContext(connection) as queries:
                    action()
                counts[-1][name] = len(queries)
    assert counts[0] == counts[1] and all(counts[0].values())
