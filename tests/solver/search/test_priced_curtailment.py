"""The bound that prices the curtailment penalty, against every selection with every set of dropped reliefs."""

import numpy as np
import pytest

from solver import parse_case, solve
from solver.model.curtailment.priced import penalty_cost
from solver.model.market import Market
from solver.search.bounds.any_curtailment import bound_near
from solver.search.bounds.priced_curtailment import PRICES, bound_less_penalty
from solver.work import Work
from tests.solver.known import THOROUGH
from tests.solver.meshed_books import every_clearing, meshed_book

SLACK = 1e-5


@pytest.mark.parametrize("kind", ["linear", "quadratic", "ratio", "max_ratio"])
def test_it_covers_every_clearing_at_its_own_level(kind):
    tighter = 0
    for seed in range(40) if THOROUGH else (17, 97):
        book = meshed_book(seed, "scarcity", *["blocks"] * (seed < 40))
        book["rules"]["curtailment_penalty"] = kind
        market = Market(parse_case(book))
        duals = np.zeros(len(market.program.lazy))
        unlimited = bound_near(market, duals, SLACK, Work())
        bounds = {price: bound_less_penalty(market, price, duals, Work()) for price in PRICES}
        for level, allocation in every_clearing(market):
            if not level.yielded_mw:
                least = min(bound + penalty_cost(market.scarcity, level, price) for price, bound in bounds.items())
                assert allocation.welfare <= least + SLACK
                tighter += least < unlimited - 100
    assert tighter


def test_it_feeds_the_gap_where_the_intuitive_mode_costs_curtailment():
    book = meshed_book(97, "scarcity", "blocks")
    market = Market(parse_case(book))
    unlimited_eur = market.hours * bound_near(market, np.zeros(len(market.program.lazy)), SLACK, Work())
    result = solve(book)
    assert result.status == "feasible"
    assert 0 < result.gap_eur < (unlimited_eur - result.welfare_eur) / 5
