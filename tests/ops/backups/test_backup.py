import json
import threading
import zipfile
import zlib

import pytest

from auction.domain.accounts.callers import SYSTEM
from auction.domain.errors import Conflict
from auction.eventlog.reading import head, records
from auction.queries.log.events import public_keys
from auction.usecases.accounts.management import create_account
from auction.usecases.intake.orders import submit_orders
from auction.usecases.log.signing_keys import rotate_signing_key
from ops.cli.main import main
from tests.market import ALPHA, order
from tests.quick_market import assert_log_proves_its_seals

pytestmark = pytest.mark.quick_market


def noonbell(*words):
    return main([str(word) for word in words])


@pytest.fixture
def backup(market, tmp_path):
    market.deliver()
    assert noonbell("backup", "-o", tmp_path / "backup.zip") == 0
    return tmp_path / "backup.zip"


def test_an_installation_moves_to_postgresql_and_back(market, postgres, tmp_path, monkeypatch, capsys):
    market.deliver()
    api = market.api(ALPHA)
    receipt = api("POST", "~/orders/", {"orders": [order("Zürich")]}, **{"Idempotency-Key": "once"}).json()
    noonbell("key", "rotate")
    for name, url in (("there", postgres.new_database()), ("back", "")):
        before, state = head(), market.state
        assert noonbell("backup", "-o", tmp_path / f"{name}.zip") == 0
        assert (tmp_path / f"{name}.zip").stat().st_mode & 0o077 == 0
        monkeypatch.setenv("DATABASE_URL", url)
        capsys.readouterr()
        assert noonbell("restore", tmp_path / f"{name}.zip", "--data", tmp_path / name) == 0
        assert f"head: event {before.number}, hash {before.hash}" in capsys.readouterr().out
        assert (head(), market.state) == (before, state)
        assert api("POST", "~/orders/", {"orders": [order("Zürich")]}, **{"Idempotency-Key": "once"}).json() == receipt
        create_account(SYSTEM, name, "auditor")
    assert not (tmp_path / "there" / "noonbell.sqlite3").exists()
    market.close()
    assert market.confirm().stage == "final"
    assert_log_proves_its_seals()


@pytest.mark.both_databases
def test_a_backup_amid_writes_holds_all_that_was_acknowledged_before_it(market, tmp_path, monkeypatch):
    from django.db import connections

    receipts, begun, done = [], threading.Event(), threading.Event()

    def submit():
        while not done.is_set():
            receipts.append(submit_orders(ALPHA, market.id, {"orders": [order(str(len(receipts)))]}))
            if len(receipts) == 20:
                begun.set()
        connections.close_all()

    writer = threading.Thread(target=submit)
    writer.start()
    try:
        assert begun.wait(60)
        assert noonbell("backup", "-o", tmp_path) == 0
    finally:
        done.set()
        writer.join()
    monkeypatch.setenv("DATABASE_URL", "")
    assert noonbell("restore", next(tmp_path.glob("noonbell-*.zip")), "--data", tmp_path / "new") == 0
    restored = list(records(kind="orders_changed"))
    assert len(restored) >= 20 and restored == receipts[: len(restored)]


def _lines(change):
    return lambda members: members | {"events.jsonl": b"".join(change(members["events.jsonl"].splitlines(True)))}


def _first(prefix, content):
    def change(members):
        name = next(name for name in members if name.startswith(prefix))
        return {key: content if key == name else value for key, value in members.items() if key != name or content}

    return change


DAMAGES = {
    "does not match its hash": _lines(lambda lines: [line.replace(b"alpha", b"alpho") for line in lines]),
    "event 4: it is missing": _lines(lambda lines: lines[:3] + lines[4:]),
    "not at its head": _lines(lambda lines: lines[:-1]),
    "truncated": _lines(lambda lines: [*lines[:-1], lines[-1][:50]]),
    "its blob": _first("blobs/", zlib.compress(b"{}")),
    "no item named 'blobs/": _first("blobs/", None),
    "not the log's signing key": _first("keys/", b"ab" * 32),
    "tables.json cannot be read": _first("tables", b"[{"),
}


def rewritten(backup, change):
    with zipfile.ZipFile(backup) as archive:
        members = change({name: archive.read(name) for name in archive.namelist()})
    with zipfile.ZipFile(path := backup.with_name("changed.zip"), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def test_a_damaged_backup_is_named_and_leaves_nothing(backup, tmp_path, capsys):
    for expected, change in DAMAGES.items():
        assert noonbell("restore", rewritten(backup, change), "--data", tmp_path / "new") == 1
        assert expected in capsys.readouterr().out and head() is None
    assert noonbell("restore", backup) == 0


def test_mistakes_at_the_command_line_change_nothing(backup, installation, tmp_path, capsys):
    before, content = head(), backup.read_bytes()
    (tmp_path / "half.zip").write_bytes(content[: len(content) // 2])

    def later(members):
        return members | {"manifest.json": json.dumps(json.loads(members["manifest.json"]) | {"noonbell_backup": 2})}

    for expected, *words in (
        ("already holds a log", "restore", backup),
        ("exists already", "backup", "-o", backup),
        ("cannot be written", "backup", "-o", tmp_path / "no" / "such.zip"),
        ("no whole backup", "restore", tmp_path / "half.zip", "--data", tmp_path / "new"),
        ("cannot be read", "restore", tmp_path / "none.zip", "--data", tmp_path / "new"),
        ("a later release", "restore", rewritten(backup, later), "--data", tmp_path / "new"),
        ("there is no key", "key", "rotate", "--to", "../secret"),
    ):
        assert noonbell(*words) == 2 and expected in capsys.readouterr().err
    assert head() == before and backup.read_bytes() == content and not (tmp_path / "new").exists()


def test_a_damaged_log_is_not_backed_up(market, tmp_path, capsys):
    from django.db import connection

    connection.cursor().execute("DROP TRIGGER event_no_update")
    connection.cursor().execute("UPDATE event SET text = replace(text, '2031', '2032') WHERE number = 2")
    (tmp_path / "backups").mkdir()
    assert noonbell("backup", "-o", tmp_path / "backups") == 1
    assert "event 2" in capsys.readouterr().out and list((tmp_path / "backups").iterdir()) == []


def test_receipts_outlast_the_key_that_signed_them(market, installation, capsys):
    receipts = [submit_orders(ALPHA, market.id, {"orders": [order("first")]})]
    assert noonbell("key", "rotate") == 0
    receipts.append(submit_orders(ALPHA, market.id, {"orders": [order("second")]}))
    capsys.readouterr()
    assert noonbell("key", "new") == 0
    made = capsys.readouterr().out.split()[-1]
    assert made not in public_keys() and noonbell("key", "rotate", "--to", made) == 0
    with pytest.raises(Conflict):
        rotate_signing_key(SYSTEM, receipts[0].envelope.key_id)
    for receipt in receipts:
        (installation / "keys" / f"{receipt.envelope.key_id}.key").unlink()
    receipts.append(submit_orders(ALPHA, market.id, {"orders": [order("third")]}))
    keys = market.api().get("signing-keys/")
    assert [receipt.envelope.key_id for receipt in receipts] == list(keys)
    assert all(receipt.is_signed_by(keys[receipt.envelope.key_id]) for receipt in receipts)
    assert noonbell("audit", "log") == 0
