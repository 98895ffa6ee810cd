"""Every release must open what every earlier one stored. The search may have changed since, and is never relied on.

The files in 0.1.0 were made by commit 8c765a6.
"""

import gzip
import json
from datetime import timedelta
from pathlib import Path

import pytest
from django.conf import global_settings, settings
from django.test import override_settings

from auction.audit.bundle import open_bundle
from auction.audit.replay import replay
from auction.domain.accounts.callers import SYSTEM
from auction.domain.log.signing import Signer
from auction.eventlog.reading import head
from auction.queries.log.evidence import bundle_of, cleared_auctions
from auction.queries.log.log_audit import audit_log
from auction.usecases.accounts import logins
from auction.usecases.gate import closure
from auction.workers.tasks.inline import execute_here, take_due_steps
from ops import settings as real_settings
from ops.cli.main import main
from ops.config.installation import open_installation
from tests.auction.audit.day import command
from tests.kept.make import PASSWORD, SIGNING_KEY
from tests.market import OPERATOR, Api

pytestmark = pytest.mark.parametrize("kept", sorted(Path(__file__).parent.glob("[0-9]*")), ids=lambda path: path.name)


def test_the_bundle_is_verified_and_its_incumbents_are_rebuilt(kept, capsys):
    pins = "--key", Signer(SIGNING_KEY).public_key, "--receipt", kept / "facts.json"
    status, text = command(capsys, "verify", kept / "bundle.zip", *pins)
    assert (status, "within 1,175.00 EUR of the best possible" in text) == (0, True), text
    with open_bundle(kept / "bundle.zip") as bundle:
        report, result = replay(bundle.evidence)
    recorded = [pair for pair in report.incumbents if pair.recorded]
    assert [pair.violations for pair in recorded] == [[]] * len(recorded) != []
    assert report.verdict in ("identical", "as_good")
    assert result.published.prices == {"N": [10] * 24, "S": [50] * 24}


def test_the_database_is_opened_read_and_carried_on(kept, tmp_path, clock, monkeypatch, capsys):
    facts, database = json.loads((kept / "facts.json").read_text()), tmp_path / "noonbell.sqlite3"
    database.write_bytes(stored := gzip.decompress((kept / "noonbell.sqlite3.gz").read_bytes()))
    monkeypatch.setenv("NOONBELL_DATA", str(tmp_path))
    monkeypatch.setenv("DATABASE_URL", "")
    monkeypatch.setattr(settings, "SIGNING_KEY", SIGNING_KEY)
    clock.now += timedelta(hours=1)

    text = command(capsys, "upgrade")[1]
    assert text.endswith("of 5 days would change\n")
    assert "cannot be replayed" not in text
    assert "is not valid" not in text
    assert database.read_bytes()[100:] == stored[100:]  # the header names the journal's mode

    open_installation(tmp_path)
    assert (audit_log().faults, head().hash) == ([], facts["head"])
    with override_settings(
        PASSWORD_HASHERS=getattr(real_settings, "PASSWORD_HASHERS", global_settings.PASSWORD_HASHERS)
    ):
        assert logins.log_in("auditor", PASSWORD, "", "test").role == "auditor"
    api = Api(facts["api_key"], "2031-06-10")
    assert api.get("~/result/")["prices"] == {"N": [10] * 24, "S": [50] * 24}
    assert api.get("~/result/why-order/?order=gamma:small")["reason"] == "paradoxically_rejected"
    public = Api(None, "2031-06-10")
    assert public.get("~/result/")["welfare_eur"] is None
    assert public.get("~/result/tables/curves.json") == [] != api.get("~/result/tables/curves.json")
    assert {row["kind"] for row in api.get("~/result/grid/")["binding"]} == {"forward"}
    assert api.get("~/replays/")["results"][0]["report"]["identical"]
    assert api.get("what-ifs/")["results"][0]["days"][0]["summary"]["welfare_change_eur"] == 945 - 2200
    totals = api.get(f"what-ifs/{api.get('what-ifs/')['results'][0]['number']}/totals/")["totals"]
    assert (totals[0]["quantity"], totals[0]["change"]) == ("welfare_eur", 945 - 2200)
    assert api.get("reports/most-binding.json")[0]["kind"] == "forward"
    for order, action in (("gamma:any-hour", "removed"), ("gamma:small", "decoupled")):
        steps = api.get(f"auctions/2031-06-12/order-history/?order={order}")["results"]
        assert action in [step["action"] for step in steps]

    statements = api.get("~/statements/")["results"]
    assert [one["total_eur"] for one in statements if one["party"] in ("north", "(market)")] == ["38400.00", "0.00"]
    assert [api("GET", f"reports/{name}").status_code for name in ("trades", "nominations", "remit")] == [200] * 3
    assert head().hash == facts["head"]

    closure.close_gate(OPERATOR, "2031-06-14", "All is in.")
    assert take_due_steps("2031-06-14", execute_here).stage == "preliminary"
    assert cleared_auctions() == [
        "2031-06-10",
        "2031-06-12",
        "2031-06-12-local-1",
        *(f"2031-06-{n}" for n in (14, 16, 17)),
    ]
    for auction_id in cleared_auctions():
        (bundle := tmp_path / "bundle.zip").write_bytes(bundle_of(SYSTEM, auction_id))
        status, text = command(capsys, "verify", bundle)
        assert status == 0, text


@pytest.mark.both_databases
def test_the_backup_is_restored_whole(kept, installation, clock, capsys):
    facts = json.loads((kept / "facts.json").read_text())
    assert main(["restore", str(kept / "backup.zip")]) == 0
    assert f"hash {facts['head']}" in capsys.readouterr().out
    assert Api(facts["api_key"], "2031-06-10").get("~/result/")["prices"] == {"N": [10] * 24, "S": [50] * 24}


def test_a_day_under_the_earlier_rule_for_empty_zones_gets_an_honest_verdict(kept, capsys):
    status, text = command(capsys, "replay", kept / "empty-zone.zip")
    assert (status, "run 1 is valid and as good, by another version" in text) == (0, True), text
    assert "in period 1 was 30.0, and is 20.0" in text
    status, text = command(capsys, "verify", kept / "day-after.zip", "--previous", kept / "empty-zone.zip")
    assert (status, "the ramps start from" in text) == (0, True), text
