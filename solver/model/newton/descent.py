"""One proximal round: the duals at which the responses of a core's variables balance its rows.

They minimise a convex, piecewise quadratic function, whose gradient is the rows' imbalance. Newton's method with a
line search finds them. A step stops short where it wakes a variable that stood at a bound, so later steps count on
the slopes that earlier trials have met: their *caution*.
"""

import numpy as np

from solver.backends.cholesky.system import Order, solve_newton_system
from solver.backends.cholesky.terms import Lines
from solver.case import Floats, Ints
from solver.model.newton.core import Core
from solver.model.newton.gates import pass_gates
from solver.model.newton.responses import Breakpoints, Response, Variables, compare, respond
from solver.model.newton.scaled import Iterate
from solver.model.newton.stores import Stretches, find_water_values
from solver.model.sums import ranges

MAX_TRIALS = 30
FLAT_ENOUGH = 0.3  # the share of its first derivative at which a line search ends
BALANCED_MW = 2e-7  # the length of the vector of imbalances
RESTING_PRICE = 1e-8
USUAL_PRICE = 100.0  # the last bit of a higher one is coarser, and calls for less mobility
GIVE = 10.0  # over the mobility: the MW by which a row may miss, for each EUR/MWh that its dual moves in this round
# Where nothing gives, a step would run on without end. So each row is damped by its imbalance over a radius.
FIRST_RADIUS = 3000.0  # over the mobility, in EUR/MWh
LEAST_RADIUS = 3.0
DAMPING_A_MW = 1e-3  # of all rows, by the whole imbalance
MOST_DAMPING = 0.1
FULL_STEP = 0.9
FADING = 0.8  # of a caution
FADING_AFTER_FULL_STEP = 0.3
LEAST_CAUTION = 1e-4  # as a share of the mobility
CAUTIOUS_WIDE_COLUMNS = 80  # each makes the factor dearer


class Descent:
    def __init__(self, core: Core, order: Order, mobility: float) -> None:
        scaled = core.scaled
        self.core = core
        self._order = order
        self._curves = Breakpoints.of(scaled.program, core.start.curve_points)
        finest = scaled.top_mobility[core.variables] * (USUAL_PRICE / np.abs(core.gain).clip(USUAL_PRICE))
        own = np.minimum(mobility * scaled.mobility[core.variables], finest)
        self._variables = Variables(core.start.wishes[core.variables], own, core.low, core.high)
        self._stored = Variables(*(part[core.schedules.first :] for part in self._variables))
        self._mobility = mobility
        self._give = GIVE / mobility
        self._radius = FIRST_RADIUS / mobility
        self._change = np.zeros(len(core.rows))
        self._caution = np.zeros(len(own))
        self._wide = np.flatnonzero(core.is_wide)
        self._gain = core.gain
        self._now = self._response(self._gain.copy())
        self._measure()

    def iterate(self) -> Iterate:
        duals = self.core.start.duals[self.core.rows] + self._change
        return self.core.widened(self._now.wish, duals, self._now.water_values, self._curves.near)

    @property
    def is_at_rest(self) -> bool:
        pull = (self._now.wish - self._variables.anchor) / self._variables.mobility
        return bool((np.abs(pull) <= RESTING_PRICE * self.core.size_mw).all())

    def is_balanced(self, share_of_move: float) -> bool:
        return self._whole_imbalance_mw <= max(BALANCED_MW, share_of_move * self._move_mw)

    def step(self) -> None:
        direction = self._direction(np.maximum(self._now.slope, self._caution))
        rise = self.core.transposed @ direction
        length, reached, chords = self._line_search(direction, rise)
        self._learn(length, reached, chords)
        self._radius = max(LEAST_RADIUS, self._radius * min(max(3 * length, 0.5), 2.0))
        self._change += length * direction
        self._gain = self._gain + length * rise
        self._now = reached
        self._measure()

    def _response(self, gain: Floats) -> Response:
        """It takes `gain` for its own."""
        core = self.core
        water_values = np.empty_like(core.schedules.water_values)
        if water_values.size:
            find_water_values(core.schedules, self._stored, gain[core.schedules.first :], water_values)
        response = Response(np.empty_like(gain), np.empty_like(gain), np.empty_like(gain), water_values, gain)
        respond(self._variables, self._curves, response)
        if len(core.gates):
            pass_gates(core.gates, core.tied_start, self._variables, gain, response)
        return response

    def _measure(self) -> None:
        core = self.core
        self._imbalance_mw = core.matrix @ self._now.value + core.base_activity + self._give * self._change
        self._whole_imbalance_mw = float(np.sqrt(np.square(self._imbalance_mw).sum()))
        move = self._now.wish - self._variables.anchor
        self._move_mw = float(np.sqrt((move * (move / self._variables.mobility)).sum() * self._mobility))

    def _direction(self, slope: Floats) -> Floats:
        core = self.core
        scaled = core.scaled
        wide = self._wide[slope[self._wide] > 0]
        stretches = Stretches.of(core.schedules, self._now.water_values, slope)
        weight = slope.copy()
        weight[wide] = weight[stretches.alone] = 0.0
        damping = min(DAMPING_A_MW * self._whole_imbalance_mw, MOST_DAMPING)
        diagonal = self._give + damping + np.abs(self._imbalance_mw) / self._radius
        level_rows = scaled.stores.storage.level_rows.ravel()[stretches.first_period]
        names = np.concatenate([scaled.width + core.rows, core.variables[wide], scaled.width + level_rows])
        pivots = np.append(-1 / slope[wide], stretches.pivots)
        lines = self._wide_lines(wide, stretches)
        return solve_newton_system(
            core.by_column, weight, diagonal, lines, pivots, -self._imbalance_mw, names, self._order
        )

    def _wide_lines(self, wide: Ints, stretches: Stretches) -> Lines:
        """Each is a sum of the core's columns: a block its own, a gate those behind it, and a stretch those in it."""
        core = self.core
        gate = np.flatnonzero(core.is_gate[wide])
        number = np.searchsorted(core.gates, wide[gate])
        tied, owner = ranges(core.tied_start[number], core.tied_start[number + 1])
        line = np.concatenate([np.arange(len(wide)), gate[owner], len(wide) + stretches.owner])
        ranked = np.argsort(line, kind="stable")
        columns = np.concatenate([wide, tied, stretches.columns])[ranked]
        factors = np.concatenate([np.ones(len(wide)), self._now.wish[tied], stretches.factors])[ranked]
        starts = np.searchsorted(line[ranked], np.arange(len(wide) + len(stretches.pivots) + 1))
        return Lines(starts.astype(np.uint32), columns.astype(np.uint32), factors)

    def _line_search(self, direction: Floats, rise: Floats) -> tuple[float, Response, Floats]:
        """Newton's method on the derivative along the direction, kept within a bracket. The last trial is taken."""
        first = float((direction * self._imbalance_mw).sum())
        own = self._give * float((direction * direction).sum())
        short = 0.0
        long = np.inf
        length = 1.0
        chords = np.zeros(len(rise))  # the steepest slopes from here to any trial
        trials = 0
        while True:
            trial = self._response(self._gain + length * rise)
            trials += 1
            derivative = first + own * length + compare(self._now, trial, rise, chords)
            if abs(derivative) <= FLAT_ENOUGH * abs(first) or trials == MAX_TRIALS:
                return length, trial, chords
            if derivative < 0:
                short = length
            else:
                long = length
            length = min(length - derivative / (own + self._curvature(trial, rise)), 4 * length)
            if not short < length < long:
                length = (short + long) / 2 if short else long / 4

    def _curvature(self, at: Response, rise: Floats) -> float:
        core = self.core
        terms = rise * rise * at.slope
        if len(core.gates):
            first, end = core.tied_start[[0, -1]]
            through = np.add.reduceat((rise * at.wish)[first:end], core.tied_start[:-1] - first) + rise[core.gates]
            terms[core.gates] = through * through * at.slope[core.gates]
        stretches = Stretches.of(core.schedules, at.water_values, at.slope)
        terms[stretches.alone] = 0.0
        cancelled = np.bincount(stretches.owner, stretches.factors * rise[stretches.columns])
        return max(0.0, float(terms.sum() - (cancelled * cancelled / stretches.pivots).sum()))

    def _learn(self, length: float, reached: Response, chords: Floats) -> None:
        core = self.core
        now = self._now
        chords[core.tied_start[0] : core.tied_start[-1]] *= np.repeat(now.value[core.gates], np.diff(core.tied_start))
        caution = np.maximum(chords, (FADING if length < FULL_STEP else FADING_AFTER_FULL_STEP) * self._caution)
        share = caution / self._variables.mobility
        idle = self._wide[(caution[self._wide] > 0) & (reached.slope[self._wide] == 0)]
        caution[idle[np.argsort(-share[idle], kind="stable")[CAUTIOUS_WIDE_COLUMNS:]]] = 0.0
        self._caution = caution * (share > LEAST_CAUTION)
