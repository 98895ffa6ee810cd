import dataclasses
import json
import os
import subprocess
import sys
from datetime import timedelta

import pytest
from msgspec.structs import replace

import solver
from auction.analysis.studies import store
from auction.analysis.studies.tasks import work_off
from auction.analysis.studies.usecases import claim, request_replay
from auction.audit.bundle import open_bundle
from auction.audit.evidence import finished_run
from auction.domain.accounts.callers import SYSTEM
from auction.domain.market.setup import RunSettings
from auction.domain.studies.events import ReplayFinished
from auction.eventlog import keyring, reading
from auction.housekeeping import leases
from auction.queries.log.evidence import bundle_of
from auction.queries.log.log_audit import audit_log
from auction.usecases.gate import closure, sealing
from auction.usecases.runs import attempts
from auction.workers.tasks import inline
from solver.generate import generate
from tests.auction.audit import day
from tests.auction.audit.forgery import Forgery
from tests.journeys.deployment import noonbell
from tests.market import AUDITOR, DAY, OPERATOR, Market


def test_a_cosmos_run_that_the_clock_stopped_replays_elsewhere_to_the_same_digests(tmp_path):
    book = generate("cosmos", 5)
    book["lines"][0]["tariff"] = 0.01  # without plain lines there is no quick proof, however fast the machine
    (case := tmp_path / "cosmos.json").write_text(json.dumps(book))
    data, bundle = tmp_path / "data", tmp_path / "bundle.zip"
    first, second = (os.environ | {"PYTHONHASHSEED": seed, "DATABASE_URL": ""} for seed in "12")
    done = noonbell("demo", "--case", case, "--data", data, "--no-serve", "--time-limit", 3, env=first)
    assert done.returncode == 0, done.stderr
    assert noonbell("audit", "export", "--data", data, "-o", bundle, env=first).returncode == 0
    with open_bundle(bundle) as opened:
        run, outcome = finished_run(opened.evidence.state)
    assert (outcome.stopped_by, run.settings.threads) == ("time_limit", None)

    load = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(2)]
    try:
        done = noonbell("audit", "replay", bundle, "--threads", 3, env=second)
    finally:
        for process in load:
            process.kill()
            process.wait()
    assert done.returncode == 0, done.stdout + done.stderr
    rows = [line.split() for line in done.stdout.splitlines() if line.endswith("same")]
    assert [row[5] for row in rows] == [incumbent.digest[:12] for incumbent in run.incumbents] != []


@pytest.mark.both_databases
def test_a_replay_and_its_verdict_are_events_of_the_auction(market, audit):
    day.play(market)
    api, before = market.api(AUDITOR), market.state
    number = api("POST", "~/replays/").json()["number"]
    assert api.get(f"replays/{number}/")["status"] == "waiting"
    work_off()
    (replay,) = api.get("~/replays/")["results"]
    assert (replay["status"], replay["requested_by"], replay["report"]["identical"]) == ("finished", "auditor", True)
    assert replay["report"]["incumbents"][-1]["replayed"]["digest"] == before.runs[0].best.digest
    verdict = reading.head()
    assert isinstance(verdict.event, ReplayFinished)
    assert (verdict.envelope.auction, verdict.event.study, verdict.event.verdict) == (market.id, number, "identical")
    assert replace(market.state, head=before.head, last_event=before.last_event) == before
    assert audit("verify", bundle_of(SYSTEM, market.id))[0] == 0
    assert audit_log().faults == []


def test_the_command_replays_the_latest_auction_and_records_it(market, audit):
    assert audit("replay") == (2, f"error: audit: Auction {market.id} has no finished run.\n")
    day.play(market)
    status, text = audit("replay", "--threads", 2)
    assert (status, "run 1 is identical" in text, reading.head().envelope.kind) == (0, True, "replay_finished")


def test_a_silent_workers_replay_passes_to_another(market):
    day.play(market)
    number = request_replay(AUDITOR, market.id).number
    assert [claim(number, market.id), claim(number, market.id)] == [True, False]
    assert leases.is_held(store.lease_name(number, market.id))
    market.clock.now += timedelta(hours=1)
    work_off()
    assert (store.waiting(), claim(number, market.id)) == ([], False)


@pytest.mark.parametrize(
    "settings", [RunSettings(time_limit_s=0), RunSettings(node_limit=1), RunSettings(solution_limit=1)]
)
def test_every_way_to_stop_is_replayed(market, audit, settings):
    day.deliver(market)
    closure.close_gate(OPERATOR, market.id, "All is in.")
    sealing.seal_case(SYSTEM, market.id)
    attempts.request_run(OPERATOR, market.id, settings)
    inline.take_due_steps(market.id, inline.execute_here)
    status, text = audit("replay", bundle_of(SYSTEM, market.id))
    assert status == 0, text


def as_by_another_release(played, highspy="0.9"):
    """A valid run that today's search does not repeat: its versions and its last incumbent's bytes are others."""
    forgery = Forgery(played.bundle)
    if highspy:
        forgery.event("attempt_started")["body"]["versions"]["highspy"] = highspy
    found, outcome = forgery.event("incumbent_found")["body"]["incumbent"], forgery.event("run_finished")["body"]
    old, results = found["digest"], [outcome["outcome"][name] for name in ("result_blob", "summary_blob")]
    forgery.change_blob(old, lambda record: record["margins"].append(record["margins"][-1]))
    new = forgery.event("incumbent_found")["body"]["incumbent"]["digest"]
    for blob in results:
        forgery.change_blob(blob, lambda result: result["incumbents"][-1].update(digest=new))
    return forgery.rechained(played.signer), found["number"]


def test_a_difference_is_reported_at_its_first_incumbent_with_the_versions(played, audit):
    bundle, number = as_by_another_release(played)
    assert audit("verify", bundle)[0] == 0
    status, text = audit("replay", bundle)
    assert (status, "FAILED" in text) == (0, False)
    assert "run 1 is valid and as good, by another version" in text
    assert f"incumbent {number} is the first that differs" in text
    assert "its parts that differ: margins" in text
    assert "version of highspy: 0.9 then" in text


def test_a_run_that_the_version_it_names_does_not_give_is_forged(played, audit):
    status, text = audit("replay", as_by_another_release(played, highspy=None)[0])
    assert (status, "FAILED: run 1 is invalid or forged: it names this very version" in text) == (1, True)


def test_a_proof_that_the_search_never_made_is_found_out(market, audit):
    day.deliver(market)
    closure.close_gate(OPERATOR, market.id, "All is in.")
    sealing.seal_case(SYSTEM, market.id)
    attempts.request_run(OPERATOR, market.id, RunSettings(node_limit=1))
    outcome = inline.take_due_steps(market.id, inline.execute_here).runs[0].outcome
    assert outcome.gap_eur > 1
    forgery = Forgery(bundle_of(SYSTEM, market.id))
    forgery.event("run_finished")["body"]["outcome"].update(status="optimal", gap_eur=0.0)
    for blob in (outcome.result_blob, outcome.summary_blob):
        forgery.change_blob(blob, lambda result: result.update(status="optimal", gap=0.0))
    bundle = forgery.rechained(keyring.signer_for(reading.head().envelope.key_id))
    assert audit("verify", bundle)[0] == 0
    status, text = audit("replay", bundle)
    assert (status, "the run claims a gap of 0.00 EUR, and its replay proves" in text) == (1, True)


def test_before_an_upgrade_all_days_are_replayed_and_nothing_is_written(market, audit, monkeypatch):
    day.play(market)
    day.play(Market(market.clock, day=DAY + timedelta(days=1)))
    head = reading.head()
    assert audit("upgrade") == (0, "2031-06-10: identical\n2031-06-11: identical\n0 of 2 days would change\n")

    solve = solver.solve  # a release whose search overlooks a block
    monkeypatch.setattr(solver, "solve", lambda case, *more: solve(without(case, "beta:steady"), *more), raising=False)
    status, text = audit("upgrade", "--since", "2031-06-11")
    assert (status, text.splitlines()[0], text.splitlines()[-1]) == (
        1,
        "2031-06-11: WOULD CHANGE",
        "1 of 1 days would change",
    )
    assert "the result: welfare -1,255.00 EUR" in text  # 21 x 45 - 110 x 20
    assert "the result: blocks no longer accepted: 'beta:steady'" in text
    assert reading.head() == head


def without(case, block_id):
    return dataclasses.replace(case, blocks=tuple(block for block in case.blocks if block.id != block_id))
