"""A full disk, a lost database and a wrong clock: a clear error, a health warning, and nothing acknowledged is lost."""

import os
import subprocess
import sys
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import psycopg
import pytest
from django.db import close_old_connections, connection
from django.test import override_settings

from auction.domain.accounts.callers import SYSTEM
from auction.domain.errors import Unavailable
from auction.eventlog import conditions, group_commit
from auction.eventlog.appending import Appender
from auction.eventlog.reading import head
from auction.housekeeping import leases
from auction.queries.health import health
from auction.queries.log.log_audit import audit_log
from auction.runtime import clock as platform_clock
from auction.usecases.accounts.management import create_account
from auction.usecases.gate.closure import close_gate
from auction.usecases.runs import attempts
from auction.workers.tasks.day import advance
from tests.market import ALPHA, OPERATOR, order

pytestmark = pytest.mark.quick_market


@pytest.fixture(autouse=True)
def real_tolerance():
    with override_settings(CLOCK_TOLERANCE_S=60):
        yield


def submit(api, name, size=1):
    orders = [order(f"{name}-{index}-{os.urandom(8).hex() if size > 1 else ''}") for index in range(size)]
    return api("POST", "~/orders/", {"orders": orders}, **{"Idempotency-Key": name})


def refusal(response):
    return response.status_code, response.json()["error"]["code"]


def assert_goes_on(market, api, acknowledged):
    assert head().hash == acknowledged["hash"]
    assert submit(api, "refused").status_code == 201
    assert market.state.books["alpha"].size == api.get("~/orders/")["count"] == 2
    assert [problem[:9] for problem in health().problems] == ["no worker"] and audit_log().faults == []


def test_a_full_disk(market):
    api = market.api(ALPHA)
    acknowledged = submit(api, "kept").json()
    connection.cursor().execute("PRAGMA max_page_count = 1")  # SQLite reports it as it does a full disk
    assert refusal(submit(api, "refused", 5000)) == (503, "disk_full")
    assert "the last write failed, because the disk is full" in market.api().get("/healthz")["problems"]
    connection.cursor().execute("PRAGMA max_page_count = 1000000")
    assert_goes_on(market, api, acknowledged)


def test_a_disk_that_is_nearly_full(market, monkeypatch):
    monkeypatch.setattr(conditions, "LOW_DISK_BYTES", 2**60)
    assert health().status == "warning" and "MiB free" in health().problems[-1]


@pytest.mark.parametrize("backend", ["postgresql"])
def test_a_lost_database(market, postgres):
    api = market.api(ALPHA)
    acknowledged = submit(api, "kept").json()
    postgres.stop()
    try:
        assert refusal(submit(api, "refused")) == (503, "database_unavailable")
        assert market.api()("GET", "/healthz").json()["problems"] == ["the database does not answer"]
    finally:
        postgres.start()
    close_old_connections()  # as a server does between requests, and Django's test client does not
    assert_goes_on(market, api, acknowledged)


@pytest.mark.parametrize("backend", ["postgresql"])
def test_the_first_request_after_the_database_is_back_succeeds(market, postgres):
    api = market.api(ALPHA)
    acknowledged = submit(api, "kept").json()
    postgres.stop()
    postgres.start()
    close_old_connections()
    assert_goes_on(market, api, acknowledged)


@pytest.mark.parametrize("backend", ["postgresql"])
def test_a_process_that_freezes_with_the_lock_loses_it(market, monkeypatch):
    api, append = market.api(ALPHA), Appender.append
    acknowledged = submit(api, "kept").json()

    def frozen(*arguments, **named):
        with psycopg.connect(os.environ["DATABASE_URL"], options="-c lock_timeout=30s") as other_process:
            other_process.execute("SELECT pg_advisory_xact_lock(%s)", [group_commit.ADVISORY_LOCK])
        return append(*arguments, **named)

    with monkeypatch.context() as patch:
        patch.setattr(group_commit, "MAX_SILENCE_S", 1)
        patch.setattr(Appender, "append", frozen)
        assert refusal(submit(api, "refused")) == (503, "database_unavailable")
    close_old_connections()
    assert_goes_on(market, api, acknowledged)


def test_a_clock_that_is_behind_the_log(market):
    api = market.api(ALPHA)
    acknowledged = submit(api, "kept").json()
    market.clock.advance(hours=-1)
    assert refusal(submit(api, "refused")) == (503, "wrong_clock")
    assert submit(api, "kept").json() == acknowledged
    assert health().problems == ["the clock is 1:00:00 behind the last event in the log"]
    market.clock.advance(minutes=59)
    assert_goes_on(market, api, acknowledged)


def test_a_clock_that_jumps_ahead_closes_no_gate(market, monkeypatch):
    api, real_time = market.api(ALPHA), time.time
    acknowledged = submit(api, "kept").json()
    with monkeypatch.context() as patch:
        patch.setattr(time, "time", lambda: real_time() + 86_400)
        market.clock.advance(days=1)
        assert refusal(submit(api, "refused")) == (503, "wrong_clock")
        with pytest.raises(Unavailable, match="jumped 1 day"):
            market.take_due_steps()
        assert market.api()("GET", "/healthz").status_code == 503
    market.clock.advance(days=-1)
    assert_goes_on(market, api, acknowledged)


def test_a_run_is_taken_over_although_a_wrong_clock_renewed_its_lease(market):
    market.deliver()
    close_gate(OPERATOR, market.id, "All is in.")
    while advance(market.state):
        pass
    attempts.start_attempt(SYSTEM, market.id, 1, 1, "doomed", {})
    market.clock.advance(days=365)
    leases.renew(attempts.lease_name(market.id, 1, 1))
    market.clock.advance(days=-365)
    assert market.take_due_steps().stage == "preliminary" and market.state.runs[0].attempt == 2


@pytest.mark.parametrize("backend", ["postgresql"])
def test_a_clock_that_was_wrong_from_the_start_differs_from_the_databases(installation, monkeypatch):
    monkeypatch.setattr(conditions, "_ahead_of_database_s", conditions._ahead_of_database_s.__wrapped__)
    monkeypatch.setattr(platform_clock, "_sources", [lambda: datetime.now(UTC) + timedelta(hours=2)])
    with pytest.raises(Unavailable, match="ahead of the database server's"):
        create_account(SYSTEM, "someone", "auditor")
    assert head() is None


def test_djangos_check_for_deployment_is_clean(tmp_path):
    plain = {name: value for name, value in os.environ.items() if not name.startswith("NOONBELL_")}
    command = [sys.executable, Path(__file__).parents[3] / "manage.py", "check", "--deploy", "--fail-level", "WARNING"]
    done = subprocess.run(command, capture_output=True, text=True, env=plain, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (0, "System check identified no issues (0 silenced).\n"), done.stderr
