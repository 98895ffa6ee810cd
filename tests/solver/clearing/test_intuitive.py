"""Rule 6: intuitive regions in which the plain heuristic finds nothing, or not the best."""

import random

import pytest

from solver import Limits, parse_case, reference, solve
from solver.clearing.intuitive import exchanges, periods
from tests.solver.known import THOROUGH, faults
from tests.solver.meshed_books import meshed_book
from tests.solver.random_books import RandomBook

FIRST_RESULT = Limits(solution_limit=1)


def forced_book(seed):
    """One period, with margins that are often negative."""
    return RandomBook(random.Random(f"f {seed}"), {"intuitive", "forced"}, 1, 3).case


def test_a_negative_margin_loses_its_relief_and_is_still_met():
    """With its relief, k1 makes A export to the cheaper B. Without it, C may not export, and A's exports meet k1."""
    book = forced_book(26)
    result = solve(book)
    assert faults(book, result) == []
    assert result.prices == {"A": [83.43], "B": [83.43], "C": [27.76]}
    assert result.net_positions_mw == {"A": [53.7], "B": [-53.7], "C": [0]}


@pytest.mark.parametrize("seed", range(40, 300 if THOROUGH else 52))
def test_forced_flows_get_a_result_wherever_exhaustive_search_finds_one(seed):
    book = forced_book(seed)
    result = solve(book, FIRST_RESULT)
    if result.has_solution:
        assert faults(book, result) == []
    else:
        assert not reference.solve(parse_case(book)).has_solution


@pytest.mark.parametrize("seed", range(120 if THOROUGH else 6))
def test_one_pun_order_never_leaves_a_region_without_a_result(seed):
    rng = random.Random(f"p {seed}")
    book = RandomBook(rng, {"intuitive"} | {n for n in ("scarcity", "interpolated", "pun") if rng.random() < 0.4}).case
    bid = {"zone": rng.choice("ABC"), "quantity": rng.choice((30, 500)), "price": rng.choice((60, 1000))}
    book["orders"].append({"id": "x", "period": 1, "side": "buy", "pun": True, "merit": 9999, **bid})
    result = solve(book, FIRST_RESULT)
    assert faults(book, result) == []


@pytest.mark.parametrize(("seed", "features"), [(80, []), (101, ["scarcity"])])
def test_a_cheaper_set_of_reliefs_replaces_the_first_guess(seed, features):
    book = meshed_book(seed, *features)
    result = solve(book)
    assert faults(book, result) == []
    assert result.welfare_eur > result.incumbents[0].welfare_eur + 10
    assert result.welfare_eur == pytest.approx(reference.solve(parse_case(book)).welfare_eur, abs=0.01)


@pytest.mark.parametrize("seed", range(60) if THOROUGH else [1])
def test_duals_beyond_the_limits_hide_no_cause(seed):
    """In seed 1, a linear penalty gives duals of 9,000 and 12,000 EUR/MWh to zones whose prices are below 3,000."""
    book = meshed_book(seed, "scarcity", "blocks", "interpolated", periods=12)
    assert faults(book, solve(book, FIRST_RESULT)) == []


def test_the_first_result_is_the_same_when_a_short_period_is_searched_alone(monkeypatch):
    book = meshed_book(61, "scarcity")
    whole = solve(book, FIRST_RESULT)
    assert whole.gap_eur > 100
    monkeypatch.setattr(periods, "MANY_ROWS", 0)
    monkeypatch.setattr(exchanges, "remove_causes", lambda *_, **__: False)
    assert solve(book, FIRST_RESULT).welfare_eur == pytest.approx(whole.welfare_eur, abs=0.01)
