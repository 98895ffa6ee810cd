"""Take up a finished result, to clear its selection again."""

import numpy as np

from solver.case import Floats
from solver.clearing.curtailment_levels import best_level
from solver.clearing.selection import Clearing
from solver.model.curtailment.penalty import Level
from solver.model.market import Market
from solver.model.sampled import SampledRelaxation
from solver.model.states import States
from solver.result import Result
from solver.work import Work

REACH = 3.0  # EUR/MWh around the result's prices, within which the curves are laid out at first


def prices_by_cell(market: Market, result: Result) -> Floats:
    return np.concatenate([result.prices[zone.id] for zone in market.grid.zones]).astype(float)


def states_in(market: Market, result: Result) -> States:
    blocks = market.blocks
    states = market.open_states()
    states[market.of_blocks] = [
        result.block_ratios.get(name, 0) > 0 or result.flexible_periods.get(name) == period
        for name, period in zip(blocks.ids, blocks.first_period.tolist(), strict=True)
    ]
    states[market.of_complex] = np.isin(market.complex.ids, result.active_complex_orders) | ~market.complex.optional
    return states


def held_clearing(market: Market, states: States, prices: Floats, work: Work) -> tuple[Clearing, Level] | None:
    """With the least curtailment that the selection allows. None where the market has no room for it."""
    level = market.scarcity.calm
    duals = np.zeros(market.program.matrix.shape[0])
    duals[: market.grid.cells] = prices
    duals[market.network.terminal] = prices
    relaxation = SampledRelaxation(market.program, market.box(states, level), work, duals, REACH)
    box = market.box(states, level)
    if relaxation.solve(box) is not None:
        return Clearing(market, relaxation, is_thorough=True), level
    worse = best_level(market.scarcity, market.program, box, work)
    return None if worse is None else (Clearing(market, relaxation, is_thorough=True), worse)
