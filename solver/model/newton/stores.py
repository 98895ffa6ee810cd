"""Storage orders without their level rows.

Each answers prices with its best schedule, found exactly by dynamic programming over its *water value*: what one more
unit in store is worth, which is minus the dual of its level row. Between two periods in which the store is full or
empty, a *stretch*, that value stays the same.
"""

from typing import NamedTuple

import numpy as np

from solver.backends.compiled import compiled
from solver.case import Bools, Floats, Ints
from solver.model.newton.responses import Variables
from solver.model.orders.storage import Storage

SLACK = 1e-8  # of a level, in MW for one period: what rounding may miss


class Schedules(NamedTuple):
    """The stores of a core. Their moving columns stand together, by store and period."""

    start: Ints  # by store and period, and one more: the first of its columns among the core's variables
    inflow: Floats  # by moving column: what a unit of it adds to the level
    held_inflow: Floats  # by store and period, with the opening level in the first
    fullest: Floats  # by store
    closing: Floats
    water_values: Floats  # by store and period, from which to stray no farther than needed


class Stretches(NamedTuple):
    """Those in which several columns have a slope. These can move only against each other."""

    columns: Ints  # among the core's variables
    owner: Ints  # by column, as is the next
    factors: Floats  # slope x inflow
    pivots: Floats  # by stretch: the sum of slope x inflow^2
    first_period: Ints  # by stretch, counted through all stores
    alone: Ints  # the columns with a slope that have no partner, and so cannot move

    @classmethod
    def of(cls, stores: Schedules, water_values: Floats, slope: Floats) -> "Stretches":
        first = stores.start[0]
        columns = first + np.flatnonzero(slope[first:])
        begins = np.flatnonzero(np.diff(water_values, prepend=np.nan, axis=1) != 0)
        stretch = np.searchsorted(stores.start[begins], columns, "right") - 1
        is_alone = np.bincount(stretch)[stretch] == 1
        alone = columns[is_alone]
        columns = columns[~is_alone]
        used, owner = np.unique(stretch[~is_alone], return_inverse=True)
        inflow = stores.inflow[columns - first]
        factors = slope[columns] * inflow
        return cls(columns, owner, factors, np.bincount(owner, factors * inflow).astype(float), begins[used], alone)


class Stores:
    def __init__(self, storage: Storage) -> None:
        self.storage = storage
        self.columns = np.stack([storage.charge, storage.discharge], axis=-1)
        self._inflow = np.ones(self.columns.shape)
        self._inflow[..., 0] = storage.efficiency
        self._inflow[..., 1] = -1.0

    def schedules(self, values: Floats, duals: Floats, moves: Bools, first: int) -> Schedules:
        storage = self.storage
        moving = moves[self.columns]
        start = first + np.append(0, np.cumsum(moving.sum(axis=-1)))
        held_inflow = (self._inflow * values[self.columns] * ~moving).sum(axis=-1)
        held_inflow[:, :1] += storage.start
        levels = storage.fullest.ravel(), storage.start.ravel()
        return Schedules(start, self._inflow[moving], held_inflow, *levels, -duals[storage.level_rows])

    def complete(self, values: Floats, duals: Floats, water_values: Floats) -> None:
        """Fill in the levels, and the duals of their rows."""
        storage = self.storage
        levels = storage.start + np.cumsum((self._inflow * values[self.columns]).sum(axis=-1), axis=1)
        values[storage.level] = levels
        duals[storage.level_rows] = -water_values


@compiled
def find_water_values(stores: Schedules, variables: Variables, gain: Floats, water_values: Floats) -> None:
    """Also adds to each column's gain what it does to the store.

    The level after a period is a rising, piecewise linear function of the water value. It is kept as its two limits
    and its sorted kinks. Going forward, each period adds its columns and cuts the function off at empty and full.
    Going back, the water value changes only where it would pass such a cut.
    """
    start, inflow, held_inflow, fullest, closing, before = stores
    anchor, mobility, low, high = variables
    count, periods = held_inflow.shape
    kink = np.empty(12 * periods + 4)
    bend = np.empty(len(kink))
    empty_below = np.empty(periods)
    full_above = np.empty(periods)
    for store in range(count):
        left = 6 * periods
        right = left
        least = 0.0
        most = 0.0
        for period in range(periods):
            least += held_inflow[store, period]
            most += held_inflow[store, period]
            slot = store * periods + period
            for j in range(start[slot], start[slot + 1]):
                factor = inflow[j - start[0]]
                least += min(factor * low[j], factor * high[j])
                most += max(factor * low[j], factor * high[j])
                for bound, way in ((low[j], 1.0), (high[j], -1.0)):
                    here = ((bound - anchor[j]) / mobility[j] - gain[j]) / factor
                    place = right
                    while place > left and kink[place - 1] > here:
                        kink[place] = kink[place - 1]
                        bend[place] = bend[place - 1]
                        place -= 1
                    kink[place] = here
                    bend[place] = way * mobility[j] * factor * abs(factor)
                    right += 1

            floor = closing[store] if period == periods - 1 else 0.0
            empty_below[period] = -np.inf
            if least < floor - SLACK and left < right:
                slope = bend[left]
                while left + 1 < right and least + slope * (kink[left + 1] - kink[left]) < floor - SLACK:
                    least += slope * (kink[left + 1] - kink[left])
                    left += 1
                    slope += bend[left]
                if left + 1 < right:
                    kink[left] = min(kink[left] + (floor - least) / slope, kink[left + 1])
                bend[left] = slope
                empty_below[period] = kink[left]
            least = max(least, floor)

            ceiling = closing[store] if period == periods - 1 else fullest[store]
            full_above[period] = np.inf
            if most > ceiling + SLACK and left < right:
                slope = -bend[right - 1]
                while left + 1 < right and most - slope * (kink[right - 1] - kink[right - 2]) > ceiling + SLACK:
                    most -= slope * (kink[right - 1] - kink[right - 2])
                    right -= 1
                    slope -= bend[right - 1]
                if left + 1 < right:
                    kink[right - 1] = max(kink[right - 1] - (most - ceiling) / slope, kink[right - 2])
                bend[right - 1] = -slope
                full_above[period] = kink[right - 1]
            most = min(most, ceiling)

        water_value = before[store, periods - 1]
        for period in range(periods - 1, -1, -1):
            water_value = min(max(water_value, empty_below[period]), full_above[period])
            water_values[store, period] = water_value
            slot = store * periods + period
            for j in range(start[slot], start[slot + 1]):
                gain[j] += inflow[j - start[0]] * water_value
