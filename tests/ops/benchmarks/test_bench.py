"""`noonbell bench` on small books, with real child processes. No time is asserted."""

import json
import os
import sys
from pathlib import Path

import numpy as np
import pytest

import solver
from ops.benchmarks.solving import child, measuring, page
from ops.benchmarks.solving.matches import made_plain
from ops.benchmarks.solving.peers.strong_duality import clear
from ops.benchmarks.solving.processes import run_program
from ops.benchmarks.solving.records import read_saved
from ops.benchmarks.solving.yardstick import relax
from ops.cli.main import main
from solver.generate import generate
from solver.generate.books import BookMaker, Profile

# Accepting the block gives 4,000 EUR but a price of 10 EUR/MWh, at which it loses. Without it there are 3,000 EUR.
PARADOX = {
    "format": 1,
    "periods": 1,
    "zones": [{"id": "A", "price_min": -500, "price_max": 4000}],
    "orders": [
        {"id": "buy", "zone": "A", "period": 1, "side": "buy", "quantity": 100, "price": 60},
        {"id": "cheap", "zone": "A", "period": 1, "side": "sell", "quantity": 60, "price": 10},
    ],
    "blocks": [{"id": "block", "zone": "A", "side": "sell", "price": 22.5, "quantities": {"1": 80}}],
}


def test_rows_are_saved_merged_and_written_into_a_page(tmp_path, capsys):
    searched, whole, document = tmp_path / "a.json", tmp_path / "b.json", tmp_path / "performance.md"
    document.write_text(f"before\n{page.START}\nold\n{page.END}\nafter\n")
    options = ["--books", "small", "--seeds", "2", "--yardstick", "300", "--generated", str(tmp_path)]
    assert main(["bench", "table", "threads", *options, "-o", str(searched)]) == 0
    assert "| `small` | 2 | Proved to 1 EUR within Y |" in capsys.readouterr().out
    assert main(["bench", "first", *options, "-o", str(whole)]) == 0
    assert main(["bench", "--merge", str(whole), "-o", str(searched), "--page", str(document)]) == 0

    search, one_thread, first = read_saved(searched).runs
    assert search.proved and search.history[0].node == search.first.node and search.history[-1].gap_eur <= 1
    assert search.digests[0] == one_thread.digests[0] == first.digests[0]
    text = document.read_text()
    assert text.startswith("before\n") and text.endswith("\nafter\n") and "\nold\n" not in text
    assert "300.0 s, given" in text and "verifier: all 3." in text and str(tmp_path) not in text
    assert ">small<" in (tmp_path / page.PLOT).read_text()


def test_a_solve_that_fails_is_a_fault(tmp_path, capsys):
    (tmp_path / "small-2.json").write_text("{")
    (tmp_path / "small-1.json").write_text("{")
    words = ["--books", "small", "--seeds", "2", "--yardstick", "9", "--generated", str(tmp_path)]
    assert main(["bench", "first", *words]) == 1
    assert "- small 2: error:" in capsys.readouterr().out


def test_another_benchmark_is_found_by_its_file_and_saved(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("ops.benchmarks.formats.run", lambda report: report("a line") or {"seconds": np.float64(2)})
    assert main(["bench", "formats", "-o", str(tmp_path / "a.json")]) == 0
    assert capsys.readouterr().out == "a line\n"
    assert read_saved(tmp_path / "a.json").others == {"formats": {"seconds": 2.0}}


def test_absent_real_cases_are_skipped_with_the_reason(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(measuring, "TARGETS", [target for target in measuring.TARGETS if target.is_real])
    assert main(["bench", "table", "--data", str(tmp_path)]) == 0
    assert f"skipped madani-*: not ours to ship, and absent from {tmp_path}" in capsys.readouterr().err


def test_a_wrong_result_is_caught():
    case = solver.parse_case(PARADOX)
    result = solver.solve(case)
    assert child.check(case, result)["fault"] is None
    result.prices["A"][0] = 5.0
    assert "the verifier rejects" in child.check(case, result)["fault"]


def test_the_yardstick_relaxes_and_the_milp_does_not():
    case = solver.parse_case(PARADOX)
    assert relax(case).welfare_eur == pytest.approx(4500, abs=0.01)  # half the block
    assert clear(case, 60).welfare_eur == pytest.approx(3000, abs=0.01)


def test_the_milp_finds_our_optimum_across_lines():
    case = solver.parse_case(
        BookMaker(Profile(zones=2, periods=24, orders=200, blocks=4, interpolated=False), 1).case()
    )
    answer = clear(case, 600)
    assert answer.welfare_eur == pytest.approx(solver.solve(case).welfare_eur, abs=1)
    assert 0 < answer.first[1] <= answer.welfare_eur + 0.01


def test_the_plain_book_has_only_steps_and_even_lines():
    case = solver.parse_case(made_plain(json.dumps(generate("small", 1))).encode())
    assert (case.orders.price == case.orders.price_full).all()
    assert {type(line.capacity_forward_mw) for line in case.lines} == {float}
    assert all(line.capacity_forward_mw == line.capacity_backward_mw for line in case.lines)


def test_a_process_may_write_bytecode_and_is_ended_if_it_hangs():
    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": "1"}
    asking = [sys.executable, "-c", "import sys; print(sys.dont_write_bytecode)"]
    assert run_program(asking, environment, 600).last_line == "False"
    assert "signal 9" in run_program([sys.executable, "-c", "import time; time.sleep(600)"], environment, 0.1).complaint


def test_the_performance_page_can_be_rewritten():
    assert page.split_page(Path(__file__).parents[3] / "docs" / "performance.md")[0].startswith("# Performance")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["tabel"], "'tabel' is not one of first, table, threads, limits, peers, books, audit"),
        (["--books", "smal"], "--books: 'smal' is neither"),
        (["--seeds", "5-1"], "--seeds: must be"),
        (["--seeds", "1-99999999999"], "--seeds: must be"),
        (["--yardstick", "nan"], "--yardstick: must be"),
        (["--threads", "0"], "threads: must be"),
        (["--peers", "."], "is not a virtual environment"),
        (["--earlier", "."], "is not a checkout"),
        (["--data", "absent"], "absent: is not a folder"),
        (["books"], "needs --generated"),
        (["-o", "absent/a.json"], "cannot be written"),
        (["-o", "other.json"], "other.json: is not a file that `noonbell bench` saved"),
        (["--merge", "absent.json"], "cannot be read"),
        (["--page", "other.json"], "needs the line"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(words, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("other.json").write_text(json.dumps(PARADOX))
    assert main(["bench", *words]) == 2
    assert message in capsys.readouterr().err
    assert json.loads(Path("other.json").read_text()) == PARADOX
