"""Storage orders without their level rows.

Each answers prices with its best schedule, found exactly by dynamic programming over its *water value*: what one more
unit in store is worth, which is minus the dual of its level row. Between two periods in which the store is full or
empty, a *stretch*, that value stays the same.
"""

from typing import NamedTuple

import numpy as np

from solver.backends.cholesky.terms import Indices
from solver.backends.compiled import compiled
from solver.case import Bools, Floats, Ints
from solver.model.newton.responses import Variables
from solver.model.orders.storage import Storage

SLACK = 1e-8  # of a level, in MW for one period: what rounding may miss


class Schedules(NamedTuple):
    """The stores of a core. Their moving columns stand together, by store and period."""

    first: int  # of their columns among the core's variables
    start: Indices  # by store and period, and one more: the first of its moving columns
    slot: Indices  # by moving column: its period, counted through all stores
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
        most = len(stores.slot) + 1
        columns, owner, first_period, alone = np.empty((4, most), dtype=np.int64)
        found = cls(columns, owner, np.empty(most), np.empty(most), first_period, alone)
        shared, count, single = _find_stretches(stores, water_values, slope, found)
        by_column = columns[:shared], owner[:shared], found.factors[:shared]
        return cls(*by_column, found.pivots[:count], first_period[:count], alone[:single])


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
        slot = np.flatnonzero(moving) // 2
        start = np.append(0, np.cumsum(np.bincount(slot, minlength=storage.level.size)))
        held_inflow = self._net_inflow(values[self.columns] * ~moving)
        held_inflow[:, :1] += storage.start
        places = start.astype(np.uint32), slot.astype(np.uint32)
        levels = storage.fullest.ravel(), storage.start.ravel()
        return Schedules(first, *places, self._inflow[moving], held_inflow, *levels, -duals[storage.level_rows])

    def _net_inflow(self, values: Floats) -> Floats:
        return self._inflow[..., 0] * values[..., 0] - values[..., 1]

    def complete(self, values: Floats, duals: Floats, water_values: Floats) -> None:
        """Fill in the levels, and the duals of their rows."""
        storage = self.storage
        levels = storage.start + np.cumsum(self._net_inflow(values[self.columns]), axis=1)
        values[storage.level] = levels
        duals[storage.level_rows] = -water_values


@compiled
def find_water_values(stores: Schedules, variables: Variables, gain: Floats, water_values: Floats) -> None:
    """The variables are the stores' alone. Also adds to the gain of each what it does to its store.

    The level after a period is a rising, piecewise linear function of the water value. It is kept as its two limits
    and its sorted kinks. Going forward, each period adds its columns and cuts the function off at empty and full.
    Going back, the water value changes only where it would pass such a cut.
    """
    _, start, slot, inflow, held_inflow, fullest, closing, before = stores
    anchor, mobility, low, high = variables
    wakes = np.empty(len(inflow))  # the water value at which a column begins to raise the level
    tires = np.empty(len(inflow))  # and that at which it can do no more
    for j in range(len(inflow)):
        at_low = ((low[j] - anchor[j]) / mobility[j] - gain[j]) / inflow[j]
        at_high = ((high[j] - anchor[j]) / mobility[j] - gain[j]) / inflow[j]
        wakes[j] = min(at_low, at_high)
        tires[j] = max(at_low, at_high)

    count, periods = held_inflow.shape
    one = np.uint64(1)  # all places stay unsigned
    two = np.uint64(2)
    kink = np.empty(4 * periods + 1)
    bend = np.empty(len(kink))
    empty_below = np.empty(periods)
    full_above = np.empty(periods)
    for store in range(count):
        left = one
        right = one
        least = 0.0
        most = 0.0
        for period in range(periods):
            least += held_inflow[store, period]
            most += held_inflow[store, period]
            kink[left - one] = -np.inf
            for j in range(start[store * periods + period], start[store * periods + period + 1]):
                least += min(inflow[j] * low[j], inflow[j] * high[j])
                most += max(inflow[j] * low[j], inflow[j] * high[j])
                slope = mobility[j] * inflow[j] * inflow[j]
                place = right - one
                here = tires[j]
                while kink[place] > here:
                    kink[place + two] = kink[place]
                    bend[place + two] = bend[place]
                    place -= one
                kink[place + two] = here
                bend[place + two] = -slope
                here = wakes[j]
                while kink[place] > here:
                    kink[place + one] = kink[place]
                    bend[place + one] = bend[place]
                    place -= one
                kink[place + one] = here
                bend[place + one] = slope
                right += two

            floor = closing[store] if period == periods - 1 else 0.0
            empty_below[period] = -np.inf
            if least < floor - SLACK and left < right:
                slope = bend[left]
                while left + one < right and least + slope * (kink[left + one] - kink[left]) < floor - SLACK:
                    least += slope * (kink[left + one] - kink[left])
                    left += one
                    slope += bend[left]
                if left + one < right:
                    kink[left] = min(kink[left] + (floor - least) / slope, kink[left + one])
                bend[left] = slope
                empty_below[period] = kink[left]
            least = max(least, floor)

            ceiling = closing[store] if period == periods - 1 else fullest[store]
            full_above[period] = np.inf
            if most > ceiling + SLACK and left < right:
                slope = -bend[right - one]
                while left + one < right and most - slope * (kink[right - one] - kink[right - two]) > ceiling + SLACK:
                    most -= slope * (kink[right - one] - kink[right - two])
                    right -= one
                    slope -= bend[right - one]
                if left + one < right:
                    kink[right - one] = max(kink[right - one] - (most - ceiling) / slope, kink[right - two])
                bend[right - one] = -slope
                full_above[period] = kink[right - one]
            most = min(most, ceiling)

        water_value = before[store, periods - 1]
        for period in range(periods - 1, -1, -1):
            water_value = min(max(water_value, empty_below[period]), full_above[period])
            water_values[store, period] = water_value

    for j in range(len(inflow)):
        gain[j] += inflow[j] * water_values.flat[slot[j]]


@compiled
def _find_stretches(stores: Schedules, water_values: Floats, slope: Floats, found: Stretches) -> tuple[int, int, int]:
    """Fills in `found`. Returns the numbers of columns in stretches, of those stretches, and of columns alone."""
    first, _, slot, inflow, _, _, _, _ = stores
    columns, owner, factors, pivots, first_period, alone = found
    count, periods = water_values.shape
    begins = np.zeros(count * periods, dtype=np.uint32)  # by slot: where its stretch does
    for store in range(count):
        begin = store * periods
        begins[begin] = begin
        for period in range(1, periods):
            if water_values[store, period] != water_values[store, period - 1]:
                begin = store * periods + period
            begins[store * periods + period] = begin
    sloped = np.zeros(len(inflow) + 1, dtype=np.uint32)
    total = 0
    for j in range(len(inflow)):
        sloped[total] = j
        total += slope[first + j] != 0

    shared = 0
    stretches = 0
    for number in range(total):
        j = sloped[number]
        begin = begins[slot[j]]
        if stretches == 0 or first_period[stretches - 1] != begin:
            if number + 1 == total or begins[slot[sloped[number + 1]]] != begin:
                alone[number - shared] = first + j
                continue
            first_period[stretches] = begin
            pivots[stretches] = 0.0
            stretches += 1
        columns[shared] = first + j
        owner[shared] = stretches - 1
        factors[shared] = slope[first + j] * inflow[j]
        pivots[stretches - 1] += factors[shared] * inflow[j]
        shared += 1
    return shared, stretches, total - shared
