"""Every case with known answers gives them, and a result that both judges accept."""

from itertools import permutations, product

import numpy as np
import pytest

from solver import Limits, parse_case, solve
from solver.clearing.curtailment_levels import best_level
from solver.clearing.selection import Clearing
from solver.model.market import Market
from solver.model.sampled import SampledRelaxation
from solver.model.states import ON
from solver.work import Work
from tests.shared import shared_path
from tests.solver.known import CASES, THOROUGH, departures, faults, known, load, names_in

OWN = [pair for folder in sorted(CASES.iterdir()) for pair in product([folder.name], names_in(folder.name))]
REAL = [
    *(f"gme{kind}-2025-04-{day:02}" for kind in ("", "-blocks") for day in range(1, 11)),
    *(f"madani-{kind}-{number}" for kind in ("mic", "mp") for number in (1, 3, 5, 7, 9)),
    "omie-2025-03-18",
    "omie-2025-06-21",
]
SLOW = {"madani-mic-1", "madani-mic-7", "madani-mp-3", "madani-mp-7", "madani-mp-9"}


def check(book, expected, limits):
    result = solve(book, limits)
    assert departures(expected, result) == []
    if result.has_solution:
        assert faults(book, result) == []
        surplus = result.surplus_eur
        tables = (surplus.consumers, surplus.producers, surplus.lines, surplus.regions)
        assert sum(sum(row) for table in tables for row in table.values()) == pytest.approx(
            result.welfare_eur, abs=0.05
        )
    return result


@pytest.mark.parametrize(("folder", "name"), OWN)
def test_our_own_cases(folder, name):
    check(*known(name, folder), Limits())


@pytest.mark.parametrize("name", [name for name in REAL if THOROUGH or name not in SLOW])
def test_real_days_and_research_books(name):
    book, expected = (load(shared_path(f"data/cases/{name}.{ending}")) for ending in ("json.gz", "expected.json"))
    # For this one, only a lower bound is known.
    check(book, expected, Limits(node_limit=20) if name == "madani-mic-3" else Limits())


def test_an_infeasible_case_names_the_constraints_that_conflict():
    result = solve(known("5-infeasible")[0])
    assert result.status == "infeasible"
    assert all(words in result.reason for words in ("AB", "50 MW", "period 1"))


def test_a_forced_flow_may_make_a_zone_at_its_narrow_limit_import_from_a_dearer_one():
    """B must get 60 MW from C, which sells at 2000. B's price of 1000 stands for that, and no other result exists."""
    limits = {"B": 1000, "C": 3000, "D": 3000}
    book = {
        "format": 1,
        "periods": 1,
        "zones": [{"id": zone, "price_min": -500, "price_max": limit} for zone, limit in limits.items()],
        "orders": [
            {"id": "s", "zone": "C", "period": 1, "side": "sell", "quantity": 80, "price": 2000},
            {"id": "d", "zone": "D", "period": 1, "side": "buy", "quantity": 200, "price": 2500},
        ],
        "lines": [{"id": "BD", "from": "B", "to": "D", "capacity_forward": 60, "capacity_backward": -60}],
        "flow_based": [{"id": "fb", "zones": ["B", "C"], "intuitive": True, "constraints": []}],
    }
    result = solve(book)
    assert faults(book, result) == []
    assert result.prices == {"B": [1000], "C": [2000], "D": [2500]}
    assert result.orders_mw == pytest.approx({"s": 60, "d": 60})


def test_no_selection_lets_a_block_outbid_local_matching():
    """The verifier would catch it, but a large book announces its incumbents unverified."""
    market = Market(parse_case(known("7-local-matching")[0]))
    states, work = np.full(market.binary_count, ON, dtype=np.int8), Work()
    level = best_level(market.scarcity, market.program, box := market.box(states, market.scarcity.calm), work)
    assert level.yielded_mw > 0
    refusal = Clearing(market, SampledRelaxation(market.program, box, work)).clear(states, level)
    assert (refusal.culprits.tolist(), refusal.proved) == ([0], True)


@pytest.mark.parametrize("names", list(permutations("abc")))
def test_of_identical_blocks_the_first_by_id_is_accepted(names):
    book, _ = known("1-steps")
    block = {"zone": "A", "side": "sell", "price": 5, "quantities": {"1": 70}}
    assert solve(book | {"blocks": [block | {"id": name} for name in names]}).block_ratios == {"a": 1}
