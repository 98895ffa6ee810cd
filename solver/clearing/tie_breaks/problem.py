"""What may still change once the prices are final: whatever is at the money, within every rule."""

import itertools
from dataclasses import replace

import numpy as np
from scipy import sparse

from solver.backends.minimise import MANY_COLUMNS, minimise
from solver.backends.problem import Problem, entries
from solver.case import Bools, Floats, Ints
from solver.clearing.allocation import is_indifferent, room_at_the_money
from solver.clearing.intuitive.exchanges import cheap_export_rows
from solver.clearing.prices.face import Face, face_within, two_way_lines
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
        storage = market.storage
        at_clipped = program.reduced_costs(np.append(prices.clipped, prices.duals[market.grid.cells :]))
        unclipped = program.reduced_costs(prices.duals)
        # A store that sees a price limit need not earn the most, so any schedule will do that earns it the same.
        excused = storage.sees(market.grid.at_limit(prices.clipped))
        is_clipped = judged_at_clipped_prices(market, len(self.x))
        for columns in (
            program.curves.all,
            market.scarcity.columns,
            market.blocks.columns,
            storage.columns_of(excused),
        ):
            is_clipped[columns] = True
        self.curve_price = program.curve_prices(at_clipped)
        self._margin = np.where(is_clipped, at_clipped, unclipped) / program.size_mw
        self._margin[storage.columns_of(excused)] = 0.0
        self._margin[self._settled()] = np.inf
        lossy = np.array([market.network.lossy_forward, market.network.lossy_backward])
        self._two_way = lossy[:, two_way_lines(market.network, self._margin)]
        self._priced = np.abs(prices.duals) > EXACT_PRICE
        self._priced[storage.rows_of(excused)] = False
        self._guards, self._floors = self._guarded(states)

        # Where a price stands for one beyond its limit, not every move at the money keeps the welfare.
        beyond = np.where(is_clipped & (np.abs(unclipped - at_clipped) > EXACT_PRICE), unclipped - at_clipped, 0.0)
        earnings = storage.earnings(prices.clipped, len(self.x))[excused]
        self._unchanged = _normalised(sparse.vstack([sparse.csr_matrix(beyond), earnings], format="csr"))

    def _guarded(self, states: States) -> tuple[sparse.csr_matrix, Floats]:
        """Rows over the columns, and the floors that they must keep: intuitive positions, and incomes."""
        orders = self.market.complex
        active = (states[self.market.of_complex] == ON) & orders.optional
        earning = orders.sub_sign * (self.prices.clipped[orders.cell] - orders.unit_cost)
        scale = 1 / np.maximum(orders.total(np.abs(earning)), 1e-3)
        incomes = entries(orders.owner, orders.columns, earning * scale[orders.owner], (orders.count, len(self.x)))
        exports = cheap_export_rows(self.market, self.prices.clipped, self.x)
        floors = np.append(np.zeros(exports.shape[0]), (orders.fixed_cost * scale)[active])
        return sparse.vstack([exports, incomes[active]], format="csr"), floors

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
        if self._unchanged.shape[0]:
            problem = problem.with_rows(face.restricted(self._unchanged), 0.0, 0.0)
        return replace(face, problem=problem)

    def move(self, face: Face, problem: Problem) -> Floats:
        """Go to the optimum of a problem whose first variables are the face's, and give all its variables."""
        movable = np.flatnonzero((face.slot[self._two_way] >= 0).any(axis=0))
        if problem.width > MANY_COLUMNS and len(movable) <= FEW_LINES:
            best = self._turning_in_turn(face, problem, movable)
        else:
            best = self._turning_together(face, problem)
        if best is None:
            self.work.fallbacks += 1
            return np.zeros(problem.width)
        self.x = face.moved(self.x, best)
        return best

    def _turning_in_turn(self, face: Face, problem: Problem, lines: Ints) -> Floats | None:
        """Trials are dear in a large problem. So each lossy line is turned once, and stays so if that is better."""
        backward = self._runs_backward(self.x)
        best = self._one_way(face, problem, backward)
        for line in lines:
            turned = backward ^ (np.arange(len(backward)) == line)
            change = self._one_way(face, problem, turned)
            if change is not None and (best is None or problem.objective(change) < problem.objective(best)):
                backward = turned
                best = change
        return best

    def _turning_together(self, face: Face, problem: Problem) -> Floats | None:
        """Let lossy lines run both ways at once. Only if one then does are directions tried."""
        best = minimise(problem, self.work, np.zeros(problem.width))
        if best is None or (face.moved(self.x, best)[self._two_way].min(axis=0) <= SAME_MW / 10).all():
            return best
        tried = [self._one_way(face, problem, backward) for backward in self._directions(face.moved(self.x, best))]
        return min((change for change in tried if change is not None), key=problem.objective, default=None)

    def _runs_backward(self, x: Floats) -> Bools:
        return np.asarray(x[self._two_way[1]] > x[self._two_way[0]] + SAME_MW)

    def _directions(self, leaning: Floats) -> list[Bools]:
        """Which lossy lines run backward: as now, and then every way of a few, or else as an optimum leans."""
        now = self._runs_backward(self.x)
        if len(now) > FEW_LINES:
            return [now, self._runs_backward(leaning)]
        return [now ^ np.array(turned) for turned in itertools.product((False, True), repeat=len(now))]

    def _one_way(self, face: Face, problem: Problem, backward: Bools) -> Floats | None:
        closed: np.ndarray = np.where(backward, self._two_way[0], self._two_way[1])
        closed = closed[face.slot[closed] >= 0]
        one_way = problem.with_bounds(face.slot[closed], -self.x[closed], -self.x[closed])
        return minimise(one_way, self.work, np.zeros(problem.width) if problem.width > MANY_COLUMNS else None)

    def orders_frozen(self) -> Bools:
        return np.arange(len(self.x)) < self.market.order_columns


def _normalised(rows: sparse.csr_matrix) -> sparse.csr_matrix:
    """Each row divided by its largest entry, and the empty ones left out."""
    largest = abs(rows).max(axis=1).toarray().ravel()
    kept = rows[largest > 0]
    kept.data /= np.repeat(largest[largest > 0], np.diff(kept.indptr))
    return kept
