"""The enumeration of minimum-income orders, against all selections of small books."""

import numpy as np
import pytest

from solver import solve
from solver.model.states import OFF, ON, OPEN
from solver.search import phases
from solver.search.bounds.min_income import enumeration
from solver.search.bounds.min_income.price_ranges import HIGHEST, LOWEST, tighten
from solver.search.plugins import HeuristicPlugin
from tests.solver.known import THOROUGH
from tests.solver.search.books import enumerated, tight_book

SEEDS = range(150 if THOROUGH else 6)
ONLY_INCOMES = (0, 5, False, ("plain", "plain", "stop"))


@pytest.mark.parametrize("knot_count", [16, 384])
def test_tightening_keeps_every_selection_that_beats_the_cutoff_and_its_prices(monkeypatch, knot_count):
    monkeypatch.setattr(enumeration, "KNOTS", knot_count)
    decided = kept = 0
    for seed in SEEDS:
        market, solutions = enumerated(seed, *ONLY_INCOMES)
        tables, root = enumeration.tables_of(market)
        rng = np.random.default_rng(seed)
        for _ in range(60):
            given = rng.choice([OPEN, OPEN, OPEN, OFF, ON], market.binary_count).astype(np.int8)
            cutoff = solutions[rng.integers(len(solutions))].welfare - 1e-3
            states, knots = given.copy(), root.copy()
            bound = tighten(tables, states, knots, cutoff, np.zeros(len(states)))
            decided += (states != given).any()
            for solution in solutions:
                if solution.welfare > cutoff and ((given == OPEN) | (given == solution.states)).all():
                    kept += 1
                    assert bound >= solution.welfare - 1e-6
                    assert ((states == OPEN) | (states == solution.states)).all()
                    for zone in set(market.complex.zone):
                        prices = solution.prices.clipped.reshape(-1, market.grid.periods)[zone]
                        periods = np.arange(len(prices))
                        assert (prices <= tables.prices[periods, knots[HIGHEST, zone]] + 1e-6).all()
                        assert (prices >= tables.prices[periods, (knots[LOWEST, zone] - 1).clip(0)] - 1e-6).all()
    assert min(decided, kept) > 50


class FromTheStart(enumeration.Enumeration):
    def turn(self, step):
        return super().turn(10_000)


def test_it_finds_and_proves_the_best_of_all_selections_without_branch_and_cut(monkeypatch):
    monkeypatch.setattr(phases, "HEURISTICS", [HeuristicPlugin("enumeration", FromTheStart, 0)])
    steps = []
    for seed in SEEDS:
        _, solutions = enumerated(seed, *ONLY_INCOMES)
        result = solve(tight_book(seed, *ONLY_INCOMES), on_statistics=steps.extend)
        assert result.status == "optimal"
        assert result.welfare_eur == pytest.approx(max(solution.welfare for solution in solutions), abs=0.01)
    names = {step.name for step in steps}
    assert "enumeration" in names
    assert "branch and cut" not in names
