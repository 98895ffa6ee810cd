import hashlib
import json
import os
import re
import sqlite3
import sys
from contextlib import closing
from datetime import timedelta
from subprocess import run

import msgspec
import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey
from django.db import connection

from auction.domain.accounts.callers import SYSTEM
from auction.domain.fallbacks.kinds import Decoupling
from auction.domain.log.events import SigningKeyIntroduced
from auction.eventlog import keyring
from auction.eventlog.reading import head
from auction.projections import auctions
from auction.queries.log.events import public_keys
from auction.queries.log.evidence import bundle_of
from auction.usecases.fallbacks import decoupling
from auction.usecases.gate import closure
from auction.usecases.intake import orders
from auction.usecases.market.setups import open_auction
from auction.usecases.results import publication
from auction.usecases.writing import writing
from auction.web.api.shapes import receipt
from auction.workers.tasks.inline import execute_here, take_due_steps
from tests.auction.audit import day
from tests.auction.audit.forgery import Forgery, members_of
from tests.market import ALPHA, AUDITOR, DAY, OPERATOR, order


def test_the_format_can_be_checked_from_its_description_alone(played):
    members = dict(members_of(played.bundle))
    manifest = json.loads(members["manifest.json"])
    key = Ed25519PublicKey.from_public_bytes(bytes.fromhex(manifest["public_key"]))
    statement = "noonbell-bundle:" + hashlib.sha256(members.pop("manifest.json")).hexdigest()
    key.verify(bytes.fromhex(members.pop("manifest.sig").decode()), statement.encode())
    assert manifest["members"] == {name: hashlib.sha256(content).hexdigest() for name, content in members.items()}
    for line in map(json.loads, members["events.jsonl"].splitlines()):
        assert hashlib.sha256(line["text"].encode()).hexdigest() == line["hash"]
        key.verify(
            bytes.fromhex(line["signature"]),
            f"noonbell-event:{json.loads(line['text'])['number']}:{line['hash']}".encode(),
        )
    assert manifest["auction_head"]["hash"] == line["hash"]
    assert b"as sent" in members.values()
    assert json.loads(members["result.json"])["blocks"] == {"beta:steady": 1, "gamma:child": 1, "gamma:parent": 1}


def test_verifying_loads_neither_django_nor_the_search(played, tmp_path):
    (tmp_path / "bundle.zip").write_bytes(played.bundle)
    code = (
        "import sys, ops.cli.main as c; status = c.main(['audit', 'verify', sys.argv[1]]); print(status, *sys.modules)"
    )
    environment = os.environ | {"NOONBELL_DATA": str(tmp_path / "nothing")}
    done = run([sys.executable, "-c", code, tmp_path / "bundle.zip"], capture_output=True, text=True, env=environment)
    status, *loaded = done.stdout.splitlines()[-1].split()
    assert status == "0"
    assert not [
        name for name in loaded if name.startswith(("django", "solver.search", "solver.backends", "solver.clearing"))
    ]
    assert not (tmp_path / "nothing").exists()


@pytest.mark.both_databases
def test_a_reopened_day_under_a_new_key_is_exported_whole_and_alone(market, audit, tmp_path):
    first = day.deliver(market)["added"]
    other = open_auction(OPERATOR, DAY + timedelta(days=1)).envelope.auction
    elsewhere = orders.submit_orders(ALPHA, other, {"orders": [order("tomorrow")]})
    day.clear(market)
    (old_key,) = public_keys().values()
    with writing(SYSTEM) as log:
        log.emit(SigningKeyIntroduced(public_key=(new_key := keyring.new_signer().public_key)))
    publication.reject_result(ALPHA, market.id, 1, "An order is missing.")
    closure.reopen_gate(OPERATOR, market.id, market.clock.now + timedelta(minutes=15), "An order is missing.")
    orders.submit_orders(ALPHA, market.id, {"orders": [order("late")]})
    day.clear(market)

    status, text = audit("export", "-o", bundle := tmp_path / "bundle.zip")
    assert (status, f"auction {market.id}" in text, new_key in text) == (0, True, True)
    assert not any(b"tomorrow" in content for _, content in members_of(bundle.read_bytes()))
    for key in (old_key, new_key.upper(), json.dumps(market.api().get("signing-keys/")).encode("utf-16")):
        status, text = audit("verify", bundle, "--key", key, "--receipt", msgspec.json.encode([receipt(first)]))
        assert (status, "the result of run 1, 2 keeps them all" in text) == (0, True)
    assert [audit("replay", bundle, "--run", number)[0] for number in (1, 2, 3)] == [0, 0, 2]
    status, text = audit("verify", bundle, "--receipt", msgspec.json.encode(receipt(elsewhere)))
    assert (status, f"is not for auction {market.id}, but for {other}" in text) == (1, True)

    assert audit("export", other, "-o", bundle)[0] == audit("verify", bundle)[0] == 0
    assert audit("replay", bundle)[1].endswith(f"Auction {other} has no finished run.\n")


def test_the_api_serves_the_bundle_the_chain_and_the_certificate(market, audit):
    day.play(market)
    api = market.api(AUDITOR)
    assert audit("verify", api("GET", "~/bundle/").content)[0] == 0
    assert api.get("~/chain/")["head_hash"] == market.state.head
    gap = api.get("~/result/certificate/")
    assert (round(gap["certified_gap_eur"], 2), gap["search_gap_eur"]) == (1175, 0)
    assert api("GET", "auctions/2031-01-01/bundle/").status_code == 404


def as_the_owner(change):
    with closing(sqlite3.connect(connection.settings_dict["NAME"])) as owner, owner:
        for (trigger,) in owner.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'").fetchall():
            owner.execute(f"DROP TRIGGER {trigger}")
        owner.execute(change)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("UPDATE event SET text = replace(text, 'All is in', 'All is IN')", "its text does not match its hash"),
        ("UPDATE event SET text = 'nonsense' WHERE kind = 'gate_closed'", "it cannot be read"),
        ("DELETE FROM event WHERE kind = 'gate_closed'", "it does not follow from the last event"),
        ("UPDATE blob SET packed = x'00'", "does not match its hash"),
    ],
)
def test_a_damaged_log_is_neither_signed_for_nor_replayed(market, audit, tmp_path, change, words):
    day.play(market)
    as_the_owner(change)
    assert market.api(AUDITOR).get("~/chain/")["intact"] == ("blob" in change)
    readers = () if "blob" in change else (("as-of",), ("history", "alpha:extra"))
    for words_of_command in (*readers, ("export", "-o", tmp_path / "bundle.zip"), ("upgrade",), ("replay",)):
        status, text = audit(*words_of_command)
        assert (status, words in text) == (1, True), text
    assert not (tmp_path / "bundle.zip").exists()


def test_an_auction_that_lost_its_last_event_is_not_signed_for(market, audit, tmp_path):
    day.play(market)
    last, api = market.state.last_event, market.api(AUDITOR)
    as_the_owner(f"DELETE FROM event WHERE number = {last}")
    assert api.get("~/chain/")["fault"] == f"event {last}: it was the auction's last, and is missing"
    auctions.rebuild()
    assert api.get("~/chain/")["fault"] == f"event {last}: it is missing, and may have been the auction's"
    assert audit("export", "-o", tmp_path / "bundle.zip")[0] == 1


def test_removals_and_decouplings_are_allowed_and_listed(market, audit):
    day.deliver(market)
    day.clear(market)
    decoupling.remove_orders(OPERATOR, market.id, "beta", ["steady"], "Corrupt.")
    local = decoupling.decouple(OPERATOR, market.id, Decoupling(zones=("S",)), "Cut off.").event.local_auction
    publication.finalise_result(
        OPERATOR, market.id, take_due_steps(market.id, execute_here).publication.number, "Late."
    )
    status, text = audit("verify", bundle_of(SYSTEM, market.id))
    listed = ["gate_closed", "orders_removed", "market_decoupled", "run_requested", "result_finalised"]
    assert (status, re.findall(r"(\w+) in event", text)) == (0, listed), text
    assert audit("verify", bundle_of(SYSTEM, local))[0] == 0

    forgery = Forgery(bundle_of(SYSTEM, market.id))
    blob = forgery.event("orders_changed", party="beta")["body"]["batch_blob"]
    forgery.change_blob(blob, lambda batch: batch.setdefault("withdraw", []).append("sell-1"))  # in N, which stays
    status, text = audit("verify", forgery.rechained(keyring.signer_for(head().envelope.key_id)))
    assert (status, "of beta came too late" in text) == (1, True)


def test_bad_input_is_named(played, installation, audit, tmp_path):
    for words, cause in (
        (("verify", tmp_path / "absent.zip"), "absent.zip: cannot be read"),
        (("replay", tmp_path / "absent.zip"), "absent.zip: cannot be read"),
        (("verify", b"{}"), "is no zip file"),
        (("verify", played.bundle, "--key", "abc"), "--key: must be a public key"),
        (("verify", played.bundle, "--key", ""), "--key: must be a public key"),
        (("verify", played.bundle, "--receipt", b'{"number": 3}'), "holds no receipt"),
        (("replay", played.bundle, "--threads", "0"), "threads: must be from 1"),
        (("export", "2031-01-01", "-o", tmp_path / "b.zip"), "There is no auction '2031-01-01'"),
        (("history", "b17"), "must be like alpha:b17"),
        (("upgrade", "--data", tmp_path / "absent"), "holds no installation"),
    ):
        status, text = audit(*words)
        assert (status, cause in text) == (2, True), text
