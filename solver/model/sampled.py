"""The program as a small live LP: sampled curves, and only the columns and rows that matter near its prices.

F is sampled on a grid of prices. Each grid price becomes a column, as wide as the difference between the slopes of
the chords on its two sides. Columns far from the money wait at a bound outside the LP, and lazy rows wait until they
are violated. None of this can harm a proof: `Point.bound` is computed from the duals on the whole, true program.
"""

import copy

import numpy as np
from scipy import sparse

from solver.backends.farkas import proves_infeasible
from solver.backends.linear import LinearProgram
from solver.case import Floats, Ints
from solver.model.orders.curves import keys
from solver.model.program import Box, Program
from solver.model.relaxation import Point, Relaxation, dual_bound
from solver.tolerances import CLEAR_MW, COARSE_MW, EXACT_MW, NOISE_PRICE, SAME_PRICE, SURE_LOSS
from solver.work import Work

NEIGHBOURS = np.array([-16, -4, -1, 0, 1, 2, 5, 17])  # breakpoints sampled around a price
FIRST_SAMPLES = 6
REACH = 3.0  # EUR/MWh
GROWTH = 1.4
KEPT_RANKS = [-5, -2, -1, 0, 1, 4]
FEW_BREAKPOINTS = 12
MAX_REFINEMENTS = 40


class SampledRelaxation(Relaxation):
    def __init__(
        self, program: Program, box: Box, work: Work, duals: Floats | None = None, reach: float = np.inf
    ) -> None:
        """With `duals`, start there, and park the columns that are more than `reach` EUR/MWh from the money."""
        self.program, self.work, self.reach = program, work, reach
        self.lp = LinearProgram(work)
        curves, (height, width) = program.curves, program.matrix.shape
        self._count = count = len(curves)
        self._box = box.copy()
        # Shifting costs by known duals of equalities changes no solution, and starts the dual simplex at them.
        self._shift = np.zeros(height) if duals is None else np.where(program.equalities, duals, 0.0)
        self._cost = program.reduced_costs(self._shift)
        margin = np.zeros(width) if duals is None else program.reduced_costs(duals) / program.size_mw
        rest = np.where(margin > 0, box.low, box.high)
        parked = ((np.abs(margin) > reach) | (box.low == box.high)) & np.isfinite(rest)
        self._base = np.where(parked, rest, 0.0)  # LP columns hold the difference from this
        self._base[:count] = curves.least_mw
        self._base_activity = program.matrix @ self._base
        self._parked = parked
        self._parked[:count] = False
        self._slot, self._row_slot = np.full(width, -1), np.full(height, -1)
        self._source, self._rows = np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64)
        self._samples, self._sample_slot = np.zeros(0, dtype=np.complex128), np.zeros(0, dtype=np.int64)
        self._sample_owner, self._sample_bounds = np.zeros(0, dtype=np.int64), np.zeros((2, 0))
        self._sample_piece = np.zeros(0, dtype=np.int64)  # the breakpoint at or below each sample

        self._add_rows(np.flatnonzero((program.lazy < 0) | (False if duals is None else duals != 0)))
        self._add_columns(count + np.flatnonzero(~parked[count:]))
        if duals is None:
            self._sample(*self._first_samples())
        else:
            self._sample(*self._around(curves.all, program.curve_prices(program.reduced_costs(duals)), ends=True))
        self._thin_size = len(self._rows), len(self._samples) // 2

    @property
    def columns(self) -> int:
        return len(self._source)

    def copy(self) -> "SampledRelaxation":
        """A second LP that goes on from where this one stands."""
        shared = {id(self.program): self.program, id(self.work): self.work, id(self.lp): self.lp.copy()}
        return copy.deepcopy(self, shared)

    def _thin(self, point: Point) -> None:
        """Every column makes every pivot dearer, so drop what is far from the money. The optimum stays as it is."""
        program, box, owner = self.program, self._box, self._sample_owner
        price = program.curve_prices(point.reduced)
        rank = np.arange(len(owner)) - self._samples.searchsorted(keys(program.curves.all, price - SAME_PRICE))[owner]
        ends = (np.diff(owner, prepend=-1) != 0) | (np.diff(owner, append=-1) != 0)
        kept = np.isin(rank, KEPT_RANKS) | ends | (np.abs(self._samples.imag - price[owner]) < SURE_LOSS)
        margin = np.abs(point.reduced) / program.size_mw
        self.reach = REACH
        parking = np.flatnonzero((self._slot >= 0) & (margin > np.where(box.low == box.high, SURE_LOSS, REACH)))
        activity = program.matrix @ point.x
        room = np.minimum(activity - box.row_low, box.row_high - activity)[self._rows]
        slack = (program.lazy[self._rows] >= 0) & (room > CLEAR_MW)
        stays = np.ones(self.columns, dtype=bool)
        stays[self._sample_slot[~kept]] = stays[self._slot[parking]] = False
        self.lp.delete(np.flatnonzero(~stays), np.flatnonzero(slack))

        renumbered = np.cumsum(stays) - 1
        self._source, self._slot = self._source[stays], np.where(self._slot >= 0, renumbered[self._slot], -1)
        self._row_slot[self._rows] = np.where(slack, -1, np.cumsum(~slack) - 1)
        self._rows = self._rows[~slack]
        self._slot[parking], self._parked[parking] = -1, True
        self._base[parking] = np.where(point.reduced > 0, box.low, box.high)[parking]
        before, self._base_activity = self._base_activity, program.matrix @ self._base
        moved = self._rows[(before != self._base_activity)[self._rows]]
        self.lp.bound_rows(self._row_slot[moved], *self._row_bounds(moved))
        self._samples, self._sample_owner = self._samples[kept], owner[kept]
        self._sample_piece = self._sample_piece[kept]
        self._sample_slot, self._sample_bounds = renumbered[self._sample_slot[kept]], self._sample_bounds[:, kept]
        self._edges = self._chord_slopes()
        self._load_samples()
        self._thin_size = len(self._rows), self.columns

    def _is_bloated(self) -> bool:
        rows, columns = self._thin_size
        return len(self._rows) > GROWTH * rows + 50 or self.columns > GROWTH * columns + 6000

    def add_cuts(self, matrix: sparse.csr_matrix, low: Floats) -> None:
        self.program = self.program.with_cuts(matrix, low)
        self._box = self.program.padded(self._box)
        self._shift = np.append(self._shift, np.zeros(len(low)))
        self._base_activity = np.append(self._base_activity, matrix @ self._base)
        self._row_slot = np.append(self._row_slot, np.full(len(low), -1))

    def solve(self, box: Box) -> Point | None:
        """The optimum of the sampled program within a box, or None where the true program has no solution."""
        self._load(box)
        program = self.program
        while True:
            solution = self.lp.solve(self._is_conclusive)
            if solution is None:
                if not len(movable := self._waiting()):
                    return None
                self._add_columns(movable)
                continue
            x, duals = self._values(solution[0]), self._shift.copy()
            duals[self._rows] += solution[1]
            duals[np.isinf(np.where(duals > 0, box.row_low, box.row_high))] = 0.0
            reduced = program.reduced_costs(duals)
            if not self._admit(x, reduced, box):
                point = Point(x, duals, reduced, dual_bound(program, box, duals, reduced))
                if self._is_bloated():
                    self._thin(point)
                return point

    def _waiting(self) -> Ints:
        return np.flatnonzero(self._parked & (self._box.low < self._box.high))

    def _is_conclusive(self, ray: Floats) -> bool:
        """While columns wait, they come in next. After that the ray must hold for the true program."""
        multipliers = np.zeros(len(self._row_slot))
        multipliers[self._rows] = ray
        return bool(len(self._waiting())) or proves_infeasible(self.program.constraints(self._box), multipliers)

    def sketch(self) -> Floats | None:
        """The columns' values in the LP as it stands, which may break the rows that wait."""
        solution = self.lp.solve(self._is_conclusive)
        return None if solution is None else self._values(solution[0])

    def _values(self, live: Floats) -> Floats:
        return np.asarray(self._base + np.bincount(self._source, live, len(self._base)))

    def refined(self, point: Point | None, box: Box, tolerance: float, cutoff: float) -> Point | None:
        for _ in range(MAX_REFINEMENTS):
            if point is None or point.bound <= cutoff or not self.refine(point, tolerance):
                break
            point = self.solve(box)
        return point

    def refine(self, point: Point, tolerance: float) -> bool:
        """Sample more prices on the curves where the point's supply and price disagree the most."""
        curves, count = self.program.curves, self._count
        price, supply = self.program.curve_prices(point.reduced), point.x[:count]
        own_price, cost = curves.price_for(curves.all, supply)
        surplus, least, most = curves.at(curves.all, price)
        wanted = np.clip(np.clip(supply, least, most), self._box.low[:count], self._box.high[:count])
        error = np.where(
            np.abs(wanted - supply) > COARSE_MW, self.program.span * (cost + surplus - price * supply), 0.0
        )
        if error.sum() <= tolerance:
            return False
        rough = np.flatnonzero(error > tolerance / (2 * np.count_nonzero(error)))
        around = self._around(rough, price[rough])
        # Inside one long sloped piece there is no breakpoint to sample.
        same = curves.locate(rough, price[rough]) - curves.locate(rough, own_price[rough])
        long = rough[(np.abs(same) <= 1) & (curves.slope[curves.locate(rough, own_price[rough])] > 0)]
        shares = np.array([-1.0, 0.0, 0.5, 1.0, 2.0])
        between = price[long, None] + (own_price - price)[long, None] * shares
        return self._sample(
            np.concatenate([around[0], rough, np.repeat(long, len(shares))]),
            np.concatenate([around[1], own_price[rough], between.ravel()]),
        )

    def _first_samples(self) -> tuple[Ints, Floats]:
        curves = self.program.curves
        small = np.flatnonzero((curves.last - curves.first)[curves.owner] < FEW_BREAKPOINTS)
        shares = np.linspace(0, 1, FIRST_SAMPLES + 2)
        spread = (curves.first[:, None] + (curves.last - curves.first)[:, None] * shares).round().astype(np.int64)
        points = np.concatenate([small, spread.ravel()])
        return curves.owner[points], curves.price[points]

    def _around(self, curve: Ints, price: Floats, ends: bool = False) -> tuple[Ints, Floats]:
        curves = self.program.curves
        first, last = curves.first[curve, None], curves.last[curve, None]
        points = np.clip(curves.locate(curve, price)[:, None] + NEIGHBOURS, first, last)
        points = (np.hstack([points, first, last]) if ends else points).ravel()
        return curves.owner[points], curves.price[points]

    def _sample(self, curve: Ints, price: Floats) -> bool:
        curves = self.program.curves
        price = np.clip(price, curves.price[curves.first[curve]], curves.price[curves.last[curve]])
        samples, origin = np.unique(np.concatenate([self._samples, keys(curve, price)]), return_index=True)
        new = origin >= len(self._samples)
        crowded = np.abs(np.diff(samples)) < NOISE_PRICE
        keep = ~new | ~(np.append(crowded, False) | np.append(False, crowded & ~new[:-1]))
        samples, origin, new = samples[keep], origin[keep], new[keep]
        if not new.any():
            return False
        slot, bounds = np.zeros(len(samples), dtype=np.int64), np.zeros((2, len(samples)))
        slot[~new], bounds[:, ~new] = self._sample_slot[origin[~new]], self._sample_bounds[:, origin[~new]]
        slot[new] = self.columns + np.arange(new.sum())
        self._samples, self._sample_slot, self._sample_bounds = samples, slot, bounds
        owner = self._sample_owner = samples.real.astype(np.int64)
        self._sample_piece = np.append(self._sample_piece, curves.locate(curve, price))[origin]
        self._edges = self._chord_slopes()
        bounds[:, new] = self._widths()[:, new]
        cost = self._cost[owner[new]] + self.program.span[owner[new]] * samples.imag[new]
        self._append(owner[new], cost, *bounds[:, new])
        self._load_samples()
        return True

    def _chord_slopes(self) -> tuple[Floats, Floats]:
        """The net supply at which each sample's column starts and ends."""
        curves, owner, price = self.program.curves, self._sample_owner, self._samples.imag
        surplus, least, most = curves.beyond(self._sample_piece, price)
        inner = np.flatnonzero(owner[1:] == owner[:-1])
        chord = (surplus[inner + 1] - surplus[inner]) / (price[inner + 1] - price[inner])
        # Within one piece the chord's slope is known without the cancellation in that quotient.
        straight = curves.price[self._sample_piece[inner] + 1] >= price[inner + 1]
        chord = np.where(straight, (most[inner] + least[inner + 1]) / 2, chord.clip(most[inner], least[inner + 1]))
        start, end = curves.least_mw[owner], curves.most_mw[owner]
        start[inner + 1] = end[inner] = chord
        return start, np.maximum(start, end)

    def _widths(self) -> Floats:
        start, end = self._edges
        limits = np.array([self._box.low[self._sample_owner], self._box.high[self._sample_owner]])
        return np.asarray(np.clip(limits, start, end) - start)

    def _load_samples(self) -> None:
        bounds = self._widths()
        changed = np.flatnonzero((bounds != self._sample_bounds).any(axis=0))
        changed = changed[np.argsort(self._sample_slot[changed], kind="stable")]
        self.lp.bound_columns(self._sample_slot[changed], bounds[0, changed], bounds[1, changed])
        self._sample_bounds = bounds

    def _load(self, box: Box) -> None:
        old, self._box = self._box, box.copy()
        changed = np.flatnonzero((box.low != old.low) | (box.high != old.high))
        if len(changed) and changed[0] < self._count:
            self._load_samples()
            changed = changed[changed >= self._count]
        parked = self._parked[changed]
        live, waiting = changed[~parked], changed[parked]
        self.lp.bound_columns(self._slot[live], box.low[live] - self._base[live], box.high[live] - self._base[live])
        self._add_columns(waiting[(self._base[waiting] < box.low[waiting]) | (self._base[waiting] > box.high[waiting])])
        rows = np.flatnonzero((box.row_low != old.row_low) | (box.row_high != old.row_high))
        rows = rows[self._row_slot[rows] >= 0]
        self.lp.bound_rows(self._row_slot[rows], *self._row_bounds(rows))

    def _admit(self, x: Floats, reduced: Floats, box: Box) -> bool:
        """Add the parked columns that would move, and the lazy rows that are violated."""
        margin = reduced / self.program.size_mw
        eager = self._parked & np.where(margin > 0, x > box.low, x < box.high) & (np.abs(margin) > NOISE_PRICE)
        if grown := bool(eager.any()):
            near = self._parked & (box.low < box.high) & (np.abs(margin) < self.reach / 2)
            self._add_columns(np.flatnonzero(eager | near))
        if len(self._rows) < len(self._row_slot):
            activity = self.program.matrix @ x
            excess = np.maximum(activity - box.row_high, box.row_low - activity)
            rows = np.flatnonzero((excess > EXACT_MW) & (self._row_slot < 0))
            if len(rows):
                self._add_rows(self.program.worst_rows(rows, excess))
                return True
        return grown

    def _row_bounds(self, rows: Ints) -> tuple[Floats, Floats]:
        return self._box.row_low[rows] - self._base_activity[rows], self._box.row_high[rows] - self._base_activity[rows]

    def _add_rows(self, rows: Ints) -> None:
        self._row_slot[rows] = len(self._rows) + np.arange(len(rows))
        self._rows = np.concatenate([self._rows, rows])
        self.lp.add_rows(*self._row_bounds(rows), sparse.csr_matrix(self.program.matrix[rows][:, self._source]))

    def _add_columns(self, columns: Ints) -> None:
        if len(columns):
            self._parked[columns] = False
            self._slot[columns] = self.columns + np.arange(len(columns))
            base = self._base[columns]
            self._append(columns, self._cost[columns], self._box.low[columns] - base, self._box.high[columns] - base)

    def _append(self, source: Ints, cost: Floats, low: Floats, high: Floats) -> None:
        self._source = np.concatenate([self._source, source])
        self.lp.add_columns(cost, low, high, self.program.by_column[:, source][self._rows].tocsc())
