"""Cuts for blocks at a loss. Such a block can stay accepted only if other blocks change enough to move its prices.

Each change gets a weight that is at least its share of the gain that is needed, so every valid selection meets

    sum of the weights of the changed blocks >= ratio of the losing block.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from solver.backends.problem import entries
from solver.case import Bools, Floats, Ints
from solver.model.market import Market
from solver.model.relaxation import Point
from solver.model.states import ON, OPEN, States
from solver.search.bounds.price_response import PriceResponse, has_plain_network
from solver.tolerances import NOISE_MW, SAME_PRICE, SURE_LOSS

LEAST_WEIGHT = 1e-3  # smaller ones are rounded up, for the LP's sake
LEAST_VIOLATION = 0.05
CUTS_A_ROUND = 5
# Trial prices lie at multiples of the block's depth from the present ones.
BELOW = np.array([-4.0, -2.0, -1.0, -0.5, -0.25, -0.1, 0.0])
NEAREST_ABOVE = 0.03


class Cut(NamedTuple):
    blocks: Ints
    factors: Floats
    least: float


class RepairCuts:
    def __init__(self, response: PriceResponse) -> None:
        self.response = response
        market = response.market
        self.market = market
        blocks = market.blocks
        grid = market.grid
        weights = blocks.weights.tocoo()
        self._profile_mw = np.zeros((blocks.count, grid.periods))
        self._profile_mw[weights.row, weights.col % grid.periods] = weights.data * blocks.size_mw[weights.row]
        self._childless = ~np.isin(np.arange(blocks.count), blocks.parent)
        self._delivered = market.program.matrix[: grid.cells, : market.order_columns]
        self.restrict(market.open_states(), np.zeros((2, market.order_binary_count)), np.inf)

    def restrict(self, known: States, costs: Floats, budget: float) -> None:
        """Later cuts need hold only for selections that agree with `known`, and whose states cost at most `budget`."""
        blocks = self.market.blocks
        self._known = known
        self._free: Bools = (known[: blocks.count] == OPEN) & (blocks.min_ratio == 1)
        self._floor_mw = {}
        for way in (1, -1):
            floor_mw = self.response.least_supply(way, known).fixed_mw
            cost = np.where(blocks.sign == way, costs[0, : blocks.count], costs[1, : blocks.count])
            for zone in np.unique(blocks.zone[self._free]) if budget < np.inf else ():
                own = self._free & (blocks.zone == zone) & (cost > 0)
                floor_mw[zone] += _unaffordable_mw(self._profile_mw[own], cost[own], budget)
            self._floor_mw[way] = floor_mw

    def separate(self, point: Point) -> tuple[sparse.csr_matrix, Floats] | None:
        """Rows over the program's columns, and their lower bounds, that the point breaks."""
        blocks = self.market.blocks
        grid = self.market.grid
        ratio = point.x[blocks.columns]
        depth = -blocks.margins(point.duals[: grid.cells])
        losers = np.flatnonzero((ratio > 0.5) & self._childless & (depth > SURE_LOSS))
        cuts = []
        for loser in losers[np.argsort(-depth[losers], kind="stable")][:CUTS_A_ROUND].tolist():
            cut = self._cut(loser, float(depth[loser]), point, ratio)
            if cut is not None and (cut.factors * ratio[cut.blocks]).sum() < cut.least - LEAST_VIOLATION:
                cuts.append(cut)
        if not cuts:
            return None
        rows = np.repeat(np.arange(len(cuts)), [len(cut.blocks) for cut in cuts])
        members, factors, least = zip(*cuts, strict=True)
        columns = blocks.columns[np.concatenate(members)]
        return entries(rows, columns, np.concatenate(factors), (len(cuts), len(point.x))), np.array(least)

    def _cut(self, loser: int, depth: float, point: Point, ratio: Floats) -> Cut | None:
        market = self.market
        response = self.response
        blocks = self.market.blocks
        grid = self.market.grid
        way = int(blocks.sign[loser])
        zone = int(blocks.zone[loser])
        periods = np.flatnonzero(self._profile_mw[loser])
        share = self._profile_mw[loser, periods] / blocks.size_mw[loser]
        prices = point.duals[: grid.cells].reshape(-1, grid.periods)[:, periods]
        reach = np.clip(1.2 / share.max(), 4.0, 12.0)
        offsets = np.append(BELOW, _geometric(NEAREST_ABOVE, reach)) * max(depth, 0.005)
        trial = (prices[zone, :, None] + way * offsets).clip(grid.floor[0], grid.ceiling[0])

        states = self._known.copy()
        high = np.where(blocks.sign == way, ratio, 1 - ratio) > 0.95
        accepted = high == (blocks.sign == way)
        states[: blocks.count][self._free] = accepted[self._free]
        states[loser] = ON
        supply = response.least_supply(way, states)
        supply_mw = response.supply_mw(supply, periods, trial)
        losable_mw = (supply.fixed_mw - self._floor_mw[way])[:, periods].clip(0)
        position_mw = self._delivered @ point.x[: market.order_columns] - market.program.box.row_low[: grid.cells]
        surplus_mw = supply_mw[:, :, len(BELOW)] - way * position_mw.reshape(-1, grid.periods)[:, periods] - losable_mw
        counted = _counted(zone, way * prices, surplus_mw)
        # Where changes are not counted, the worst is taken to have happened already.
        supply_mw -= (losable_mw * ~counted)[:, :, None]
        spare_mw = response.spare_mw(way, zone, periods, trial, supply_mw)
        if not (spare_mw[:, -1] > 0).all():
            return None
        earned = way * (trial - blocks.price[loser]) * share[:, None]
        base = earned[np.arange(len(periods)), np.argmax(spare_mw > 0, axis=1)]
        needed = -base.sum() - SURE_LOSS
        if needed <= 0:
            return None

        # Once a trial price's spare is taken away, the price may reach the next one, or any beyond the last.
        gain = np.append((earned[:, 1:] - base[:, None]) / needed, np.ones((len(periods), 1)), axis=1).clip(0, 1)
        first = int(np.argmax(spare_mw > 0, axis=1).min())
        gain = gain[:, first:]
        spare_mw = spare_mw[:, first:]
        supply_mw = supply_mw[:, :, first:]
        spares_mw = response.spares_by_zone_mw(way, zone, periods, spare_mw, supply_mw).clip(NOISE_MW)
        gain[((losable_mw * counted)[:, :, None] / spares_mw).sum(axis=0) < 1] = 0.0
        helpers = np.flatnonzero(self._free & high & (np.arange(blocks.count) != loser))
        moved_mw = self._profile_mw[helpers][:, periods] * counted[blocks.zone[helpers]]
        helpers = helpers[moved_mw.any(axis=1)]
        moved_mw = moved_mw[moved_mw.any(axis=1)]
        weights = (
            ((moved_mw[:, :, None] / spares_mw[blocks.zone[helpers]]).clip(max=1.0) * gain).max(axis=2).sum(axis=1)
        )
        helpers = helpers[weights > 0]
        weights = weights[weights > 0].clip(LEAST_WEIGHT, 1.0)
        factors = np.append(np.where(accepted[helpers], -weights, weights), -1.0)
        return Cut(np.append(helpers, loser), factors, -float(weights[accepted[helpers]].sum()))


def repair_cuts_for(market: Market) -> RepairCuts | None:
    return RepairCuts(PriceResponse(market)) if market.blocks.count and has_plain_network(market) else None


def _geometric(first: float, last: float) -> Floats:
    """33 numbers with a constant factor between them. Square roots round alike everywhere, and powers do not."""
    factor = last / first
    for _ in range(5):
        factor = np.sqrt(factor)
    return first * np.cumprod(np.append(1.0, np.full(32, factor)))


def _unaffordable_mw(profile_mw: Floats, cost: Floats, budget: float) -> Floats:
    """By period: the power that is left when the budget has bought as much of it as it can, fractions allowed."""
    order = np.argsort(-profile_mw / cost[:, None], axis=0, kind="stable")
    unpaid = (np.cumsum(cost[order], axis=0) - budget) / cost[order]
    return np.asarray((np.take_along_axis(profile_mw, order, axis=0) * unpaid.clip(0, 1)).sum(axis=0))


def _counted(zone: int, prices: Floats, surplus_mw: Floats) -> Bools:
    """By zone and period: may changes there reach the loser? Any answer is valid, and a good one is tight.

    They do in the loser's own price area, and in a cheaper one unless it has a surplus at the loser's price.
    """
    same = np.abs(prices[:, None, :] - prices[None, :, :]) < SAME_PRICE
    return np.asarray(same[zone] | ((prices < prices[zone]) & ((same * surplus_mw).sum(axis=1) < 0)))
