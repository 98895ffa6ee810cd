import os

import psycopg
import pytest
from redis import Redis

from auction.eventlog.reading import head
from ops.drills import NAMES, verdict
from tests.journeys.deployment import noonbell
from tests.market import DAY

pytestmark = pytest.mark.quick_market


@pytest.mark.both_databases
def test_every_drill_passes_and_leaves_the_real_installation_alone(request, backend, market, installation):
    redis = request.getfixturevalue("redis") if backend == "postgresql" else None
    before, files = head(), sorted(installation.rglob("*"))
    done = noonbell("drill", "all", env=os.environ | {"BROKER_URL": redis.url if redis else ""})
    assert (done.returncode, done.stderr) == (0, ""), done.stdout
    assert done.stdout.count("on PostgreSQL with Redis." if redis else "on SQLite.") == len(NAMES)
    assert all(f"PASSED {name}" in done.stdout for name in NAMES)
    assert (head(), sorted(installation.rglob("*"))) == (before, files)
    if redis:
        client = Redis.from_url(redis.url)
        assert client.keys() == [] and client.info("commandstats")["cmdstat_evalsha"]["calls"]
        with psycopg.connect(os.environ["DATABASE_URL"]) as connection:
            assert not connection.execute("SELECT 1 FROM pg_namespace WHERE nspname LIKE 'noonbell%'").fetchall()


def test_a_day_without_a_final_result_is_no_pass(market):
    market.deliver()
    market.close()
    assert list(verdict.faults_of(DAY)) == [f"auction {market.id} is preliminary, not final"]
    market.confirm()
    assert list(verdict.faults_of(DAY)) == []


def test_a_drill_never_plays_in_a_folder_that_is_in_use(installation):
    done = noonbell("drill", "late-book", "--keep", installation)
    assert done.returncode == 2 and "is not empty" in done.stderr
