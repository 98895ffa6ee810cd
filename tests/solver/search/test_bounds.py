"""Every cut and bound that feeds the gap, against all selections of small books."""

import itertools

import numpy as np
import pytest

from solver import solve
from solver.model.states import OFF, ON, OPEN
from solver.search.binaries import Binaries
from solver.search.bounds.min_income.move_costs import MoveCosts
from solver.search.bounds.min_income.subnetworks import Subnetworks
from solver.search.bounds.price_response import PriceResponse
from solver.search.bounds.repair_cuts import RepairCuts
from solver.search.branching.splits import Branching
from solver.search.node import Node, Split
from solver.work import Work
from tests.solver.known import THOROUGH
from tests.solver.search.books import KINDS, enumerated, random_nodes, tight_book

SEEDS = range(80 if THOROUGH else 8)
WITH_BLOCKS, WITH_INCOMES, WITH_BOTH, IN_ANY_NETWORK = (6, 0), (1, 5), (3, 3), (2, 4, True)
TODAY = 2, 3, False, KINDS, True
SLACK = 1e-5


def within(solutions, states):
    return [solution for solution in solutions if ((states == OPEN) | (states == solution.states)).all()]


@pytest.mark.parametrize("sizes", [WITH_BLOCKS, WITH_INCOMES, IN_ANY_NETWORK, TODAY])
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
            costs = Branching(Binaries(market), split, point).costs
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
                room = way * (farthest - solution.prices.clipped)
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
        root = Branching(Binaries(market), Split(Node(states, market.scarcity.calm, first.bound), cutoff), first)
        cuts.restrict(root.fixed_states(), root.costs, first.bound - cutoff)
        for _, point in random_nodes(market, seed, 20):
            if (found := cuts.separate(point)) is not None:
                made += len(found[1])
                for solution in solutions:
                    if solution.welfare > cutoff:
                        assert (found[0] @ solution.prices.allocation.x >= found[1] - 1e-7).all()
    assert made > 30


@pytest.mark.parametrize("sizes", [WITH_INCOMES, WITH_BOTH, IN_ANY_NETWORK, TODAY])
def test_the_cost_of_an_income_covers_every_selection_that_activates_the_order(sizes):
    charged = hopeless = jointly = 0
    for seed in SEEDS:
        market, solutions = enumerated(seed, *sizes)
        subnetworks = Subnetworks(market, Work())
        nodes = itertools.chain(random_nodes(market, seed, 20), random_nodes(market, seed, 1, decided=False))
        for (states, point), room in itertools.product(nodes, (np.inf, 600, 100)):
            split = Split(Node(states, market.scarcity.calm, point.bound), -np.inf)
            by_state = Branching(Binaries(market), split, point).costs
            # As in the search, the states that cost the most are ruled out first.
            states = np.where(by_state.max(axis=0) > room, by_state.argmin(axis=0), states).astype(np.int8)
            asked = states[market.of_complex] != OFF
            costs, least = subnetworks.costs(states, point.duals[: market.grid.cells], asked, by_state, np.inf)
            charged, hopeless = charged + ((costs > 1) & (costs < np.inf)).sum(), hopeless + np.isinf(costs).sum()
            costs += by_state[ON, market.of_complex]
            for solution in within(solutions, states):
                jointly += least > 1
                own = costs[solution.states[market.of_complex] == ON].max(initial=0)
                assert solution.welfare <= point.bound - max(own, least) + SLACK
    assert min(charged, hopeless, jointly) > 10


@pytest.mark.parametrize("sizes", [WITH_INCOMES, WITH_BOTH, IN_ANY_NETWORK, *[TODAY] * THOROUGH])
def test_a_price_costs_a_selection_what_it_is_charged_at_once_and_budgets_keep_the_bound_true(sizes):
    charged = raised = 0
    for seed in SEEDS:
        market, solutions = enumerated(seed, *sizes)
        subnetworks = Subnetworks(market, Work())
        for states, point in itertools.chain(random_nodes(market, seed, 20), random_nodes(market, seed, 1, False)):
            by_state = Branching(Binaries(market), Split(Node(states, market.scarcity.calm, np.inf), 0), point).costs
            prices, asked = point.duals[: market.grid.cells], states[market.of_complex] != OFF
            losses = [(one, point.bound - one.welfare + SLACK) for one in within(solutions, states)]
            plain, _ = subnetworks.costs(states, prices, asked, by_state, np.inf)
            for budget in (30, 100, 300, 1000, 3000):
                costs, least = subnetworks.costs(states, prices, asked, by_state, budget)
                raised += (costs > plain + 1).any()
                for solution, loss in losses:
                    assert max(least, costs[solution.states[market.of_complex] == ON].max(initial=0)) <= loss
            for bounds, cells, blocks, orders in subnetworks._subnetworks:
                own, price_grid = states[np.append(blocks, market.blocks.count + orders)], bounds.price_grid
                supply = bounds.response.least_supply(1, own)
                moves = MoveCosts(
                    bounds.response, price_grid, supply, prices[cells], by_state[:, blocks], own[len(blocks) :]
                )
                for zone in np.unique(bounds.market.complex.zone[bounds.judged]):
                    at_once = moves.at_once(zone)
                    for solution, loss in losses:
                        found = solution.prices.clipped[cells].reshape(-1, market.grid.periods)[zone]
                        cost = at_once[
                            price_grid.periods, (price_grid.prices[:, :-1] < found[:, None] - 1e-6).sum(axis=1)
                        ]
                        charged += cost.max() > 1
                        assert cost.max() <= loss
    assert charged > 10
    assert raised > 0


@pytest.mark.parametrize("sizes", [WITH_INCOMES, WITH_BOTH, IN_ANY_NETWORK])
def test_the_first_active_order_of_the_ranking_pays_for_the_rivals_after_it(sizes):
    raised = 0
    for seed in SEEDS:
        market, solutions = enumerated(seed, *sizes)
        parts = Subnetworks(market, Work())._subnetworks
        for states, point in itertools.chain(random_nodes(market, seed, 8), random_nodes(market, seed, 1, False)):
            by_state = Branching(Binaries(market), Split(Node(states, market.scarcity.calm, np.inf), 0), point).costs
            least_loss = min((point.bound - one.welfare for one in within(solutions, states)), default=np.inf)
            for bounds, cells, blocks, orders in parts:
                binaries = np.append(blocks, market.blocks.count + orders)
                asked = states[market.of_complex][orders] != OFF
                costs = bounds.costs(states[binaries], point.duals[cells], asked, by_state[:, binaries])
                plain, refined = (costs._without_prices_above(1e5, ranks)[1] for ranks in (0, 10))
                raised += refined > plain + 1
                assert min(refined, 1e5) <= least_loss + SLACK
    assert raised > 0


def test_a_subnetwork_knows_what_can_flow_in_from_outside():
    outside = 0
    for seed in SEEDS:
        market, solutions = enumerated(seed, *IN_ANY_NETWORK)
        for subnetwork in Subnetworks(market, Work())._subnetworks:
            response, periods = subnetwork.bounds.response, market.grid.periods
            binaries = np.append(subnetwork.blocks, market.blocks.count + subnetwork.orders)
            outside += len(subnetwork.cells) < market.grid.cells
            for solution, way in itertools.product(solutions, (1, -1)):
                start = (market.grid.floor if way > 0 else market.grid.ceiling)[:periods]
                supply = response.least_supply(way, solution.states[binaries])
                zones = range(len(subnetwork.cells) // periods)
                farthest = np.concatenate([response.farthest_prices(supply, zone, start, 4) for zone in zones])
                assert (way * (farthest - solution.prices.clipped[subnetwork.cells])).min() >= -SLACK
    assert outside > 3
