"""An operator holds the key, and can name any version. That must gain it nothing but a choice among equals."""

import dataclasses

import pytest
from msgspec.structs import replace

import solver
from auction.audit.verdicts import judge
from auction.domain.accounts.callers import SYSTEM
from auction.queries.log.evidence import bundle_of
from auction.workers.tasks import inline
from solver import parse_case
from solver.verify import verify
from tests.auction.audit import day
from tests.market import order

NOT_CHOSEN = "it is not the result that rule 8 chooses for its selection: "


@pytest.mark.parametrize(
    ("gap_eur", "expected", "words"),
    [
        (2000.0, 0, "run 1 is valid, but a better result exists: a valid result has 1,255.00 EUR more welfare"),
        (1000.0, 1, "FAILED: run 1 is invalid or forged: a valid result has 1,255.00 EUR more welfare"),
    ],
)
def test_a_worse_result_is_honest_only_within_its_gap(market, audit, monkeypatch, gap_eur, expected, words):
    """The run overlooks a block, and claims so few nodes that a replay of as many would find nothing."""
    solve = solver.solve

    def overlooking(case, limits, on_incumbent, **_):
        blocks = tuple(replace(one, price=4000.0) if one.id == "beta:steady" else one for one in case.blocks)
        found = []
        result = solve(dataclasses.replace(case, blocks=blocks), limits, found.append)
        on_incumbent(replace(found[-1], number=1, node=0))
        first = [replace(result.incumbents[-1], number=1, node=0)]
        whole = solver.rebuild(case, found[-1].record)
        return replace(whole, status="feasible", stopped_by="time_limit", gap_eur=gap_eur, incumbents=first, nodes=0)

    day.deliver(market)
    with monkeypatch.context() as patch:
        patch.setattr(solver, "solve", overlooking, raising=False)
        patch.setattr(inline, "current_versions", lambda: {"noonbell": "0.0.9"})
        assert day.clear(market).stage == "preliminary"
    status, text = audit("replay", bundle_of(SYSTEM, market.id))
    assert (status, words in text) == (expected, True), text


def one_zone(*orders, **more):
    zones = [{"id": "N", "price_min": -500, "price_max": 4000}]
    return parse_case({"format": 1, "periods": 1, "period_minutes": 60, "zones": zones, "orders": orders, **more})


def test_a_valid_price_that_rule_8_does_not_choose_is_forged():
    case = one_zone(order("a", price=10), order("c", side="buy", price=30))
    found = []
    honest = solver.solve(case, on_incumbent=found.append)
    steered = solver.rebuild(case, found[-1].record | {"prices": {"N": [29.0]}})
    assert verify(case, steered) == []
    assert judge(case, honest, honest).verdict == "as_good"
    assert judge(case, steered, honest) == ("invalid", NOT_CHOSEN + "the price in N in period 1 is 29, not 20")


def test_a_favour_to_one_of_two_equal_orders_is_forged():
    case = one_zone(order("a", price=10), order("b", price=10), order("c", side="buy", price=30))
    honest = solver.solve(case)
    steered = replace(honest, orders_mw={"a": 10.0, "c": 10.0})
    assert verify(case, steered) == []
    assert judge(case, steered, honest) == ("invalid", NOT_CHOSEN + "order 'a' gets 10 MW, not 5 MW")


def test_curtailment_ranks_before_welfare():
    need = order("need", side="buy", price=4000)
    block = {"id": "large", "zone": "N", "side": "sell", "price": 5, "quantities": {"1": 10}}
    case = one_zone(need, blocks=[block])
    served = solver.solve(case)
    found = []
    solver.solve(one_zone(need), on_incumbent=found.append)
    curtailed = replace(solver.rebuild(case, found[-1].record), status="feasible", gap_eur=0.0)
    assert judge(case, curtailed, served).verdict == "better_exists"  # its gap speaks only of the same penalty
    assert judge(case, replace(curtailed, status="optimal"), served).verdict == "invalid"
    assert judge(case, served, replace(curtailed, welfare_eur=1e9)).verdict == "as_good"
    assert judge(case, solver.Result(status="infeasible"), served).verdict == "invalid"
    assert judge(case, solver.Result(status="unknown"), served).verdict == "better_exists"
