"""The verifier names the rule that a result breaks. Valid results come from the reference, so no search is trusted."""

import copy
import json
import random
import subprocess
import sys
from functools import cache

import pytest

from ops.cli.main import main
from solver import parse_case, parse_result, reference, solve
from solver.verify import verify
from tests.solver.known import as_json, known, leaves, names_in, shared_tool


@cache
def solved(name):
    book, _ = known(name)
    return {"case": book, "result": as_json(reference.solve(parse_case(book)))}


def corrupted(name, changes):
    """A case and its valid result, with values replaced at dotted paths. Those into the case begin with `case`."""
    pair = copy.deepcopy(solved(name))
    for path, value in changes.items():
        target = pair if path.startswith("case.") else pair["result"]
        *way, last = (int(key) if key.isdigit() else key for key in path.split("."))
        for key in way:
            target = target.setdefault(key, {}) if isinstance(target, dict) else target[key]
        target[last] = value
    return pair["case"], pair["result"]


def judge(book, result):
    return verify(parse_case(book), parse_result(result))


def price(zone, value):
    return {f"prices.{zone}.0": value, f"published.prices.{zone}.0": value}


# Each breaks one rule and no other: the example, the changes, the rule, and words of the message.
ONE_RULE = [
    ("1-steps", price("A", 31), "1-orders", "'s2'|must have at least 60"),
    ("1-steps", price("A", 29), "1-orders", "'s2'|must have at most 0"),
    ("1-interpolated", price("A", 20.01), "1-orders", "'s'|at least 50.04"),
    ("1-span", {"prices.A.1": 61, "published.prices.A.1": 61}, "1-orders", "'h'|mean price of 40.5"),
    ("2-deep-rejection-allowed", price("A", 39), "2-blocks", "'big'|loss of 1 EUR/MWh"),
    ("2-partial-block", price("A", 41), "2-blocks", "'b'|accepted in part"),
    ("2-partial-block", {"case.blocks.0.min_ratio": 0.8}, "2-blocks", "'b'|from 0.8 to 1"),
    ("2-linked", {"case.blocks.1.parents": ["p3"]}, "2-blocks", "'c1'|parent 'p3'"),
    ("2-linked", {"case.blocks.1.parents": []}, "2-blocks", "'p1'|nothing covers"),
    ("2-linked", {"case.blocks.1.parents": [], "case.blocks.0.parents": ["c1"]}, "2-blocks", "'p1'|nothing covers"),
    ("2-linked", {f"case.blocks.{n}.exclusive_group": "g" for n in (1, 2)}, "2-blocks", "group 'g'|sum to 2"),
    ("2-flexible", {"case.flexible_orders.0.periods": [1]}, "2-blocks", "'f'|does not allow"),
    ("2-deep-rejection-allowed", {"case.rules.max_delta_p": 29}, "2-blocks", "'small'|max_delta_p"),
    ("2-published-prices-free", {"case.rules.check_published_prices": True}, "2-blocks", "'b'|published prices"),
    ("3-minimum-income", {"case.complex_orders.0.fixed_term": 4001}, "3-complex", "'m'|1 EUR short"),
    ("3-minimum-income", {"complex_orders": []}, "3-complex", "inactive order 'm'"),
    ("3-scheduled-stop", {"case.complex_orders.0.orders.0.scheduled_stop": False}, "3-complex", "'n1'|inactive"),
    ("3-load-gradient", {"case.complex_orders.0.ramp_up": 29}, "3-complex", "'g' rises by 30"),
    ("3-load-gradient", {"case.complex_orders.0.ramp_up": 40}, "3-complex", "earn more with less of 'g1'"),
    ("3-scalable", {"case.complex_orders.0.min_power": {"1": 41}}, "3-complex", "'u'|min_power"),
    ("3-scalable", {"case.complex_orders.0.fixed_term": 1400, "welfare": 29900}, "3-complex", "'u'|100 EUR short"),
    ("4-merit", {"case.orders.0.merit": 3}, "4-merit", "'s1'|no congestion"),
    ("4-pun", {"pun_prices": [21]}, "4-pun", "imbalance of 1000 EUR"),
    ("4-pun", {"case.orders.4.price": 25}, "4-pun", "'d2'|at least 500"),
    ("4-pun", {"pun_prices": [None]}, "4-pun", "no PUN"),
    ("5-congested", {"case.lines.0.capacity_forward": 249}, "5-lines", "'AB' carries 250"),
    ("5-congested", {"case.lines.0.capacity_forward": 251}, "5-lines", "more on line 'AB'"),
    ("5-negative-capacity", {"case.lines.0.capacity_forward": -260}, "5-lines", "'AB' carries -250"),
    ("5-negative-capacity", {"case.lines.0.capacity_forward": 0}, "5-lines", "less on line 'AB'"),
    ("5-loss", {"case.lines.0.loss": 0.1}, "5-lines", "'B'|its lines export -450"),
    ("5-tariff", price("B", 26), "5-lines", "more on line 'AB'"),
    ("5-line-ramp", {"case.lines.0.previous_flow": -1}, "5-lines", "'AB' rises by 101 MW into period 1"),
    ("5-line-ramp", {"case.lines.0.ramp_up": 110}, "5-lines", "do not fit the flows"),
    ("5-line-set-ramp", {"case.line_sets.0.ramp_up": 99}, "5-lines", "line set 'set'"),
    ("5-position-ramp", {"case.zones.0.ramp_up": 99}, "5-lines", "net position of zone 'A'"),
    ("5-daily-ramp", {"case.zones.0.daily_ramp.reserve_up": 69}, "5-lines", "'A' uses 70 MW of its daily reserve"),
    ("5-daily-ramp", {"case.zones.0.daily_ramp.reserve_up": 80}, "5-lines", "do not fit the flows"),
    ("6-plain", {"case.flow_based.0.constraints.0.ram": 124}, "6-flow-based", "'k'|above its RAM"),
    ("6-plain", {"case.flow_based.0.constraints.0.ram": 130}, "6-flow-based", "'k'|5 MW of room"),
    ("6-plain", {"shadow_prices.fb": [70]}, "6-flow-based", "shadow prices of 'fb' give"),
    ("6-plain", price("C", 51), "6-flow-based", "shadow prices of 'fb' give"),
    ("6-plain", {"case.flow_based.0.intuitive": True}, "6-flow-based", "not intuitive"),
    ("6-intuitive", {"shadow_prices.fb": [200]}, "6-flow-based", "no exchanges"),
    ("t-export-limit", {"case.zones.0.max_export": 99}, "5-limits", "net position of zone 'A'|99]"),
    ("t-export-limit", {"case.zones.0.max_export": 9999}, "5-lines", "do not fit the flows"),
    ("t-line-set-capacity", {"case.line_sets.0.capacity_forward": 99}, "5-limits", "flow on line set|99]"),
    ("t-line-set-capacity", {"case.line_sets.0.capacity_forward": 9999}, "5-lines", "do not fit the flows"),
    ("t-hubs", {"published.prices.XA": [18.0]}, "5-hubs", "`published.prices` has hub 'XA'"),
    ("t-hubs", {"prices.XA.0": 19}, "6-flow-based", "'XA'"),
    ("t-rights-empty-domain", {"case.flow_based.0.long_term_rights.0.capacity": 79}, "6-rights", "'AB' carries 80"),
    ("t-rights-empty-domain", {"case.flow_based.0.long_term_rights.0.capacity": 81}, "6-rights", "more on right 'AB'"),
    ("t-rights-unused", {"case.flow_based.0.long_term_rights.0.capacity": 110}, "6-rights", "4400 that its rights"),
    ("t-rights-unused", {"flow_based_shares": {}}, "format", "`flow_based_shares` lacks 'fb'"),
    ("t-exchanges", {"case.flow_based.0.borders.0.cost_quadratic": 9}, "6-exchanges", "at less cost"),
    ("t-exchanges", {"exchanges.AB.0": 0, "published.exchanges.AB.0": 0}, "6-exchanges", "'A'|its borders carry"),
    ("t-exchanges", {"published.exchanges.AB.0": 0}, "8-rounding", "exchange of 'AB'"),
    ("t-loop", {"case.blocks.1.loop": "other"}, "2-loops", "'fill'|loop|at a loss"),
    (
        "t-loop",
        {"case.blocks.1.quantities.2": 80, "case.blocks.1.min_ratio": 0.5, "blocks.empty": 0.5},
        "2-loops",
        "one ratio",
    ),
    ("t-storage-marginal", {"case.storage_orders.0.charge": 120}, "storage", "'store' buys 125 MW in period 1"),
    ("t-storage-marginal", {"case.storage_orders.0.energy": 99}, "storage", "holds 100 MWh after period 1"),
    ("t-storage-marginal", {"case.storage_orders.0.efficiency": 0.9}, "storage", "ends the day with 12.5 MWh"),
    (
        "t-storage-marginal",
        {"prices.A.1": 31, "published.prices.A.1": 31},
        "storage",
        "would earn more if it bought more",
    ),
    ("t-storage-marginal", {"prices.A.1": 29, "published.prices.A.1": 29}, "storage", "makes a loss of"),
    ("t-storage-marginal", {"storage_orders.store.charge": [125]}, "format", "1 values, not 2"),
    ("7-local-matching-off", {"case.rules.local_matching": True}, "7-scarcity", "50 MW fewer price-taking buys"),
    ("1-steps", {"case.orders": [], "orders": {}, "welfare": 0} | price("A", 3001), "7-scarcity", "outside its limits"),
    ("8-rounding", {"published.prices.A.0": 10.0}, "8-rounding", "10.005|published 10.0 "),
    ("8-rounding", {"published.prices.A.1": -10.0}, "8-rounding", "-10.005"),
    ("8-rounding", {"published.prices.A.0": 10.005}, "8-rounding", "2 decimals"),
    ("5-congested", {"published.flows.AB.0": 250.1}, "8-rounding", "flow of 'AB'"),
    ("1-steps", {"orders.s2": 41, "welfare": 3170}, "balance", "'A'|1 MW"),
    ("1-steps", {"welfare": 3200.1}, "welfare", "3200.00 EUR"),
    ("1-steps", {"gap": -1}, "welfare", "gap is negative"),
    ("1-steps", {"orders.ghost": 1}, "format", "no order 'ghost'"),
    ("1-steps", {"prices.A": [30, 30]}, "format", "2 values, not 1"),
    ("5-congested", {"flows": {}}, "format", "`flows` lacks 'AB'"),
    ("1-steps", {"status": "unknown"}, "status", "no solution"),
    ("1-steps", {"traded": {"buy": {"A": [100]}, "sell": {"A": [99]}}}, "explanation", "`traded.sell`"),
    ("1-steps", {"surplus": {"consumers": {"A": [2000]}, "producers": {"A": [1100]}}}, "explanation", "gives 1200"),
    ("1-steps", {"curtailed": {"buy": {"A": [5]}}}, "explanation", "`curtailed.buy`"),
    ("5-congested", {"congestion_prices": {"AB": [-30]}}, "explanation", "gives 30"),
    ("2-paradoxical-rejection", {"paradoxically_rejected": []}, "explanation", "lacks 'y', 55 EUR/MWh"),
]


@pytest.mark.parametrize(("name", "changes", "rule", "words"), ONE_RULE, ids=[f"{c[0]}: {c[3]}" for c in ONE_RULE])
def test_names_the_one_rule_that_is_broken(name, changes, rule, words):
    assert judge(*corrupted(name, {})) == []
    found = judge(*corrupted(name, changes))
    assert {violation.rule for violation in found} == {rule}
    assert any(all(word in violation.message for word in words.split("|")) for violation in found), found


def test_finds_whatever_the_outside_checker_finds():
    """And beyond that only what the outside checker says that it leaves out."""
    rng, outside, rejected = random.Random(1), shared_tool("check_result")["faults"], 0
    for name in [name for name in names_in("examples") if name != "5-infeasible"] * 6:
        numbers = [(path, value) for path, value in leaves(solved(name)["result"]) if isinstance(value, float)]
        path, value = rng.choice([(path, value) for path, value in numbers if path[0] != "published"])
        value += rng.choice((-1, 1)) * rng.choice((1e-8, 0.3, 7))
        changes = {".".join(map(str, path)): value}
        if path[0] == "prices":
            changes[f"published.prices.{path[1]}.{path[2]}"] = round(value + 1e-7 * (1 if value > 0 else -1), 2)
        book, result = corrupted(name, changes)
        ours, theirs = judge(book, result), outside(book, result)
        assert bool(ours) == bool(theirs) or (ours and name == "6-intuitive"), (name, changes, ours, theirs)
        rejected += bool(theirs)
    assert 100 < rejected < 300


@pytest.mark.parametrize(("name", "mw"), [("local-matching-of-spans", 50), ("local-matching-span-to-periods", 100)])
def test_an_optimal_result_owes_local_matching_to_spans_too(name, mw):
    book, _ = known(name, "corners")
    assert judge(book, as_json(solve(book))) == []
    outbid = as_json(solve(book | {"rules": {"local_matching": False, "curtailment_penalty": "none"}}))
    found = judge(book, outbid)
    assert {violation.rule for violation in found} == {"7-scarcity"}
    assert f"zone 'C' accepts {mw} MW fewer price-taking buys" in found[0].message
    assert judge(book, outbid | {"status": "feasible"}) == []  # as release 0.1.0 has stored some


def run_verify(tmp_path, book, result):
    for name, data in (("case.json", book), ("result.json", result)):
        (tmp_path / name).write_text(json.dumps(data))
    return main(["verify", str(tmp_path / "case.json"), str(tmp_path / "result.json")])


@pytest.mark.parametrize(
    ("changes", "status", "words"),
    [
        ({}, 0, "valid: no rule is broken, and the welfare is 3,200.00 EUR"),
        ({"made_by": "another solver"}, 0, "valid"),
        (price("A", 31), 1, "not valid: 1-orders (1)"),
        ({"prices.A": ["30"]}, 2, "`prices[0]`: expected a number"),
        ({"prices.A": [float("nan")]}, 2, "`prices.A[0]` is NaN"),
        ({"status": "fine"}, 2, "`status`"),
    ],
)
def test_the_command_exits_with_the_verdict(changes, status, words, tmp_path, capsys):
    assert run_verify(tmp_path, *corrupted("1-steps", changes)) == status
    printed = capsys.readouterr()
    assert words in (printed.err if status == 2 else printed.out)


@pytest.mark.parametrize("judge_name", ["verify", "reference"])
def test_the_judges_load_nothing_of_the_search(judge_name):
    code = f"import sys, solver.{judge_name}; print(*{{m.split('.')[1] for m in sys.modules if m[:7] == 'solver.'}})"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert set(loaded) == {judge_name, "case", "result", "errors", "extras", "io", "limits"}
