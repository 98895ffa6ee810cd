"""The part of the program that is not settled. Columns far from the money are held, and slack rows left out."""

import numpy as np

from solver.backends.cholesky.terms import Lines
from solver.backends.problem import FARTHEST
from solver.case import Bools, Floats, Ints
from solver.model.newton.scaled import Iterate, Scaled
from solver.tolerances import EXACT_MW

ROOM_MW = 60.0  # a row with more is left out
BROKEN_MW = 1.0
ROWS_PER_FAMILY = 6
GATE_REACH = 0.7  # the prices of a whole day seldom all move by their reach


class Core:
    """Its variables are the curves, other columns and the rows' activities; then those behind gates, then stores'."""

    def __init__(self, scaled: Scaled, low: Floats, high: Floats, at: Iterate, reach: Floats) -> None:
        """Takes in each column that is within its `reach` of the money, in EUR/MWh."""
        width = scaled.width
        self.scaled = scaled
        self._low = low
        self._high = high
        wishes = at.wishes.clip(low, high)
        activity = scaled.matrix @ scaled.columns_at(wishes)
        self._excess_mw = np.maximum(activity - high[width:], low[width:] - activity)
        self._excess_mw[self._needless_rows(at.duals)] = -np.inf
        is_tight = ((wishes == low) | (wishes == high))[width:] | (self._excess_mw > -ROOM_MW)
        is_priced = (at.duals != 0) & np.isfinite(self._excess_mw) & is_tight
        wishes[width:] = np.where(is_priced, wishes[width:], activity.clip(low[width:], high[width:]))
        self.start = Iterate(wishes, at.duals * is_priced)

        gain = scaled.gain(self.start.duals)
        moves = self._moving_columns(gain, reach)
        self.is_held = ~moves & (low < high)
        self.is_held[width:] = self.is_held[scaled.stores.storage.level] = self.is_held[scaled.gates.columns] = False
        self.is_held[scaled.gates.tied] = False
        self._hold_gates(moves, gain, reach)
        self.rows = self._rows(is_priced, moves)
        moves[width + self.rows] = (low < high)[width + self.rows]
        self._arrange(moves)

        rows = scaled.by_row[self.rows]
        self.base_activity = rows @ (np.append(scaled.columns_at(wishes), wishes[width:]) * ~moves)
        self.matrix = rows[:, self.variables]
        self.by_column = Lines.of(self.matrix.tocsc())
        self.gain = self.matrix.T @ self.start.duals[self.rows] - scaled.cost[self.variables]
        curves = scaled.program.curves
        self.curve_point = curves.locate(curves.all, gain[: len(curves)] / scaled.program.span)
        self.low = low[self.variables]
        self.high = high[self.variables]
        self.size_mw = scaled.size_mw[self.variables]
        self.is_wide = scaled.is_wide[self.variables]
        self.is_wide[self.gates] = True

    def _needless_rows(self, duals: Floats) -> Ints:
        """A store need not be told to share a period in which buying and selling at once would lose."""
        scaled = self.scaled
        storage = scaled.stores.storage
        shares = storage.sharing_rows >= 0
        rows = storage.sharing_rows[shares]
        duals = duals.copy()
        duals[rows] = 0.0
        both_gain = (scaled.gain(duals) / scaled.unit)[scaled.stores.columns].sum(axis=-1)[shares]
        return rows[(both_gain < 0) & (self._excess_mw[rows] <= EXACT_MW)]

    def _moving_columns(self, gain: Floats, reach: Floats) -> Bools:
        """The network's columns always move, or ramps could leave the core without a solution."""
        scaled = self.scaled
        is_held = self.start.wishes == np.where(gain > 0, self._high, self._low)
        is_held &= np.abs(gain) > reach * scaled.size_mw
        is_held[scaled.order_columns :] = False
        broken = np.flatnonzero((self._excess_mw > BROKEN_MW) & ~scaled.program.equalities)
        is_held[scaled.matrix[broken].indices] = False
        moves = ~is_held & (self._low < self._high)
        moves[: scaled.curve_count] = True
        moves[scaled.width :] = moves[scaled.stores.storage.level] = False
        return moves

    def _hold_gates(self, moves: Bools, gain: Floats, reach: Floats) -> None:
        """Behind a gate that is held open, columns are like any others. Behind a shut one, they wait at their best."""
        gates = self.scaled.gates
        wishes = self.start.wishes
        opening = wishes[gates.columns]
        is_far = gates.are_far(gain, opening, GATE_REACH * reach.clip(max=FARTHEST))
        moves[gates.columns] = (self._low < self._high)[gates.columns] & ~is_far
        is_shut = (opening == 0)[gates.owner]
        schedules = np.where(is_shut, gates.best_schedules(gain), wishes[gates.tied])
        wishes[gates.tied] = schedules.clip(max=self._high[gates.tied])
        moves[gates.tied] = moves[gates.columns][gates.owner] | (moves[gates.tied] & ~is_shut)

    def _rows(self, is_priced: Bools, moves: Bools) -> Ints:
        """Those with a dual, the equalities, and the tightest few of each family in which several columns move."""
        scaled = self.scaled
        excess_mw = self._excess_mw
        near = np.flatnonzero(~is_priced & (excess_mw > -ROOM_MW))
        pattern = scaled.matrix[near]
        pattern.data[:] = 1.0
        enough = np.where((self._low == self._high)[scaled.width + near], 1, 2)
        near = near[(pattern @ moves[: scaled.width] >= enough) | (excess_mw[near] > EXACT_MW)]
        family = np.where(scaled.program.lazy[near] < 0, -1 - near, scaled.program.lazy[near])
        ranked = np.lexsort((-excess_mw[near], family))
        place_in_family = np.arange(len(near)) - np.searchsorted(family[ranked], family[ranked])
        chosen = is_priced.copy()
        chosen[near[ranked][place_in_family < ROWS_PER_FAMILY]] = True
        chosen[scaled.stores.storage.level_rows] = False
        return np.flatnonzero(chosen)

    def _arrange(self, moves: Bools) -> None:
        gates = self.scaled.gates
        stores = self.scaled.stores
        is_gate = moves[gates.columns]
        tied = gates.tied[is_gate[gates.owner]]
        stored = stores.columns[moves[stores.columns]]
        is_plain = moves.copy()
        is_plain[tied] = is_plain[stored] = False
        plain = np.flatnonzero(is_plain)
        self.variables = np.concatenate([plain, tied, stored])
        self.gates = np.searchsorted(plain, gates.columns[is_gate])
        self.tied_start = np.cumsum(np.append(len(plain), np.bincount(gates.owner, minlength=len(is_gate))[is_gate]))
        self.schedules = stores.schedules(self.start.wishes, self.start.duals, moves, len(plain) + len(tied))

    def widened(self, wishes: Floats, duals: Floats, water_values: Floats) -> Iterate:
        """An iterate of the core as one of the whole program."""
        whole = Iterate(self.start.wishes.copy(), self.start.duals.copy())
        whole.wishes[self.variables] = wishes
        whole.duals[self.rows] = duals
        self.scaled.stores.complete(whole.wishes, whole.duals, water_values)
        return whole
