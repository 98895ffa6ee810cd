"""Each wrong result here keeps every rule that the verifier judges."""

import copy
import json

import pytest

from ops.cli.main import main
from solver import Limits, parse_case, parse_result, read_case, second_opinion, solve
from solver.verify import verify
from tests.shared import shared_path
from tests.solver.known import THOROUGH, as_json, known, names_in
from tests.solver.random_books import MIXES, random_book

ZONE = {"price_min": -500, "price_max": 3000}


def opinion(book, result):
    case = parse_case(book)
    result = parse_result(result)
    assert verify(case, result) == []
    return {finding.subject: finding for finding in second_opinion.second_opinion(case, result)}


def objections(book, result):
    return {subject: found.text for subject, found in opinion(book, result).items() if found.verdict == "differs"}


def bare(book, **changes):
    """The solver's result, without the explanations that a change would make false."""
    result = as_json(solve(book))
    explanations = ("surplus", "traded", "curtailed", "paradoxically_rejected", "congestion_prices")
    return {name: value for name, value in result.items() if name not in explanations} | changes


def one_zone(*orders, **more):
    names = ("id", "period", "side", "quantity", "price")
    rows = [dict(zip(names, order, strict=True), zone="A") for order in orders]
    periods = max(row["period"] for row in rows)
    return {"format": 1, "periods": periods, "zones": [{"id": "A", **ZONE}], "orders": rows, **more}


QUICK = [
    "2-linked",
    "3-minimum-income",
    "4-merit",
    "4-pun",
    "6-intuitive",
    "t-hubs",
    "t-rights",
    "t-max-ratio",
    "t-storage",
]


@pytest.mark.parametrize("name", [n for n in names_in("examples") if n != "5-infeasible"] if THOROUGH else QUICK)
def test_agrees_with_the_solver_on_the_examples(name):
    book, _ = known(name)
    verdicts = {subject: finding.verdict for subject, finding in opinion(book, bare(book)).items()}
    assert verdicts.pop("prices") == ("open" if name == "6-intuitive" else "agrees")
    assert set(verdicts.values()) == {"agrees"}


@pytest.mark.parametrize("mix", MIXES if THOROUGH else ["ties", "scarcity"])
def test_raises_no_false_alarm_on_random_books(mix):
    books = [random_book(seed, mix) for seed in range(20 if THOROUGH else 2)]
    solved = [(book, result) for book in books if (result := solve(book)).has_solution]
    assert [objections(book, as_json(result)) for book, result in solved] == [{}] * len(solved) != []


def test_a_price_off_the_middle_of_its_range():
    book = one_zone(("s", 1, "sell", 100, 20), ("b", 1, "buy", 100, 60))
    result = bare(book, prices={"A": [40.02]})
    result["published"]["prices"] = {"A": [40.02]}
    assert "'A' in period 1 is 40.0200, but rule 8.1 chooses 40.0000" in objections(book, result)["prices"]


@pytest.mark.parametrize(
    "fills", [{"s": 50, "t": 50, "b": 100}, {"s": 20, "t": 60, "b": 80}], ids=["not pro rata", "not the most"]
)
def test_volume_that_is_not_greatest_or_not_shared(fills):
    book = one_zone(("s", 1, "sell", 100, 30), ("t", 1, "sell", 300, 30), ("b", 1, "buy", 100, 30))
    assert "rule 8.3" in objections(book, bare(book, orders=fills))["equals"]


def test_flows_that_are_not_the_cheapest():
    book = one_zone(("s", 1, "sell", 200, 20), ("b", 1, "buy", 100, 60))
    book["zones"].append({"id": "B", **ZONE})
    book["orders"][1]["zone"] = "B"
    line = {"from": "A", "to": "B", "capacity_forward": 500, "capacity_backward": 500}
    book["lines"] = [{"id": "one", **line}, {"id": "two", **line}]
    other = copy.deepcopy(book)
    other["lines"][0]["cost_quadratic"] = 3
    assert "not 50.000 MW: rule 8.5" in objections(book, bare(other))["equals"]


def test_storage_that_runs_for_nothing():
    bids = [bid for t in (1, 2) for bid in ((f"s{t}", t, "sell", 200, 20), (f"b{t}", t, "buy", 100, 60))]
    book = one_zone(*bids, storage_orders=[{"id": "e", "zone": "A", "energy": 50, "charge": 50, "discharge": 50}])
    schedule = {"e": {"charge": [10, 0], "discharge": [0, 10]}}
    result = bare(book, storage_orders=schedule, orders={"s1": 110, "b1": 100, "s2": 90, "b2": 100})
    assert "storage runs least" in objections(book, result)["equals"]


def test_rights_that_are_used_without_need():
    book, _ = known("t-rights-unused")
    book["orders"][2]["quantity"] = 40
    result = bare(book, flow_based_shares={"fb": [0.9]})
    assert "the flow-based share is the largest" in objections(book, result)["equals"]


def test_shares_that_ignore_the_largest_share_penalty():
    book, _ = known("t-max-ratio")
    result = bare(book | {"rules": {"curtailment_penalty": "ratio"}})
    assert "lower `max_ratio` curtailment penalty" in objections(book, result)["welfare"]


def without_its_block():
    block = {"id": "k", "zone": "A", "side": "sell", "price": 10, "quantities": {"1": 50}}
    plain = one_zone(("s", 1, "sell", 200, 20), ("b", 1, "buy", 100, 60))
    return plain | {"blocks": [block]}, bare(plain)


def test_a_worse_selection_is_a_fault_only_beyond_its_gap():
    book, result = without_its_block()
    assert "500.00 EUR more welfare, though the stated gap is 0.00" in objections(book, result)["selections"]
    honest = opinion(book, result | {"status": "feasible", "gap": 500})["selections"]
    assert (honest.verdict, "within the stated gap" in honest.text) == ("agrees", True)


def run(tmp_path, capsys, book, result):
    for name, data in (("case.json", book), ("result.json", result)):
        (tmp_path / name).write_text(json.dumps(data))
    status = main(["verify", str(tmp_path / "case.json"), str(tmp_path / "result.json"), "--reference"])
    return status, capsys.readouterr().out.splitlines()[-1]


def test_the_command_exits_with_1_where_the_reference_differs(tmp_path, capsys):
    book, result = without_its_block()
    assert run(tmp_path, capsys, book, result) == (1, "the reference DIFFERS on: selections")
    assert run(tmp_path, capsys, book, bare(book)) == (0, "the reference agrees")


def test_a_book_that_is_too_large_is_called_so(tmp_path, capsys, monkeypatch):
    book, result = without_its_block()
    monkeypatch.setattr("solver.second_opinion.welfare.MAX_COLUMNS_SOLVED", 10)
    assert "too large to try every selection" in opinion(book, result)["selections"].text
    agreed = "the reference agrees on: welfare, prices, equals. Not compared: selections"
    assert run(tmp_path, capsys, book, result) == (0, agreed)
    monkeypatch.setattr(second_opinion, "MAX_SIZE", 1)
    assert run(tmp_path, capsys, book, result) == (3, "the reference gives NO opinion")


def test_a_bundle_that_is_too_large_does_not_pass_for_compared(capsys, monkeypatch, request):
    monkeypatch.setattr(second_opinion, "MAX_SIZE", 1)
    path = request.config.rootpath / "tests/kept/0.1.0/bundle.zip"
    assert main(["audit", "verify", str(path), "--reference"]) == 3
    printed = capsys.readouterr().out
    assert "OPEN   reference: size: not compared" in printed
    assert "is verified" not in printed


@pytest.mark.parametrize(("bundle", "words"), [("bundle", "prices: agrees"), ("empty-zone", "release 0.1.0")])
def test_a_bundle_of_the_first_release_passes(bundle, words, capsys, request):
    path = request.config.rootpath / "tests/kept/0.1.0" / f"{bundle}.zip"
    assert main(["audit", "verify", str(path), "--reference"]) == 0
    assert words in capsys.readouterr().out


@pytest.mark.skipif(not THOROUGH, reason="a real day takes seconds")
def test_agrees_on_a_real_italian_day():
    case = read_case(shared_path("data/cases/gme-blocks-2025-04-01.json.gz"))
    findings = second_opinion.second_opinion(case, solve(case, Limits(time_limit_s=120)))
    assert [finding.verdict for finding in findings][:3] == ["agrees"] * 3
