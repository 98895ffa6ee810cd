"""Every cut and bound that feeds the gap, against all selections of small books."""

import os

import numpy as np
import pytest

from solver import solve
from solver.model.states import OFF, ON, OPEN
from solver.search.branching import Branching
from solver.search.income_bounds import IncomeBounds
from solver.search.node import Node, Split
from solver.search.price_response import PriceResponse
from solver.search.repair_cuts import RepairCuts
from solver.search.switches import Switches
from tests.solver.search.books import enumerated, random_nodes, tight_book

SEEDS = range(80 if os.environ.get("NOONBELL_THOROUGH") else 8)
WITH_BLOCKS, WITH_INCOMES = (6, 0), (1, 5)
SLACK = 1e-5


def within(solutions, states):
    return [solution for solution in solutions if ((states == OPEN) | (states == solution.states)).all()]


@pytest.mark.parametrize("sizes", [WITH_BLOCKS, WITH_INCOMES])
@pytest.mark.parametrize("seed", SEEDS)
def test_the_search_proves_the_best_of_all_selections(seed, sizes):
    _, solutions = enumerated(seed, *sizes)
    result = solve(tight_book(seed, *sizes))
    best = max(solution.welfare for solution in solutions)
    assert result.welfare_eur == pytest.approx(best, abs=0.01)
    assert result.status == "optimal"
    assert all(incumbent.welfare_eur + incumbent.gap_eur >= best - SLACK for incumbent in result.incumbents)


@pytest.mark.parametrize("sizes", [WITH_BLOCKS, WITH_INCOMES])
def test_the_dual_bound_less_the_cost_of_a_state_covers_every_selection_with_it(sizes):
    charged = 0
    for seed in SEEDS:
        market, solutions = enumerated(seed, *sizes)
        for states, point in random_nodes(market, seed, 6):
            split = Split(Node(states, market.scarcity.calm, point.bound), -np.inf)
            costs = Branching(Switches(market), split, point).costs
            for solution in within(solutions, states):
                cost = costs[solution.states, np.arange(len(states))].sum()
                charged += cost > 1
                assert solution.welfare <= point.bound - cost + SLACK
    assert charged > 20


@pytest.mark.parametrize("sizes", [WITH_BLOCKS, WITH_INCOMES])
def test_no_valid_price_lies_beyond_the_farthest(sizes):
    reached = 0
    for seed in SEEDS:
        market, solutions = enumerated(seed, *sizes)
        response, grid = PriceResponse(market), market.grid
        for (states, _), way in zip(random_nodes(market, seed, 6), [1, -1] * 3, strict=False):
            start = (grid.floor if way > 0 else grid.ceiling)[: grid.periods]
            supply = response.least_supply(way, states)
            farthest = np.concatenate(
                [response.farthest_prices(supply, zone, start, 5) for zone in range(len(grid.zones))]
            )
            for solution in within(solutions, states):
                room = way * (farthest - solution.prices.cut)
                reached += room.min() < 0.1
                assert room.min() >= -SLACK
    assert reached > 10


@pytest.mark.parametrize("rank", [None, 3])
def test_repair_cuts_keep_every_valid_selection_that_beats_the_cutoff(rank):
    made = 0
    for seed in SEEDS:
        market, solutions = enumerated(seed, *WITH_BLOCKS)
        welfares = sorted((solution.welfare for solution in solutions), reverse=True)
        cutoff = -np.inf if rank is None else welfares[min(rank, len(welfares) - 1)] + 1e-3
        cuts, states = RepairCuts(PriceResponse(market)), market.open_states()
        _, first = next(random_nodes(market, seed, 1, decided=False))
        root = Branching(Switches(market), Split(Node(states, market.scarcity.calm, first.bound), cutoff), first)
        cuts.restrict(root.fixed_states(), root.costs, first.bound - cutoff)
        for _, point in random_nodes(market, seed, 20):
            if (found := cuts.separate(point)) is not None:
                made += len(found[1])
                for solution in solutions:
                    if solution.welfare > cutoff:
                        assert (found[0] @ solution.prices.allocation.x >= found[1] - 1e-7).all()
    assert made > 30


def test_the_cost_of_an_income_covers_every_selection_that_activates_the_order():
    charged = hopeless = 0
    for seed in SEEDS:
        market, solutions = enumerated(seed, *WITH_INCOMES)
        bounds = IncomeBounds(PriceResponse(market))
        for states, point in random_nodes(market, seed, 20):
            split = Split(Node(states, market.scarcity.calm, point.bound), -np.inf)
            costs = bounds.costs(states, point.duals[: market.grid.nodes], states[market.of_complex] != OFF)
            charged, hopeless = charged + ((costs > 1) & (costs < np.inf)).sum(), hopeless + np.isinf(costs).sum()
            costs += Branching(Switches(market), split, point).costs[ON, market.of_complex]
            for solution in within(solutions, states):
                assert (
                    solution.welfare
                    <= point.bound - costs[solution.states[market.of_complex] == ON].max(initial=0) + SLACK
                )
    assert charged > 10
    assert hopeless > 10
