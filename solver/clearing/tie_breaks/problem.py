"""What may still change once the prices are final: whatever is at the money, within every rule."""

import itertools
from dataclasses import replace

import numpy as np
from scipy import sparse

from solver.backends.minimise import minimise
from solver.backends.problem import Problem, entries
from solver.case import Bools, Floats
from solver.clearing.intuitive.exchanges import cheap_export_rows
from solver.clearing.prices.face import Face, face_within, is_indifferent, room_at_the_money, two_way_lines
from solver.clearing.prices.mid_points import Prices
from solver.clearing.prices.price_problem import judged_at_clipped_prices
from solver.model.market import Market
from solver.model.program import Box
from solver.model.states import ON, States
from solver.rounding import half_up
from solver.tolerances import EXACT_PRICE, EXACT_RATIO, SAME_MW
from solver.work import Work

FEW_LINES = 4
NOT_WHOLE = 1 - 1e-4  # only a whole block is judged at the published prices


class TieBreakProblem:
    """Holds the allocation `x` while the choices among equals move it, one after the other."""

    def __init__(self, market: Market, prices: Prices, states: States, work: Work) -> None:
        self.market = market
        self.prices = prices
        self.work = work
        self.x = prices.allocation.x.copy()
        program = market.program
        cells = market.grid.cells
        cut_duals = np.concatenate([prices.clipped, prices.duals[cells:]])
        at_clipped = program.reduced_costs(cut_duals)
        unclipped = program.reduced_costs(prices.duals)
        clipped = judged_at_clipped_prices(market, len(self.x))
        clipped[: len(program.curves)] = clipped[market.scarcity.columns] = clipped[market.blocks.columns] = True
        self.curve_price = program.curve_prices(at_clipped)
        self._margin = np.where(clipped, at_clipped, unclipped) / program.size_mw
        self._margin[self._settled()] = np.inf
        lossy = np.array([market.network.lossy_forward, market.network.lossy_backward])
        self._two_way = lossy[:, two_way_lines(market.network, self._margin)]
        self._priced = np.abs(prices.duals) > EXACT_PRICE

        # Rows over the columns that must not fall below a floor: intuitive positions, and incomes.
        orders = market.complex
        active = (states[market.of_complex] == ON) & orders.optional
        earning = orders.sub_sign * (prices.clipped[orders.cell] - orders.unit_cost)
        scale = 1 / np.maximum(orders.total(np.abs(earning)), 1e-3)
        incomes = entries(orders.owner, orders.columns, earning * scale[orders.owner], (orders.count, len(self.x)))
        exports = cheap_export_rows(market, prices.clipped, self.x)
        self._guards = sparse.vstack([exports, incomes[active]], format="csr")
        self._floors = np.append(np.zeros(exports.shape[0]), (orders.fixed_cost * scale)[active])
        # Where a price stands for one beyond its limit, not every move at the money keeps the welfare.
        beyond = np.where(clipped & (np.abs(unclipped - at_clipped) > EXACT_PRICE), unclipped - at_clipped, 0.0)
        self._neutral = sparse.csr_matrix(beyond / np.abs(beyond).max()) if beyond.any() else None

    def _settled(self) -> np.ndarray:
        """Columns that the selection has decided, although they may be at the money."""
        market = self.market
        blocks = self.market.blocks
        network = self.market.network
        stays = self.x[blocks.columns] <= EXACT_RATIO
        stays[blocks.child[blocks.min_ratio[blocks.child] == 0]] = True  # it may be what keeps its parent valid
        if market.rules.check_published_prices:
            stays |= ~blocks.alone
        unused = network.unused_directions(self.x, is_indifferent(self._margin))
        return np.concatenate([blocks.columns[stays], unused[~two_way_lines(network, self._margin)]])

    def _widened(self, box: Box) -> Box:
        market = self.market
        blocks = self.market.blocks
        box = box.copy()
        box.high[self._two_way] = market.program.box.high[self._two_way]
        if market.rules.check_published_prices:
            losing = blocks.margins(half_up(self.prices.clipped, market.grid.price_decimals)) < 0
            box.high[blocks.columns[losing]] = np.maximum(NOT_WHOLE, self.x[blocks.columns[losing]])
        return box

    def face(self, frozen: Bools, box: Box | None = None) -> Face:
        allocation = replace(self.prices.allocation, x=self.x, box=self._widened(box or self.prices.allocation.box))
        low, high = room_at_the_money(allocation, self._margin, self.curve_price)
        face = face_within(allocation, np.where(frozen, self.x, low), np.where(frozen, self.x, high), self._priced)
        problem = face.problem
        if len(self._floors):
            room = np.minimum(self._floors - self._guards @ self.x, 0.0)
            problem = problem.with_rows(face.restricted(self._guards), room, np.inf)
        if self._neutral is not None:
            problem = problem.with_rows(face.restricted(self._neutral), 0.0, 0.0)
        return replace(face, problem=problem)

    def move(self, face: Face, problem: Problem) -> Floats:
        """Go to the optimum of a problem whose first variables are the face's, and give all its variables."""
        start = np.zeros(problem.width)
        best = minimise(problem, self.work, start)
        if best is not None and (face.moved(self.x, best)[self._two_way].min(axis=0) > SAME_MW / 10).any():
            tried = [self._one_way(face, problem, backward) for backward in self._directions(face.moved(self.x, best))]
            best = min((change for change in tried if change is not None), key=problem.objective, default=None)
        if best is None:
            self.work.fallbacks += 1
            return start
        self.x = face.moved(self.x, best)
        return best

    def _directions(self, leaning: Floats) -> list[Bools]:
        """Which lossy lines run backward: as now, and then every way of a few, or else as an optimum leans."""
        now, leaned = (x[self._two_way[1]] > x[self._two_way[0]] + SAME_MW for x in (self.x, leaning))
        if len(now) > FEW_LINES:
            return [now, leaned]
        return [now ^ np.array(turned) for turned in itertools.product((False, True), repeat=len(now))]

    def _one_way(self, face: Face, problem: Problem, backward: Bools) -> Floats | None:
        closed: np.ndarray = np.where(backward, self._two_way[0], self._two_way[1])
        closed = closed[face.slot[closed] >= 0]
        return minimise(problem.with_bounds(face.slot[closed], -self.x[closed], -self.x[closed]), self.work)

    def orders_frozen(self) -> Bools:
        return np.arange(len(self.x)) < self.market.order_columns
