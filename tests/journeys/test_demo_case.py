"""A case plays through the platform and comes out with the result that it has on its own."""

import json
import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import solver
from auction.demo import cast
from auction.domain.documents import read_document
from auction.domain.market.setup import RunSettings
from auction.eventlog.reading import read_blob
from auction.models import EventRow
from auction.projections import auctions
from auction.workers.tasks.day import advance
from ops.demo import play
from solver.io.case_file import CaseFile
from solver.verify import verify
from tests.journeys.deployment import noonbell, session
from tests.shared import shared_path

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "tests" / "cases" / "examples"


def test_sharing_a_case_out_and_sealing_it_changes_no_result(installation):
    paths = [path for path in sorted(EXAMPLES.glob("*.json")) if ".expected" not in path.name]
    assert len(paths) > 50
    for path in paths:
        shared = cast.cast_of(read_document(path.read_bytes(), CaseFile, "case"), path.name, RunSettings())
        auction_id = play.open_day(shared, play.free_day("UTC"))
        play.deliver(shared, auction_id, print)
        play.close(auction_id, print)
        assert advance(auctions.load(auction_id))
        sealed = solver.parse_case(read_blob(auctions.load(auction_id).seal.case_blob))
        case, played = solver.read_case(path), cast.under_own_ids(solver.solve(sealed))
        alone = solver.solve(case)
        assert (played.status, played.published, played.block_ratios) == (
            alone.status,
            alone.published,
            alone.block_ratios,
        ), path
        assert played.orders_mw == pytest.approx(alone.orders_mw, abs=1e-6), path
        assert not alone.has_solution or verify(case, played) == [], path


def test_an_italian_day_gets_the_exchanges_own_prices(tmp_path):
    case = shared_path("data/cases/gme-2025-04-01.json.gz")
    played = noonbell("demo", "--case", case, "--no-serve", "-o", "r.json", cwd=tmp_path)
    assert played.returncode == 0, played.stderr
    known = [case, tmp_path / "r.json", shared_path("data/cases/gme-2025-04-01.expected.json")]
    checked = subprocess.run(
        [sys.executable, shared_path("tools/check_result.py"), *known], capture_output=True, text=True
    )
    assert checked.returncode == 0, checked.stdout
    assert noonbell("audit", "log", cwd=tmp_path).stdout.startswith("intact")


def test_a_case_without_a_result_publishes_nothing(tmp_path):
    played = noonbell("demo", "--case", EXAMPLES / "5-infeasible.json", "--no-serve", "-o", "r.json", cwd=tmp_path)
    assert (played.returncode, "nothing was published" in played.stderr) == (1, True)
    assert json.loads((tmp_path / "r.json").read_text())["status"] == "infeasible"


def test_a_malformed_case_changes_nothing(tmp_path):
    (tmp_path / "case.json").write_text((EXAMPLES / "1-steps.json").read_text().replace('"quantity"', '"quantiy"', 1))
    played = noonbell("demo", "--case", "case.json", "--no-serve", cwd=tmp_path)
    assert (played.returncode, "orders[0]" in played.stderr, "Traceback" in played.stderr) == (2, True, False)
    assert [path.name for path in tmp_path.iterdir()] == ["case.json"]


def test_the_demo_keeps_out_of_a_real_market(market):
    before = EventRow.objects.count()
    played = noonbell("demo", "--case", EXAMPLES / "1-steps.json", "--no-serve")
    assert (played.returncode, "runs a real market" in played.stderr, EventRow.objects.count()) == (2, True, before)


def test_the_wheel_plays_and_serves_a_day_outside_the_checkout(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert not [name for name in wheel.namelist() if "/peers/" in name]
        wheel.extractall(site := tmp_path / "site")
    start = f"import ops.cli.main as cli, sys; assert cli.__file__.startswith({str(site)!r}); sys.exit(cli.main())"
    command = [sys.executable, "-c", start, "demo", "--case", EXAMPLES / "5-congested.json", "--port", "0"]
    prices = solver.solve(EXAMPLES / "5-congested.json").published.prices
    environment = os.environ | {"PYTHONPATH": str(site)}
    with subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=subprocess.PIPE, text=True) as demo:
        try:
            url = next(found[0] for line in demo.stdout if (found := re.search(r"http://127\.0\.0\.1:\d+", line)))
            page = session().get(url).text
            assert all(f"{values[0]:.2f}" in page for values in prices.values())
            for link in ["/api/v1/docs/", *re.findall(r'"(/static/[^"]+)"', page)]:
                assert session().get(url + link).ok, link
        finally:
            demo.terminate()
    assert demo.returncode == 0
