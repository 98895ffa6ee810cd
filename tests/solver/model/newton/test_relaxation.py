"""Newton's method, which only large books get, on small ones whose answers are known by other means."""

import numpy as np
import pytest

from solver import parse_case, reference
from solver.clearing.allocation import Allocation, allocate
from solver.model.market import Market
from solver.model.newton.relaxation import NewtonRelaxation
from solver.model.sampled import SampledRelaxation
from solver.model.states import OPEN
from solver.search import phases
from solver.work import Work
from tests.solver.known import THOROUGH
from tests.solver.properties import disagreement, invalidity, solved
from tests.solver.random_books import MIXES, larger_book, random_book

SOME_MIXES = list(MIXES) if THOROUGH else ["blocks", "complex", "network", "scarcity", "rights", "stores"]


@pytest.fixture
def every_book_is_large(monkeypatch):
    monkeypatch.setattr(phases, "LARGE_GRID", 1)


@pytest.mark.parametrize("mix", SOME_MIXES)
@pytest.mark.parametrize("seed", range(10 if THOROUGH else 1))
def test_every_bound_holds_and_the_last_is_the_exact_optimum(mix, seed):
    market = Market(parse_case(larger_book(seed, mix)))
    newton = NewtonRelaxation(market, Work())
    rng = np.random.default_rng(seed)
    for share in (0.0, 0.3, 0.6):
        states = market.open_states()
        decided = (rng.random(len(states)) < share) & (states == OPEN)
        states[decided] = rng.integers(2, size=decided.sum())
        box = market.box(states, market.scarcity.unlimited)
        best = allocate(SampledRelaxation(market.program, box, Work()), box)
        if best is None:
            assert newton.solve_for_allocation(box) is None
            continue
        assert newton.solve(box).bound >= best.welfare - 1e-5
        point = newton.solve_for_allocation(box)
        assert point.bound == pytest.approx(best.welfare, abs=1e-3)
        assert Allocation(market.program, box, point.x, point.duals).is_optimal()
    assert newton.work.fallbacks == 0


@pytest.mark.parametrize("mix", SOME_MIXES)
@pytest.mark.parametrize("seed", range(1, 10 if THOROUGH else 2))
def test_the_search_agrees_with_exhaustive_search(every_book_is_large, mix, seed):
    book = random_book(seed, mix)
    result = solved(book)
    assert invalidity(book, result) == []
    assert disagreement(book, result, reference.solve(parse_case(book))) == []


@pytest.mark.parametrize(("min_ratio", "with_child", "spares"), [(1, False, 2), (0.5, False, 0), (1, True, 1)])
def test_leaving_out_spare_blocks_loses_no_welfare(every_book_is_large, min_ratio, with_child, spares):
    sell = {"zone": "A", "side": "sell", "price": 20, "quantities": {"1": 40}}
    blocks = [sell | {"id": name, "exclusive_group": "G", "min_ratio": min_ratio} for name in "abc"]
    if with_child:
        blocks.append(sell | {"id": "child", "price": 5, "parents": ["c"]})
    plain = {"zone": "A", "period": 1, "quantity": 100}
    book = {
        "format": 1,
        "periods": 1,
        "zones": [{"id": "A", "price_min": -500, "price_max": 3000}],
        "orders": [plain | {"id": "d", "side": "buy", "price": 90}, plain | {"id": "s", "side": "sell", "price": 60}],
        "blocks": blocks,
    }
    assert Market(parse_case(book)).blocks.is_spare.sum() == spares
    result = solved(book)
    assert result.status == "optimal"
    assert result.welfare_eur == pytest.approx(reference.solve(parse_case(book)).welfare_eur, abs=0.01)


def test_of_identical_blocks_in_a_group_only_the_first_takes_part(every_book_is_large):
    block = {"zone": "A", "side": "sell", "price": 20, "quantities": {"1": 10}, "exclusive_group": "plant"}
    book = {
        "format": 1,
        "periods": 1,
        "zones": [{"id": "A", "price_min": -500, "price_max": 4000}],
        "orders": [{"id": "load", "zone": "A", "period": 1, "side": "buy", "quantity": 50, "price": 70}],
        "blocks": [block | {"id": "b"}, block | {"id": "a"}, block | {"id": "c", "exclusive_group": "other"}],
    }
    result = solved(book)
    assert (result.status, result.welfare_eur, result.block_ratios) == ("optimal", 1000, {"a": 1, "c": 1})
