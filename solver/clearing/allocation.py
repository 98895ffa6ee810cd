"""The exact welfare optimum within a box: the sampled LP's answer, made exact on the true pieces of the curves."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from solver.backends.problem import Problem
from solver.backends.quadratic import solve_from_guess, solve_quadratic
from solver.case import Bools, Floats, Ints
from solver.clearing.lazy_rows import LazyRows
from solver.model.program import Box, Program
from solver.model.relaxation import Point, Relaxation, dual_bound
from solver.model.sums import ranges
from solver.tolerances import EXACT_MW, EXACT_PRICE, SAME_MW
from solver.work import NumericalFailure, Work

RAMP_ENTRIES = 4  # a line's two directions in two periods
# Breakpoints on each side, EUR/MWh from the money, and MW of room in a row, that each attempt takes in.
WINDOWS = ((1, 0.1, 1.0), (1, 0.2, 5.0), (4, 2.0, 50.0), (30, 50.0, 1000.0), (10**9, np.inf, np.inf))


@dataclass(frozen=True, eq=False)
class Allocation:
    program: Program
    box: Box
    x: Floats
    duals: Floats

    @cached_property
    def reduced(self) -> Floats:
        return self.program.reduced_costs(self.duals)

    @cached_property
    def activity(self) -> Floats:
        return np.asarray(self.program.matrix @ self.x)

    @cached_property
    def welfare(self) -> float:
        return self.program.welfare(self.x)

    @cached_property
    def bound(self) -> float:
        return dual_bound(self.program, self.box, self.duals, self.reduced)

    @cached_property
    def can_fall(self) -> Bools:
        return np.asarray((self.x - self.box.low) * self.program.size_mw > SAME_MW)

    @cached_property
    def can_rise(self) -> Bools:
        return np.asarray((self.box.high - self.x) * self.program.size_mw > SAME_MW)

    @cached_property
    def curve_ranges(self) -> tuple[Floats, Floats]:
        """The prices at which each curve's orders clear as they did."""
        curves = self.program.curves
        return curves.price_range(curves.all, self.x[: len(curves)])

    @cached_property
    def breaks_a_row(self) -> bool:
        return bool(np.maximum(self.activity - self.box.row_high, self.box.row_low - self.activity).max() > SAME_MW)

    def at_the_money(self) -> Box:
        """The part of the box that these duals fit."""
        program = self.program
        low, high = room_at_the_money(self, self.reduced / program.size_mw, program.curve_prices(self.reduced))
        row_low, row_high = np.where(
            np.abs(self.duals) > EXACT_PRICE, self.activity, [self.box.row_low, self.box.row_high]
        )
        return Box(low, high, row_low, row_high)

    def within(self, box: Box) -> "Allocation | None":
        """The same allocation for a narrower box, if it lies in it and no price rests on a row that it frees."""
        x = np.clip(self.x, box.low, box.high)
        rows = np.flatnonzero(self.duals)
        same_rows = all(
            np.array_equal(new[rows], old[rows])
            for new, old in ((box.row_low, self.box.row_low), (box.row_high, self.box.row_high))
        )
        other = Allocation(self.program, box, x, self.duals)
        return other if same_rows and np.array_equal(x, self.x) and other.is_optimal() else None

    def is_optimal(self) -> bool:
        program = self.program
        count = len(self.program.curves)
        margin = self.reduced / program.size_mw
        price = program.curve_prices(self.reduced)
        low, high = self.curve_ranges
        margin[:count] = np.clip(price, low, high) - price
        _, least, most = program.curves.at(program.curves.all, price)
        margin[:count][(least - EXACT_MW <= self.x[:count]) & (self.x[:count] <= most + EXACT_MW)] = 0.0
        eager = (self.can_fall & (margin > EXACT_PRICE)) | (self.can_rise & (margin < -EXACT_PRICE))
        return not eager.any() and not self.breaks_a_row


def is_indifferent(margin: Floats) -> Bools:
    return np.asarray(np.abs(margin) <= 5 * EXACT_PRICE)


def room_at_the_money(allocation: Allocation, margin: Floats, curve_price: Floats) -> tuple[Floats, Floats]:
    """The bounds of the columns without a margin, and of the curves' steps at their prices. The rest is fixed."""
    box = allocation.box
    x = allocation.x
    curves = allocation.program.curves
    indifferent = is_indifferent(margin)
    low = np.where(indifferent, box.low, x)
    high = np.where(indifferent, box.high, x)
    count = len(curves)
    point = curves.locate(curves.all, curve_price + EXACT_PRICE)
    on_step = np.abs(curves.price[point] - curve_price) <= EXACT_PRICE
    low[:count] = np.where(on_step, np.maximum(curves.below_mw[point], box.low[:count]), x[:count])
    high[:count] = np.where(on_step, np.minimum(curves.above_mw[point], box.high[:count]), x[:count])
    return low, high


def allocate(relaxation: Relaxation, box: Box) -> Allocation | None:
    """None where the box holds no solution."""
    program = relaxation.program
    work = relaxation.work
    point = relaxation.solve_for_allocation(box)
    if point is None:
        return None
    allocation = Allocation(program, box, np.clip(point.x, box.low, box.high), point.duals)
    if not program.curves.slope.any() and not allocation.is_optimal():
        point = relaxation.solve_closely(box, 0.0) or point  # steps alone need only more samples
        allocation = Allocation(program, box, np.clip(point.x, box.low, box.high), point.duals)
    for window in WINDOWS:
        if allocation.is_optimal():
            return allocation
        own = work.counting_apart()
        try:
            allocation = _within_all_rows(_solve_window(program, box, point, allocation, window, own), work)
        except NumericalFailure:
            own.fallbacks += 1
        work.fallbacks += own.fallbacks
        # A wider window is no easier for the quadratic solver. From finer samples, the first guess mostly holds.
        if own.fallbacks and not allocation.is_optimal():
            point = relaxation.solve_closely(box, 1e-7) or point
            allocation = Allocation(program, box, np.clip(point.x, box.low, box.high), point.duals)
    if allocation.is_optimal():
        return allocation
    raise NumericalFailure("no method found the exact optimum of a selection")


def _within_all_rows(allocation: Allocation, work: Work) -> Allocation:
    """A window's optimum may drift across a row that it leaves out, at no cost. Find one that does not."""
    if not allocation.breaks_a_row:
        return allocation
    program = allocation.program
    x = LazyRows(program, work).solve(program.constraints(allocation.at_the_money()))
    return allocation if x is None else replace(allocation, x=x.clip(allocation.box.low, allocation.box.high))


def _solve_window(
    program: Program, box: Box, point: Point, last: Allocation, window: tuple[int, float, float], work: Work
) -> Allocation:
    """A small quadratic program in the changes from the LP's point. Whatever is far from the money stays put."""
    breakpoints, reach, room_mw = window
    start = Allocation(program, box, np.clip(point.x, box.low, box.high), point.duals)
    count = len(program.curves)
    margins = np.array([start.reduced, last.reduced]) / program.size_mw
    movable = (start.can_fall & (margins.max(axis=0) >= -reach)) | (start.can_rise & (margins.min(axis=0) <= reach))
    # Ramps leave flows and duals open over a wide range, so a window that left some out would have to be widened.
    ramps = (program.lazy >= 0) & (np.diff(program.matrix.indptr) <= RAMP_ENTRIES)
    movable[program.matrix[ramps].indices] = True
    # So do the equalities beside the balances, such as a store's levels.
    movable[program.matrix[program.cells + np.flatnonzero(program.equalities[program.cells :])].indices] = True
    others = count + np.flatnonzero((movable & (box.low < box.high))[count:])
    curve, low_mw, high_mw, price, curvature = _pieces(start, last, breakpoints)
    source = np.concatenate([curve, others])

    activities = np.array([start.activity, last.activity])
    room = np.minimum(box.row_high - activities.max(axis=0), activities.min(axis=0) - box.row_low)
    matrix = sparse.csr_matrix(program.by_column[:, source])
    rows = np.flatnonzero(((room <= room_mw) | (program.lazy < 0) | ramps) & (np.diff(matrix.indptr) > 0))
    shift = np.where(program.equalities, start.duals, 0.0)
    cost = program.reduced_costs(shift)[source]
    cost[: len(curve)] += program.span[curve] * price
    row_low, row_high = (bound[rows] - start.activity[rows] for bound in (box.row_low, box.row_high))
    miss = np.clip(0.0, row_low, row_high)
    problem = Problem(
        matrix[rows],
        row_low - miss,
        row_high - miss,
        np.concatenate([low_mw, (box.low - start.x)[others]]),
        np.concatenate([high_mw, (box.high - start.x)[others]]),
        cost,
        np.concatenate([program.span[curve] * curvature, np.zeros(len(others))]),
    )
    guess = solve_from_guess(problem, np.zeros(problem.width), (start.duals - shift)[rows], work)
    change, row_duals = guess or solve_quadratic(problem, work)
    duals = start.duals.copy()
    duals[rows] = shift[rows] + row_duals
    duals[np.isinf(np.where(duals > 0, box.row_low, box.row_high))] = 0.0
    x = np.clip(start.x + np.bincount(source, change, len(start.x)), box.low, box.high)
    return Allocation(program, box, x, duals)


def _pieces(start: Allocation, last: Allocation, breakpoints: int) -> tuple[Ints, Floats, Floats, Floats, Floats]:
    """The steps and slopes near each curve's price: their curve, their room both ways, their price and curvature."""
    program = start.program
    box = start.box
    curves = start.program.curves
    supply_mw = start.x[: len(curves)]
    prices = [curves.price_for(curves.all, supply_mw)[0]]
    prices += [program.curve_prices(allocation.reduced) for allocation in (start, last)]
    first = np.maximum(curves.locate(curves.all, np.min(prices, axis=0)) - breakpoints, curves.first)
    final = np.minimum(curves.locate(curves.all, np.max(prices, axis=0)) + breakpoints, curves.last)
    point, owner = ranges(first, final + 1)
    following_mw = curves.below_mw[np.minimum(point + 1, curves.last[owner])]
    sloped = (curves.slope[point] > 0) & (point < curves.last[owner])
    curve = np.concatenate([owner, owner[sloped]])
    begin_mw = np.concatenate([curves.below_mw[point], curves.above_mw[point[sloped]]])
    end_mw = np.concatenate([curves.above_mw[point], following_mw[sloped]])
    curvature = np.concatenate([np.zeros(len(point)), 1 / curves.slope[point[sloped]]])
    low_mw = np.maximum(begin_mw, box.low[curve])
    high_mw = np.minimum(end_mw, box.high[curve])
    now_mw = np.clip(supply_mw[curve], low_mw, high_mw)
    price = np.concatenate([curves.price[point], curves.price[point[sloped]]]) + curvature * (now_mw - begin_mw)
    real = high_mw - low_mw > 1e-10
    return curve[real], (low_mw - now_mw)[real], (high_mw - now_mw)[real], price[real], curvature[real]
