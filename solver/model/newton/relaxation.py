"""The proximal method of multipliers, from the nearest point that is known already.

Each round anchors every variable where it stands, and finds the prices at which their responses balance. The
mobility grows from round to round, until nothing wants to move any more: that is the exact optimum.
"""

import copy
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from solver.backends.cholesky.system import Order
from solver.case import Bools, Floats
from solver.model.market import Market
from solver.model.newton.core import Core
from solver.model.newton.descent import Descent
from solver.model.newton.scaled import TOP_MOBILITY, Iterate, Scaled
from solver.model.program import Box
from solver.model.relaxation import Point, Relaxation
from solver.model.sampled import REACH, SampledRelaxation
from solver.work import NumericalFailure, Work

# Mobilities, in MW for each EUR/MWh
COLD_MOBILITY = 100.0
WARM_MOBILITY = 4000.0
MOBILITY_TIMES_MW = 2e6  # a smaller change of the box keeps a higher one
LATE_MOBILITY = 2e4
GROWTH_BY_STEPS = ((4, 8.0), (14, 3.0), (24, 2.0))  # after a round of at most so many steps

STEPS_A_ROUND = 25
MAX_STEPS = 1200
MAX_UNFINISHED_ROUNDS = 10  # a box with no room to spare, as at the least curtailment, can have many
SHARE_OF_MOVE = 0.1  # the imbalance at which a round ends
# In EUR/MWh: how near the money a column must be to move
LEAST_REACH = 0.7
WARM_REACH = 3.0
OWN_MOVES = 1.5  # and so many times the last change of its own margin,
MEAN_MOVES = 4.0  # and of the mean price
RUNAWAY = 30  # times the widest price limit: such duals mean that the box is empty
REMEMBERED = 8
NEARLY_EXACT = 1.0
SLOW_RATIO = 0.3  # of one round's move to the last
SAME_WAY = 0.01  # the share of a move's square that may lie across the last


@dataclass(frozen=True, eq=False)
class _Progress:
    """How far one box is solved. Its arrays go by variable."""

    low: Floats
    high: Floats
    at: Iterate
    gain: Floats
    reach: Floats
    kept: Bools  # wrongly held once, and so never again
    mobility: float
    steps: int = 0
    unfinished_rounds: int = 0
    stride: float = 0.0  # how many times its last move the next round's anchors lie ahead
    move: Floats | None = None
    point: Point | None = None
    error: float = np.inf  # by how much the point's bound may exceed the optimum

    @property
    def ahead(self) -> Iterate:
        if self.move is None or not self.stride:
            return self.at
        return replace(self.at, wishes=self.at.wishes + self.stride * self.move)


class NewtonRelaxation(Relaxation):
    is_gradual = True

    def __init__(self, market: Market, work: Work) -> None:
        self.program = market.program
        self.work = work
        self._scaled = Scaled(market)
        self._order = Order(len(self._scaled.unit))
        self._known: list[_Progress] = []  # the first stays for good, and the last is the latest
        self._simplex: SampledRelaxation | None = None
        self._has_given_up = False  # on the root, and so on all that follows
        self._falls_back = True
        self._farthest_dual = RUNAWAY * (1.0 + float(np.abs(self.program.curves.price).max()))

    def copy(self) -> "NewtonRelaxation":
        twin = copy.copy(self)
        twin._order = copy.copy(self._order)
        twin._known = self._known.copy()
        twin._simplex = self._simplex.copy() if self._simplex and self._has_given_up else None
        return twin

    def for_proposals(self) -> "NewtonRelaxation":
        twin = self.copy()
        twin._falls_back = False
        return twin

    def solve(self, box: Box) -> Point | None:
        return self.solve_closely(box, np.inf)

    def refined(self, point: Point | None, box: Box, tolerance: float, cutoff: float) -> Point | None:
        return point and self.solve_closely(box, tolerance, cutoff)

    def solve_for_allocation(self, box: Box) -> Point | None:
        return self.solve_closely(box, 0.0)

    def solve_closely(self, box: Box, tolerance: float, cutoff: float = -np.inf) -> Point | None:
        if self._has_given_up:
            return self._by_simplex(box, tolerance, cutoff)
        progress = self._start(box)
        try:
            if not self._known:  # the loops may have to be compiled first, which cannot look at the clock
                progress = self.work.wait_for(partial(self._round, progress, box))
            while progress.point is None or (progress.error > tolerance and progress.point.bound > cutoff):
                progress = self._round(progress, box)
        except NumericalFailure:
            if not tolerance and progress.error <= NEARLY_EXACT:  # the allocation's own polish is far quicker
                return progress.point
            if not self._falls_back:
                return None
            return self._by_simplex(box, tolerance, cutoff)
        self._remember(progress)
        return progress.point

    def _by_simplex(self, box: Box, tolerance: float, cutoff: float) -> Point | None:
        """Only the simplex method proves that a box is empty."""
        if self._simplex is None:
            near = self._known[-1].point if self._known else None
            duals = None if near is None else near.duals
            self._simplex = SampledRelaxation(self.program, box, self.work, duals, np.inf if near is None else REACH)
        if tolerance:
            point = self._simplex.solve_closely(box, tolerance, cutoff)
        else:
            point = self._simplex.solve_for_allocation(box)
        if point is not None and not self._has_given_up:
            self.work.fallbacks += 1
            self._has_given_up = not self._known
        return point

    def _remember(self, progress: _Progress) -> None:
        first, *later = self._known or [progress]
        if first.low is progress.low:
            self._known = [progress, *later]
        else:
            others = [known for known in later if known.low is not progress.low]
            self._known = [first, *others[-REMEMBERED:], progress]

    def _start(self, box: Box) -> _Progress:
        scaled = self._scaled
        low, high = scaled.bounds(box)
        if not self._known:
            at = scaled.first_iterate(low, high)
            reach = np.full(len(low), np.inf)
            return _Progress(low, high, at, scaled.gain(at.duals), reach, np.zeros(len(low), dtype=bool), COLD_MOBILITY)
        for known in self._known:
            if np.array_equal(known.low, low) and np.array_equal(known.high, high):
                return known
        latest_first = self._known[::-1]
        distances_mw = [self._distance_mw(known, low, high) for known in latest_first]
        nearest = latest_first[int(np.argmin(distances_mw))]
        mobility = min(nearest.mobility, max(WARM_MOBILITY, MOBILITY_TIMES_MW / max(min(distances_mw), 1.0)))
        return _Progress(low, high, nearest.at, nearest.gain, nearest.reach.clip(WARM_REACH), nearest.kept, mobility)

    def _distance_mw(self, known: _Progress, low: Floats, high: Floats) -> float:
        """How far the new bounds would move the variables at the known prices."""
        changed = np.flatnonzero((known.low != low) | (known.high != high))
        changed = changed[~self._scaled.is_tied[changed]]
        wishes = known.at.wishes[changed]
        mobility = self._scaled.mobility[changed]
        move = (wishes + WARM_MOBILITY * mobility * known.gain[changed]).clip(low[changed], high[changed]) - wishes
        return float(np.sqrt((move * move / mobility).sum()))

    def _round(self, progress: _Progress, box: Box) -> _Progress:
        scaled = self._scaled
        core = Core(
            scaled, progress.low, progress.high, progress.ahead, np.where(progress.kept, np.inf, progress.reach)
        )
        descent = Descent(core, self._order, progress.mobility)
        steps = 0
        while steps < STEPS_A_ROUND and not descent.is_balanced(SHARE_OF_MOVE if steps else 0.0):
            self.work.check()
            descent.step()
            steps += 1
        at = descent.iterate()
        runs_away = not np.abs(at.duals).max() < self._farthest_dual
        if runs_away and not np.isinf(progress.reach).all():  # it may be only the core that is empty
            return replace(progress, reach=np.full(len(progress.reach), np.inf), steps=progress.steps + steps)
        if runs_away or progress.steps > MAX_STEPS or progress.unfinished_rounds >= MAX_UNFINISHED_ROUNDS:
            raise NumericalFailure("the prices do not settle")
        gain = scaled.gain(at.duals)
        mean_move = np.abs(at.duals - progress.at.duals)[: self.program.cells].mean()
        is_eager = core.is_held & (at.wishes != np.where(gain > 0, progress.high, progress.low))
        growth = next((factor for most, factor in GROWTH_BY_STEPS if steps <= most), 1.0)
        point = scaled.point_at(at, box)
        move = at.wishes - core.start.wishes
        return replace(
            progress,
            at=at,
            gain=gain,
            move=move,
            stride=_stride(progress, at, move),
            reach=LEAST_REACH + OWN_MOVES * np.abs(gain - progress.gain) / scaled.size_mw + MEAN_MOVES * mean_move,
            kept=progress.kept | (is_eager & (progress.mobility > LATE_MOBILITY)),
            mobility=min(growth * progress.mobility, TOP_MOBILITY),
            steps=progress.steps + steps + 1,
            unfinished_rounds=progress.unfinished_rounds + (steps == STEPS_A_ROUND),
            point=point,
            error=scaled.error_of(point, box, descent.is_at_rest),
        )


def _stride(progress: _Progress, at: Iterate, move: Floats) -> float:
    """Where a tiny gain repeats the last move, the sum of all the moves to come, up to the first bound."""
    last = progress.move
    if progress.mobility < TOP_MOBILITY or last is None or progress.stride or not (last.any() and move.any()):
        return 0.0
    size = np.square(move).sum()
    ratio = (move * last).sum() / np.square(last).sum()
    if ratio < SLOW_RATIO or np.square(move - ratio * last).sum() > SAME_WAY * size:
        return 0.0
    moving = np.flatnonzero(np.square(move) > SAME_WAY * SAME_WAY * size)
    room = np.where(move > 0, progress.high, progress.low)[moving] - at.wishes[moving]
    return float((room / move[moving]).min(initial=ratio / max(1 - ratio, SAME_WAY)))
