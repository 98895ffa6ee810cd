"""The log: what the database refuses, what the audit catches, and what a turn under the lock promises."""

import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace

import msgspec
import pytest
from django.core.management import CommandError, call_command
from django.db import DatabaseError, OperationalError, connection, connections

from auction.domain.accounts.callers import SYSTEM, Request
from auction.domain.errors import Conflict, Unavailable
from auction.domain.log.events import SigningKeyIntroduced
from auction.domain.log.records import Record
from auction.domain.log.signing import Signer
from auction.eventlog import group_commit, keyring
from auction.eventlog.guards import install_after_migration
from auction.eventlog.reading import head, read_blob, records
from auction.eventlog.sql import execute
from auction.models import AuctionRow, EventRow
from auction.projections import auctions, books
from auction.queries.intake.inputs import orders_of
from auction.queries.log.log_audit import audit_log
from auction.usecases.intake.orders import submit_orders
from auction.usecases.writing import writing
from solver import InputError
from tests.journeys.deployment import noonbell
from tests.market import ALPHA, order
from tests.services import wait_for


def submit(market, name, caller=ALPHA, **fields):
    return submit_orders(caller, market.id, {"orders": [order(name, **fields)]})


def ids(market):
    return [bid.id for bid in orders_of(ALPHA, market.id)]


def tamper(statement, *values):
    """As the database's owner could: without the triggers, which are then put back."""
    if connection.vendor == "sqlite":
        for name in ("event_no_update", "event_no_delete", "blob_no_update", "blob_no_delete"):
            execute(f"DROP TRIGGER {name}")
    else:
        execute("DROP FUNCTION refuse_change CASCADE")
    execute(statement, values)
    install_after_migration("default")


@pytest.mark.both_databases
def test_the_database_refuses_to_change_the_log(market, backend):
    statements = [
        "UPDATE event SET actor = 'x'",
        "DELETE FROM event",
        'UPDATE "blob" SET size_bytes = 0',
        'DELETE FROM "blob"',
    ]
    if backend == "sqlite":
        statements.append("INSERT OR REPLACE INTO event SELECT * FROM event WHERE number = 2")
    else:
        statements += ["TRUNCATE event", 'TRUNCATE "blob"']
    for statement in statements:
        with pytest.raises(DatabaseError, match="append-only"):
            execute(statement)
    assert audit_log().faults == []


def test_no_migration_back_drops_the_log(market):
    before = head()
    with pytest.raises(CommandError, match="could drop the log"):
        call_command("migrate", "auction", "zero", verbosity=0)
    assert (head(), audit_log().faults) == (before, [])


def test_replacing_a_blob_from_outside_changes_nothing(market, installation):
    with closing(sqlite3.connect(installation / "noonbell.sqlite3")) as outside, outside:
        outside.execute("INSERT OR REPLACE INTO blob SELECT hash, 0, x'00' FROM blob")
    assert b"Test market" in read_blob(market.state.setup_blob)


@pytest.mark.both_databases
@pytest.mark.parametrize(
    ("statement", "fault"),
    [
        ("UPDATE event SET text = replace(text, 'alpha', 'gamma') WHERE number = 5", "event 5: its text does not"),
        ("UPDATE event SET party = 'beta' WHERE number = 5", "event 5: its column `party`"),
        ("DELETE FROM event WHERE number = 5", "event 5: it is missing"),
        ("DELETE FROM event WHERE number = 6", "event 6: it is missing"),
        (
            "UPDATE event SET signature = (SELECT signature FROM event WHERE number = 4) WHERE number = 5",
            "event 5: its sig",
        ),
        ("UPDATE event SET text = 'null' WHERE number = 4", "event 4: it cannot be read"),
        ('UPDATE "blob" SET packed = (SELECT packed FROM "blob" ORDER BY size_bytes LIMIT 1)', "event 2: The blob"),
        ('DELETE FROM "blob" WHERE size_bytes < 200', "event 4: The blob"),
        ("UPDATE auction SET stage = 'final'", "is not stored as its events"),
        ("DELETE FROM auction", "is not stored as its events"),
    ],
)
def test_the_audit_names_the_first_bad_event(market, statement, fault):
    assert [submit(market, name).number for name in "abc"] == [4, 5, 6]
    tamper(statement)
    assert fault in audit_log().faults[0]


def test_a_chain_that_is_recomputed_lacks_the_signature(market):
    last = submit(market, "a")
    forged = Record.signed(msgspec.structs.replace(last.envelope, body=last.envelope.body | {"size": 0}), Signer())
    tamper(
        "UPDATE event SET text = %s, hash = %s, signature = %s WHERE number = 4",
        forged.text,
        forged.hash,
        forged.signature,
    )
    assert audit_log().faults == ["event 4: its signature is wrong"]


def test_the_audit_command(market, tmp_path):
    AuctionRow.objects.all().delete()
    assert noonbell("audit", "log").returncode == 1
    assert noonbell("audit", "log", "--rebuild").returncode == 0
    execute("DROP TRIGGER event_no_update")
    execute("UPDATE event SET actor = 'someone' WHERE number = 2")
    failed = noonbell("audit", "log", "--rebuild")
    assert (failed.returncode, failed.stdout.split(":")[:2]) == (1, ["FAILED", " event 2"])
    assert "the trigger event_no_update" in failed.stdout
    absent = noonbell("audit", "log", "--data", tmp_path / "typo")
    assert (absent.returncode, "holds no installation" in absent.stderr) == (2, True)
    assert not (tmp_path / "typo").exists()


def test_a_new_key_signs_what_follows_its_introduction(market):
    before, following = submit(market, "a"), keyring.new_signer()
    with writing(SYSTEM) as log:
        log.emit(SigningKeyIntroduced(public_key=following.public_key))
    assert before.envelope.key_id != submit(market, "b").envelope.key_id == following.key_id
    assert audit_log().faults == []


def test_nothing_is_written_without_the_signing_key(market, installation):
    next((installation / "keys").iterdir()).unlink()
    keyring._find.cache_clear()
    with pytest.raises(Unavailable, match="NOONBELL_SIGNING_KEY"):
        submit(market, "a")
    assert (ids(market), market.api()("GET", "/healthz").status_code) == ([], 503)
    worker = noonbell("worker")
    assert (worker.returncode, "lacks the log's signing key" in worker.stderr) == (2, True)


@pytest.mark.both_databases
def test_a_repeated_request_gets_its_first_receipt_even_after_the_gate(market):
    asking = replace(ALPHA, request=Request("key", "digest"))
    first = submit(market, "a", asking)
    assert submit(market, "a", asking) == first
    with pytest.raises(Conflict, match="different request"):
        submit(market, "b", replace(ALPHA, request=Request("key", "another digest")))
    market.clock.advance(days=1)
    assert (submit(market, "a", asking), head(), ids(market)) == (first, first, ["a"])


def in_thread(function):
    def call(*arguments):
        try:
            return function(*arguments)
        except Exception as error:
            return error
        finally:
            connections.close_all()

    return call


def together(market, names):
    """Submit these at once: they all wait for the lock until the first gives it up."""
    with ThreadPoolExecutor(len(names)) as pool:
        with group_commit._queue.lock:
            answers = [pool.submit(in_thread(submit), market, name) for name in names]
            wait_for(lambda: len(group_commit._queue.waiting) == len(names))
        return [answer.result() for answer in answers]


@pytest.mark.both_databases
def test_a_refusal_spoils_nothing_for_those_who_share_its_commit(market):
    answers = together(market, ["a", "b", "a", "c", "b"])
    assert sorted(type(answer).__name__ for answer in answers) == [InputError.__name__] * 2 + ["Record"] * 3
    assert (ids(market), audit_log().faults) == (["a", "b", "c"], [])


@pytest.mark.both_databases
def test_no_one_is_acknowledged_when_the_shared_commit_fails(market, monkeypatch):
    def fail(self):
        raise OperationalError("disk I/O error")

    submit(market, "first")
    with monkeypatch.context() as patch:
        patch.setattr(type(connections["default"]), "_commit", fail)
        answers = together(market, ["a", "b", "c"])
    assert [type(answer) for answer in answers] == [OperationalError] * 3
    assert ids(market) == ["first"]
    submit(market, "a")
    assert (ids(market), audit_log().faults) == (["a", "first"], [])


@pytest.mark.parametrize("backend", ["postgresql"])
@pytest.mark.parametrize("is_locked", [True, False])
def test_only_the_lock_keeps_another_process_out(market, is_locked, monkeypatch):
    """The control shows that this test can see the race. Each thread here has its own transaction, as processes do."""
    from django.db import transaction

    if not is_locked:
        monkeypatch.setattr(group_commit, "_exclude_others", lambda connection: None)
    both_inside = threading.Barrier(2)

    def enter():
        with transaction.atomic(), writing(SYSTEM):
            return both_inside.wait(1 if is_locked else 60)

    with ThreadPoolExecutor(2) as pool:
        answers = [answer.result() for answer in [pool.submit(in_thread(enter)) for _ in range(2)]]
    assert [isinstance(answer, threading.BrokenBarrierError) for answer in answers] == [is_locked] * 2


def test_a_write_that_is_undone_leaves_no_trace(market):
    submit(market, "kept")
    with pytest.raises(ZeroDivisionError), writing(SYSTEM):
        undone = submit(market, "undone")
        raise ZeroDivisionError
    assert ids(market) == ["kept"]
    with pytest.raises(Unavailable):
        read_blob(undone.event.batch_blob)


def test_projections_are_rebuilt_from_the_log_alone(market):
    before, book = market.finish(), ids(market)
    AuctionRow.objects.all().delete()
    books.forget()
    auctions.rebuild()
    assert (market.state, ids(market)) == (before, book)


def test_events_never_run_backwards_in_time(market):
    first = submit(market, "a")
    market.clock.advance(seconds=-1)
    assert submit(market, "b").at == first.at
    assert [record.number for record in records(after=3, chunk_events=1)] == list(
        range(4, EventRow.objects.count() + 1)
    )
