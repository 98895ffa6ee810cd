"""`noonbell solve` and `noonbell verify`, run as a user runs them."""

import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from ops.cli.main import main
from solver import Limits, read_case, rebuild, solve
from solver.generate import generate
from solver.verify import verify
from tests.solver.known import CASES, load
from tests.solver.properties import sequence
from tests.solver.random_books import larger_book

ROOT = Path(__file__).resolve().parents[3]
NOONBELL = [sys.executable, "-m", "ops"]


def noonbell(*words, **environment):
    command = [*NOONBELL, *map(str, words)]
    return subprocess.run(command, cwd=ROOT, env=os.environ | environment, capture_output=True, text=True, timeout=120)


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    """A book that is proved soon, but only after several incumbents."""
    path, books = tmp_path_factory.mktemp("day") / "case.json", (larger_book(seed, "blocks") for seed in range(200))
    trials = ((book, solve(book, Limits(node_limit=60))) for book in books)
    book = next(book for book, result in trials if result.status == "optimal" and len(result.incumbents) > 1)
    path.write_text(json.dumps(book))
    return path


def solve_in_process(case, folder, *options):
    status = main(["solve", str(case), "-o", str(folder / "result.json"), *options])
    return status, load(folder / "result.json")


def test_the_manuals_first_case_solves_and_verifies(tmp_path):
    case, result = tmp_path / "case.json", tmp_path / "result.json.gz"
    case.write_text(re.search(r"```json\n(.*?)```", (ROOT / "docs/case-format.md").read_text("utf-8"), re.DOTALL)[1])
    solving = noonbell("solve", case, "-o", result)
    assert solving.returncode == 0, solving.stderr
    assert "optimal" in solving.stdout
    assert (load(result)["prices"], load(result)["flows"]) == ({"A": [20], "B": [50]}, {"AB": [250]})
    assert noonbell("verify", case, result).returncode == 0


def test_an_infeasible_case_exits_with_1_and_says_why(tmp_path, capsys):
    status, result = solve_in_process(CASES / "examples/5-infeasible.json", tmp_path)
    assert (status, result["status"]) == (1, "infeasible")
    assert "prices" not in result
    assert result["reason"] in capsys.readouterr().out


def test_a_malformed_case_exits_with_2_and_leaves_the_old_result(tmp_path):
    case, result = tmp_path / "case.json", tmp_path / "result.json"
    case.write_text((CASES / "examples/1-steps.json").read_text().replace('"zone": "A"', '"zone": "X"', 1))
    result.write_text("yesterday")
    refused = noonbell("solve", case, "-o", result)
    assert (refused.returncode, refused.stderr) == (2, "error: orders[0] ('s1'): unknown zone 'X'\n")
    assert result.read_text() == "yesterday"


@pytest.mark.parametrize(
    ("option", "value"),
    [("time-limit", "-1"), ("time-limit", "nan"), ("gap", "-1"), ("solution-limit", "0"), ("threads", "0")],
)
def test_a_senseless_limit_exits_with_2(option, value, day, capsys):
    assert main(["solve", str(day), f"--{option}={value}"]) == 2
    assert option.replace("-", " ") in capsys.readouterr().err


@pytest.mark.parametrize("folder", ["absent", "x" * 300], ids=["absent", "too long"])
def test_a_result_that_cannot_be_written_exits_with_2(folder, tmp_path, capsys):
    assert main(["solve", str(CASES / "examples/1-steps.json"), "-o", str(tmp_path / folder / "result.json")]) == 2
    assert "result.json" in capsys.readouterr().err


def test_stats_show_each_step_of_the_search(capsys):
    assert main(["solve", str(CASES / "examples/2-paradoxical-rejection.json"), "--stats"]) == 0
    rows = [line.split()[:5] for line in capsys.readouterr().out.splitlines()]
    assert ["first", "dive", "phase", "1", "1"] in rows


def test_each_limit_cuts_the_same_sequence_and_keeps_a_true_gap(day, tmp_path):
    _, best = solve_in_process(day, tmp_path)
    digests = [found["digest"] for found in best["incumbents"]]
    assert (best["status"], best["stopped_by"]) == ("optimal", "proof")
    assert len(digests) > 1
    first = best["incumbents"][0]
    for option, value, status in (
        ("solution_limit", 1, "feasible"),
        ("node_limit", max(1, first["node"]), "feasible"),
        ("gap", first["gap"] + 1, "optimal"),
    ):
        code, result = solve_in_process(day, tmp_path, f"--{option.replace('_', '-')}", str(value))
        assert (code, result["status"], result["stopped_by"]) == (0, status, option)
        assert [found["digest"] for found in result["incumbents"]] == digests[: len(result["incumbents"])]
        assert result["welfare"] <= best["welfare"] <= result["welfare"] + result["gap"] + 0.01
        assert main(["verify", str(day), str(tmp_path / "result.json")]) == 0


def test_no_time_gives_no_result_and_exits_with_1(day, tmp_path):
    status, result = solve_in_process(day, tmp_path, "--time-limit", "0")
    assert (status, result["status"], result["stopped_by"]) == (1, "unknown", "time_limit")


def test_runs_agree_whatever_the_threads_and_the_hash_seed(day, tmp_path):
    results = []
    for number in ("1", "2"):
        options = ("-o", tmp_path / number, "--threads", number, "--solution-limit", 3)
        assert noonbell("solve", day, *options, PYTHONHASHSEED=number, OPENBLAS_NUM_THREADS=number).returncode == 0
        results.append(re.sub(r'"seconds":[^,]*', "", (tmp_path / number).read_text()))
    assert results[0] == results[1]


def test_every_incumbent_is_valid_and_the_work_done_replays_them(day):
    case, found = read_case(day), []
    result = solve(case, Limits(solution_limit=3), found.append)
    assert [one.digest for one in found] == [one.digest for one in result.incumbents]
    for one in found:
        rebuilt = rebuild(case, json.loads(json.dumps(one.record)))
        assert (rebuilt.welfare_eur, verify(case, rebuilt)) == (one.welfare_eur, [])
    assert sequence(solve(case, Limits(node_limit=result.nodes))) == sequence(result)


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot send Ctrl-C to one process")
def test_ctrl_c_returns_the_best_result_so_far(tmp_path):
    case, result = tmp_path / "case.json", tmp_path / "result.json"
    case.write_text(json.dumps(generate("small", 1)))
    with subprocess.Popen(
        [*NOONBELL, "solve", case, "-o", result],
        cwd=ROOT,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job inherits it ignored
    ) as process:
        next(line for line in process.stderr if "incumbent" in line)
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    assert (process.returncode, load(result)["stopped_by"]) == (0, "interrupt")
    assert main(["verify", str(case), str(result)]) == 0
