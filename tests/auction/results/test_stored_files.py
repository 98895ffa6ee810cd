"""A result's files are built once, and never served to another reader or for another standing."""

import pytest

from auction.domain.accounts.callers import PUBLIC
from auction.queries.results import downloads, stored_files
from auction.usecases.results import publication
from tests.market import ALPHA, AUDITOR, BETA, OPERATOR


def fetch(market, caller, path):
    response = market.api(caller)("GET", f"~/result/{path}")
    return response.status_code, response.getvalue()


@pytest.fixture
def builds(monkeypatch):
    made, built = [], downloads._built
    monkeypatch.setattr(downloads, "_built", lambda *asked: made.append(asked[1]) or built(*asked))
    return made


def test_a_file_is_built_once_for_each_reader_standing_and_code(market, builds, monkeypatch):
    market.deliver()
    market.close()
    first = fetch(market, ALPHA, "tables/fills.csv")
    publication.confirm_result(BETA, market.id, 1)
    assert fetch(market, ALPHA, "tables/fills.csv?zone=made-up") == first
    assert len(builds) == 1
    assert b"alpha" not in fetch(market, BETA, "tables/fills.csv")[1]
    assert fetch(market, PUBLIC, "tables/fills.csv")[0] == 404
    preliminary = fetch(market, AUDITOR, "tables/prices.xml")
    publication.finalise_result(OPERATOR, market.id, 1, "It is late.")
    assert fetch(market, AUDITOR, "tables/prices.xml") != preliminary
    del builds[:]
    monkeypatch.setattr(stored_files, "_code_digest", lambda: "the next release")
    fetch(market, AUDITOR, "tables/prices.xml")
    assert builds == ["prices"]


def test_a_withdrawn_publication_is_not_served_from_storage(market):
    market.deliver()
    market.close()
    assert fetch(market, ALPHA, "tables/fills.csv")[0] == 200
    publication.reject_result(OPERATOR, market.id, 1, "A book was wrong.")
    assert fetch(market, ALPHA, "tables/fills.csv")[0] == 404


def test_a_child_builds_the_same_bytes_for_a_large_result(market, installation, monkeypatch):
    market.finish()
    path = "curves/?zone=N&period=2"
    expected = fetch(market, AUDITOR, path)
    assert b'"period":2' in expected[1]
    for file in (installation / "downloads").iterdir():
        assert file.stat().st_mode & 0o077 == 0
        file.unlink()
    monkeypatch.setattr(stored_files, "LARGE_CASE_BYTES", 0)
    monkeypatch.setattr(downloads, "curves_of", None)  # in this process alone
    monkeypatch.setattr(stored_files._for_members, "patience_s", 0)
    early = market.api(AUDITOR)("GET", f"~/result/{path}")
    assert (early.status_code, early["Retry-After"]) == (429, "10")
    monkeypatch.setattr(stored_files._for_members, "patience_s", 90)
    assert fetch(market, AUDITOR, path) == expected
    monkeypatch.setattr(stored_files, "Child", None)
    assert fetch(market, AUDITOR, path) == expected


def test_a_large_file_is_streamed_and_a_refusal_costs_one_build(market, builds, monkeypatch):
    market.finish()
    monkeypatch.setattr(stored_files, "LARGE_CASE_BYTES", 0)
    monkeypatch.setattr(stored_files, "_in_child", lambda call: call())
    monkeypatch.setattr(downloads, "MAX_PUBLIC_XLSX_ROWS", -1)
    response = market.api(ALPHA)("GET", "~/result/tables/fills.csv")
    assert response.streaming and "fills-final.csv" in response["Content-Disposition"]
    assert response.getvalue().startswith(b"exchange,id")
    for _ in range(2):
        assert fetch(market, PUBLIC, "tables/curves.xlsx")[0] == 400
        assert fetch(market, AUDITOR, "tables/fills.csv?party=nobody")[0] == 404
    assert builds == ["fills", "curves", "fills"]


def test_storage_is_bounded_and_downloads_work_without_it(market, installation, monkeypatch):
    market.finish()
    monkeypatch.setattr(stored_files, "MAX_STORED_BYTES", 4000)
    for name in ("prices", "flows", "volumes", "net-positions"):
        assert fetch(market, PUBLIC, f"tables/{name}.csv")[0] == 200
    folder = installation / "downloads"
    assert 0 < sum(file.stat().st_size for file in folder.iterdir()) <= 4000
    folder.rename(installation / "elsewhere")
    folder.touch()  # so that nothing can be kept
    monkeypatch.setattr(stored_files, "LARGE_CASE_BYTES", 0)
    monkeypatch.setattr(stored_files, "_in_child", lambda call: call())
    assert [fetch(market, ALPHA, f"tables/{name}.csv")[0] for name in ("fills", "prices")] == [200, 200]
