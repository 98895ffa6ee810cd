"""A log that was cut back is noticed, a crash is not mistaken for that, and going on is a recorded step."""

import json
import shutil

import pytest
from django.conf import settings
from django.urls import reverse

from auction.domain.accounts.callers import SYSTEM
from auction.domain.errors import Unavailable
from auction.domain.log.events import LogRestored
from auction.eventlog import kept_head
from auction.eventlog.reading import head, records
from auction.projections import auctions
from auction.queries.log.evidence import bundle_of
from auction.queries.log.log_audit import audit_log
from auction.usecases.intake.orders import submit_orders
from ops.cli.main import main
from ops.config.installation import require_writable_log
from tests.auction.log.test_log import tamper, together
from tests.market import ALPHA, order

pytestmark = pytest.mark.quick_market


@pytest.fixture
def noonbell(capsys):
    def run(*words):
        capsys.readouterr()
        return main([str(word) for word in words]), "".join(capsys.readouterr())

    return run


def submit(market, *names):
    for name in names:
        market.clock.advance(seconds=1)
        record = submit_orders(ALPHA, market.id, {"orders": [order(name)]})
    return record


def cut_back_to(record):
    tamper("DELETE FROM event WHERE number > %s", record.number)
    auctions.rebuild()


@pytest.mark.both_databases
def test_a_cut_stops_every_start_audit_and_write_until_it_is_accepted(market, noonbell, tmp_path):
    stays = submit(market, "a")
    lost = submit(market, "b", "c")
    cut_back_to(stays)
    words = f"it ends at event {stays.number}, but had reached event {lost.number}"
    for expected, *command in (
        (2, "worker"),
        (2, "serve"),
        (1, "audit", "log"),
        (1, "audit", "as-of"),
        (1, "audit", "export", "-o", tmp_path / "bundle.zip"),
        (1, "backup", "-o", tmp_path),
    ):
        status, text = noonbell(*command)
        assert (status, words in text) == (expected, True), text
    with pytest.raises(Unavailable, match=words):
        submit(market, "d")
    assert market.api()("GET", "/healthz").json() == {"status": "failing", "problems": ["the log was cut back"]}
    assert noonbell("restore", "--accept-loss", " ")[0] == 2 and head() == stays

    status, text = noonbell("restore", "--accept-loss", "The disk failed.")
    assert (status, "The disk failed." in text) == (0, True)
    assert head().event == LogRestored(lost_head=lost.head, reason="The disk failed.")
    assert submit(market, "b").head == kept_head.read().head
    (tmp_path / "bundle.zip").write_bytes(bundle_of(SYSTEM, market.id))
    status, text = noonbell("audit", "verify", tmp_path / "bundle.zip")
    assert (status, f"log_restored in event {stays.number + 1}" in text) == (0, True)

    cut_back_to(next(records(kind=LogRestored.KIND)))
    assert "cut back" in audit_log().faults[0]  # one loss that was accepted excuses no later one


def test_another_machine_notices_a_log_that_has_grown_again(market, installation, noonbell, tmp_path, monkeypatch):
    stays = submit(market, "a")
    second = shutil.copytree(installation, tmp_path / "second")
    lost = submit(market, "b")
    third = shutil.copytree(installation, tmp_path / "third")
    cut_back_to(stays)
    with monkeypatch.context() as patch:
        patch.setattr(settings, "DATA_DIR", second)
        submit(market, "c", "d")
    with pytest.raises(Unavailable, match=f"holds another event {lost.number}"):
        submit(market, "e")
    market.clock.advance(seconds=1)
    assert noonbell("restore", "--accept-loss", "A replica took over.")[0] == 0
    monkeypatch.setattr(settings, "DATA_DIR", third)
    assert submit(market, "e").head == kept_head.read().head


@pytest.mark.parametrize("left", ["behind", "empty", "zeros", "absent"])
def test_what_a_crash_or_an_earlier_release_leaves_is_no_alarm(market, left):
    behind = kept_head.path().read_bytes()
    last = submit(market, "a")
    kept_head.path().unlink()
    if left != "absent":
        kept_head.path().write_bytes({"behind": behind, "empty": b"", "zeros": bytes(512)}[left])
    assert audit_log().faults == []
    require_writable_log()
    assert kept_head.read().head == last.head


@pytest.mark.both_databases
def test_the_kept_head_is_the_last_that_was_committed(market):
    first = head()
    together(market, ["a", "b", "c", "a"])
    kept_head.keep(first)  # a slow process
    assert kept_head.read().head == head().head


def test_an_older_backup_is_restored_only_on_purpose(market, installation, noonbell, tmp_path):
    from django.db import connections

    saved = submit(market, "a")
    assert noonbell("backup", "-o", tmp_path / "backup.zip")[0] == 0
    lost = submit(market, "b")
    connections.close_all()
    for path in installation.glob("noonbell.sqlite3*"):
        path.unlink()
    status, text = noonbell("restore", tmp_path / "backup.zip")
    assert (status, "--accept-loss" in text, head()) == (2, True, None)
    assert noonbell("restore", tmp_path / "backup.zip", "--accept-loss", "It burnt.")[0] == 0
    assert (head().number, head().event.lost_head) == (saved.number + 1, lost.head)

    assert noonbell("restore", tmp_path / "backup.zip", "--data", tmp_path / "new")[0] == 0
    assert head() == saved
    submit(market, "b", "c")
    assert [record.envelope.kind for record in records(after=saved.number)] == ["log_restored", *["orders_changed"] * 2]


def test_every_party_holds_a_head_that_shows_a_cut(market, noonbell, tmp_path):
    api = market.api(ALPHA)
    market.deliver()
    market.close()
    published = head()
    market.confirm()
    final = head()
    result = market.api().get("~/result/")
    assert result["log_head"] == {"number": final.number, "hash": final.hash, "signature": final.signature}
    assert api.get("~/publications/")["results"][0]["log_head"] == result["log_head"]
    saved = tmp_path / "saved.json"
    saved.write_text(json.dumps([result, api.get("notices/")]))
    bundle = tmp_path / "bundle.zip"
    bundle.write_bytes(bundle_of(SYSTEM, market.id))
    assert noonbell("audit", "log", "--head", saved)[0] == noonbell("audit", "verify", bundle, "--head", saved)[0] == 0

    cut_back_to(published)
    kept_head.path().unlink()  # whoever owns the folder can do that too
    bundle.write_bytes(bundle_of(SYSTEM, market.id))
    for command in (("log",), ("verify", bundle)):
        assert noonbell("audit", *command)[0] == 0
        status, text = noonbell("audit", *command, "--head", saved)
        assert (status, f"the head at event {final.number} is signed, but" in text) == (1, True)

    for change, status, words in (({"number": 2}, 1, "is not signed"), ({"number": 10**30}, 2, "cannot be read")):
        saved.write_text(json.dumps(result["log_head"] | change))
        found, text = noonbell("audit", "log", "--head", saved)
        assert (found, words in text) == (status, True)


def test_the_prices_page_offers_the_signed_head(market):
    market.finish()
    page = market.api()("GET", reverse("results", args=[market.id])).content.decode()
    assert f"Signed as event {head().number} of the log" in page
