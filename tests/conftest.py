"""Fixtures for the platform. Events cannot be deleted, so each test gets a database of its own."""

import gc
import os
import shutil
from datetime import UTC, datetime, timedelta

import pytest

from ops.config.installation import load_django, open_installation, turn_to
from tests.services import Postgres, RabbitMQ, Redis

FOR_THE_TESTS = ("NOONBELL_SHARED", "NOONBELL_THOROUGH")
for _name in [name for name in os.environ if name.startswith("NOONBELL_") and name not in FOR_THE_TESTS]:
    del os.environ[_name]  # the tests must never reach the installation of whoever runs them
for _name in ("DATABASE_URL", "BROKER_URL"):
    os.environ.pop(_name, None)
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each of the many child processes compiles Django and SciPy anew
os.environ["NOONBELL_SECOND_OPERATOR"] = "0"  # but see `four_eyes`
os.environ["NOONBELL_CLOCK_TOLERANCE_SECONDS"] = "1e10"  # a child's clock is real, while `clock` is years ahead
os.environ.update(DJANGO_SETTINGS_MODULE="tests.settings", NOONBELL_LOG_LEVEL="warning")
load_django()
del os.environ["DJANGO_SETTINGS_MODULE"], os.environ["NOONBELL_LOG_LEVEL"]  # child processes get the real settings

BACKENDS = ["sqlite", "postgresql"]


def pytest_configure(config):
    config.addinivalue_line("markers", "both_databases: run the test on SQLite and on PostgreSQL")
    config.addinivalue_line("markers", "quick_market: the `market` fixture is a QuickMarket")


def pytest_collection_finish():
    gc.freeze()  # or every full collection walks all the libraries that the tests have imported


def pytest_generate_tests(metafunc):
    if metafunc.definition.get_closest_marker("both_databases") and "backend" in metafunc.fixturenames:
        metafunc.parametrize("backend", BACKENDS)


@pytest.fixture
def backend():
    return "sqlite"


@pytest.fixture(scope="session")
def postgres():
    server = Postgres()
    yield server
    server.close()


@pytest.fixture
def redis():
    server = Redis()
    yield server
    server.kill()


@pytest.fixture
def rabbitmq():
    server = RabbitMQ()
    yield server
    server.kill()


@pytest.fixture(scope="session")
def migrated():
    """By backend, the folder and URL of an empty installation to copy."""
    return {}


@pytest.fixture
def installation(request, backend, migrated, tmp_path, tmp_path_factory, monkeypatch):
    """The folder of an empty installation. This process, and the commands that it starts, use it."""
    from django.db import connections

    postgres = request.getfixturevalue("postgres") if backend == "postgresql" else None
    folder = tmp_path / "data"
    monkeypatch.setenv("NOONBELL_DATA", str(folder))
    if backend not in migrated:
        migrated[backend] = tmp_path_factory.mktemp("migrated"), postgres.new_database() if postgres else ""
        monkeypatch.setenv("DATABASE_URL", migrated[backend][1])
        open_installation(migrated[backend][0], create=True)
        connections.close_all()
    shutil.copytree(migrated[backend][0], folder)
    monkeypatch.setenv("NOONBELL_DATA", str(folder))
    monkeypatch.setenv("DATABASE_URL", url := postgres.new_database(like=migrated[backend][1]) if postgres else "")
    turn_to(folder)
    yield folder
    connections.close_all()
    if postgres:
        postgres.drop_database(url)


@pytest.fixture
def four_eyes(monkeypatch):
    """Overrides need a second operator, as they do by default."""
    from django.conf import settings

    monkeypatch.setattr(settings, "SECOND_OPERATOR", True)
    monkeypatch.delenv("NOONBELL_SECOND_OPERATOR")


class Clock:
    def __init__(self, now):
        self.now = now

    def advance(self, **span):
        self.now += timedelta(**span)


@pytest.fixture
def clock():
    """The platform's time in this process. It stands still, three hours before the gate of `tests.market.DAY`."""
    from auction.runtime import clock as platform_clock

    still = Clock(datetime(2031, 6, 9, 7, tzinfo=UTC))
    with platform_clock.using(lambda: still.now):
        yield still


@pytest.fixture
def market(request, installation, clock):
    """A small market, whose auction is open and empty."""
    from tests.market import Market
    from tests.quick_market import QuickMarket

    if request.node.get_closest_marker("quick_market"):
        return QuickMarket(clock)
    return Market(clock)
