"""The part of the program that is not settled. Columns far from the money are held, and slack rows left out."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from solver.backends.cholesky.terms import Lines
from solver.backends.compiled import compiled
from solver.backends.problem import FARTHEST
from solver.case import Bools, Floats, Ints
from solver.model.newton.scaled import Iterate, Scaled
from solver.tolerances import EXACT_MW

Places = NDArray[np.int32]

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
        self.start = Iterate(wishes, at.duals * is_priced, at.curve_points)

        gain = scaled.gain(self.start.duals)
        moves = self._moving_columns(gain, reach)
        self.is_held = ~moves & (low < high)
        self.is_held[width:] = self.is_held[scaled.stores.storage.level] = self.is_held[scaled.gates.columns] = False
        self.is_held[scaled.gates.tied] = False
        self._hold_gates(moves, gain, reach)
        self.rows = self._rows(is_priced, moves)
        moves[width + self.rows] = (low < high)[width + self.rows]
        self._arrange(moves)

        self._cut_out_matrix(np.append(scaled.columns_at(wishes), wishes[width:]))
        self.gain = self.transposed @ self.start.duals[self.rows] - scaled.cost[self.variables]
        self.low = low[self.variables]
        self.high = high[self.variables]
        self.size_mw = scaled.size_mw[self.variables]
        self.is_gate = np.zeros(len(self.variables), dtype=bool)
        self.is_gate[self.gates] = True
        self.is_wide = scaled.is_wide[self.variables] | self.is_gate

    def _needless_rows(self, duals: Floats) -> Ints:
        """A store need not be told to share a period in which buying and selling at once would lose."""
        scaled = self.scaled
        storage = scaled.stores.storage
        shares = storage.sharing_rows >= 0
        rows = storage.sharing_rows[shares]
        duals = duals.copy()
        duals[rows] = 0.0
        gain = scaled.gain(duals)
        charge = storage.charge[shares]
        discharge = storage.discharge[shares]
        both_gain = gain[charge] / scaled.unit[charge] + gain[discharge] / scaled.unit[discharge]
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

    def _cut_out_matrix(self, values: Floats) -> None:
        """Its products are fastest as plain lists of entries, in which neighbours add to different sums."""
        place = np.full(len(values), -1, dtype=np.int32)
        place[self.variables] = np.arange(len(self.variables))
        self.base_activity, row, column, value = _split(self.scaled.by_row, self.rows, place, values)
        self.transposed = sparse.coo_matrix((value, (column, row)), shape=(len(self.variables), len(self.rows)))
        by_column = self.transposed.tocsr()
        self.by_column = Lines.of(by_column)
        self.matrix = by_column.tocoo(copy=False).T

    def widened(self, wishes: Floats, duals: Floats, water_values: Floats, curve_points: Ints) -> Iterate:
        """An iterate of the core as one of the whole program."""
        whole = Iterate(self.start.wishes.copy(), self.start.duals.copy(), curve_points)
        whole.wishes[self.variables] = wishes
        whole.duals[self.rows] = duals
        self.scaled.stores.complete(whole.wishes, whole.duals, water_values)
        return whole


@compiled
def _split(by_row: Lines, rows: Ints, place: Places, values: Floats) -> tuple[Floats, Places, Places, Floats]:
    """What the variables without a place add to some rows, and the others' entries: their rows, places and values."""
    start, variable, factor = by_row
    most = 0
    for row in rows:
        most += start[row + 1] - start[row]
    held = np.zeros(len(rows))
    entry_row = np.empty(most, dtype=np.int32)
    entry_place = np.empty(most, dtype=np.int32)
    entry_value = np.empty(most)
    count = 0
    for number in range(len(rows)):
        total = 0.0
        for entry in range(start[rows[number]], start[rows[number] + 1]):
            moves = place[variable[entry]] >= 0
            total += factor[entry] * values[variable[entry]] * (not moves)
            entry_row[count] = number
            entry_place[count] = place[variable[entry]]
            entry_value[count] = factor[entry]
            count += moves
        held[number] = total
    return held, entry_row[:count], entry_place[:count], entry_value[:count]
