"""Rule 6, intuitive mode: in each period alone, the cheapest set of constraints to lose their relief.

With the selection fixed the periods fall apart, and one of them is solved in milliseconds. Dropping a relief never
gains, so a search that takes the best set first can stop at the first intuitive one. It only proposes: the
clearing then solves the whole day with those sets, exactly.
"""

import heapq
from dataclasses import replace

import numpy as np
from scipy import sparse

from solver.case import Ints
from solver.clearing.allocation import Allocation
from solver.clearing.intuitive.exchanges import blames, offenders
from solver.model.curtailment.penalty import Level
from solver.model.curtailment.priced import with_priced_penalty
from solver.model.market import Market
from solver.model.network.regions import FlowRegion
from solver.model.program import Box
from solver.model.relaxation import Point
from solver.model.sampled import SampledRelaxation
from solver.tolerances import SAME_MW
from solver.work import NumericalFailure, Work

MAX_SETS = 200  # tried in one period
MANY_ROWS = 1000  # with fewer, a hasty search is no quicker than solving the whole day for each constraint
TOLERANCE_EUR = 0.5
CURTAILMENT_PRICE = 2e5  # EUR/MWh: so dear that the penalty all but ranks before welfare


def drop_reliefs(market: Market, allocation: Allocation, box: Box, work: Work, hasty: bool) -> bool:
    """Tighten the box in the periods that are not intuitive. False if the search has nothing to propose.

    A `hasty` search follows only the constraint that is most to blame, and only in periods with curtailment.
    """
    scarcity = market.scarcity
    if not market.preserved.separate_periods or allocation.x[scarcity.yielded].any():
        return False
    if hasty and len(market.program.lazy) < MANY_ROWS:
        return False
    troubled = [
        (region, period)
        for region in market.intuitive
        if (market.network.terminal[region.cells] == region.cells).all()  # else a position may have to be held back
        for period in np.flatnonzero(offenders(market, region, allocation.x, allocation.duals)[0].any(axis=0)).tolist()
    ]
    if hasty:  # only a change in the curtailment makes solving the whole day dear
        is_short = allocation.x[scarcity.columns] > SAME_MW
        short = market.plain.taker_cell[is_short] % market.grid.periods
        troubled = [(region, period) for region, period in troubled if period in short]
    if not troubled:
        return False
    uncapped = box.copy()
    scarcity.restrict(uncapped, Level(0.0, np.inf, scarcity.unmatched_mw))
    program = with_priced_penalty(market.program, scarcity, CURTAILMENT_PRICE)
    day = Allocation(program, uncapped, allocation.x, allocation.duals)
    changed = False
    for region, period in troubled:
        try:
            constraints = _Period(market, day, region, period, work).cheapest_set(hasty)
        except NumericalFailure:
            work.fallbacks += 1
            continue
        region.drop_relief(box, np.array(constraints, dtype=np.int64))
        changed |= bool(constraints)
    return changed


class _Period:
    """One period of a day as a program of its own. What it shares with other periods stays as it is."""

    def __init__(self, market: Market, day: Allocation, region: FlowRegion, period: int, work: Work) -> None:
        self._market = market
        self._day = day
        self._region = region
        self._period = period
        program = day.program
        self._rows = _rows_of(market, period)
        matrix = program.matrix[self._rows]
        self._columns = np.unique(matrix.indices)
        elsewhere = np.ones(len(program.lazy))
        elsewhere[self._rows] = elsewhere[market.scarcity.rows] = 0.0
        self._is_shared = abs(program.transposed[self._columns]) @ elsewhere > 0
        curves = self._columns[self._columns < len(program.curves)]
        own = replace(
            program,
            curves=program.curves.chosen(curves),
            span=program.span[curves],
            cells=len(market.grid.zones),
            matrix=sparse.csr_matrix(matrix[:, self._columns]),
            cost=program.cost[self._columns],
            box=self._box(()),
            lazy=program.lazy[self._rows],
        )
        self._relaxation = SampledRelaxation(own, own.box, work, day.duals[self._rows])

    def cheapest_set(self, hasty: bool) -> tuple[int, ...]:
        """Each constraint in it was a cause when it joined. Empty if no such set is found."""
        waiting: list[tuple[float, tuple[int, ...], Point]] = []
        tried: set[tuple[int, ...]] = set()
        sets: list[tuple[int, ...]] = [()]
        while len(tried) < MAX_SETS:
            for dropped in sets:
                if dropped not in tried:
                    tried.add(dropped)
                    point = self._relaxation.solve_closely(self._box(dropped), TOLERANCE_EUR)
                    if point is not None:  # among equals, the smaller set comes first
                        heapq.heappush(waiting, (TOLERANCE_EUR * len(dropped) - point.bound, dropped, point))
            if not waiting:
                break
            _, dropped, point = heapq.heappop(waiting)
            causes = self._causes(point)
            if causes is None:
                return dropped
            sets = [tuple(sorted((*dropped, cause))) for cause in causes[: 1 if hasty else None].tolist()]
        return ()

    def _box(self, dropped: tuple[int, ...]) -> Box:
        box = self._day.box.copy()
        self._region.drop_relief(box, np.array(dropped, dtype=np.int64))
        columns = self._columns
        low, high = np.where(self._is_shared, self._day.x[columns], [box.low[columns], box.high[columns]])
        return Box(low, high, box.row_low[self._rows], box.row_high[self._rows])

    def _causes(self, point: Point) -> Ints | None:
        """The constraints to blame, the worst first. None where the point is intuitive."""
        region = self._region
        x = self._day.x.copy()
        x[self._columns] = point.x
        duals = self._day.duals.copy()
        duals[self._rows] = point.duals
        senders, receivers = offenders(self._market, region, x, duals)
        if not senders[:, self._period].any():
            return None
        blame = blames(region, self._period, -duals[region.rows], senders, receivers)
        return np.argsort(-blame, kind="stable")[: np.count_nonzero(blame)]


def _rows_of(market: Market, period: int) -> Ints:
    grid = market.grid
    scarcity = market.scarcity
    cells = np.arange(period, grid.cells, grid.periods)
    rows = [cells, market.network.terminal[cells]]
    rows.append(scarcity.matching_rows[np.isin(market.plain.taker_cell[scarcity.matched], cells)])
    if len(scarcity.share_rows):
        rows.append(scarcity.share_rows[np.isin(scarcity.places // 2, cells)])
    for region in market.regions:
        rows += [region.sum_rows[[period]], region.rows[region.period == period]]
    for region in market.intuitive:
        rows += [region.split_rows[:, period], region.strict_rows[region.period == period]]
    return np.unique(np.concatenate(rows))
