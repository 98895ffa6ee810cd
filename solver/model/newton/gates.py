"""Scalable orders without their rows.

An activation is a *gate*: the order's sub-orders run as they would if it were active, times the activation. The
minimum power is then a lower bound on the best-priced sub-orders, and the rows' duals follow from the prices.
"""

import numpy as np

from solver.backends.compiled import compiled
from solver.case import Bools, Floats, Ints
from solver.model.newton.responses import Response, Variables
from solver.model.orders.complex_orders import ComplexOrders
from solver.tolerances import NOISE_MW


class Gates:
    def __init__(self, orders: ComplexOrders) -> None:
        """An order keeps its rows if it has scheduled stops, or cannot reach its minimum."""
        slot = orders.owner * orders.periods + orders.period
        forced_mw = np.bincount(slot, orders.forced_mw, orders.min_power_mw.size).reshape(orders.min_power_mw.shape)
        is_gate = orders.scalable & (orders.total(orders.stop) == 0)
        is_gate &= (forced_mw >= orders.min_power_mw - NOISE_MW).all(axis=1)
        tied = np.flatnonzero(is_gate[orders.owner])
        self.columns = orders.activation[is_gate]
        self.tied = orders.columns[tied]
        self.owner = (np.cumsum(is_gate) - 1)[orders.owner[tied]]
        self.least_mw = orders.forced_mw[tied]
        self.most_mw = orders.quantity_mw[tied]
        self._ties = orders.tie_rows[tied]
        self._floors = orders.minimum_rows[orders.owner[tied], orders.period[tied]]
        self.rows = np.union1d(self._ties, self._floors[self._floors >= 0])

    def add_duals(self, duals: Floats, reduced: Floats) -> None:
        """The reduced costs are those without these rows."""
        losses = reduced[self.tied]
        forced = self.least_mw > 0
        np.maximum.at(duals, self._floors[forced], losses[forced])
        duals[self._ties] = (losses - np.where(self._floors >= 0, duals[self._floors], 0.0)).clip(max=0)

    def best_schedules(self, gain: Floats) -> Floats:
        return np.where(gain[self.tied] > 0, self.most_mw, self.least_mw)

    def are_far(self, gain: Floats, opening: Floats, reach: Floats) -> Bools:
        """Would each stay open or shut, though all prices moved against it by `reach` EUR/MWh?"""
        against = np.where(opening > 0, -1.0, 1.0)
        earned = gain[self.tied] + against[self.owner] * reach[self.tied]
        earned *= np.where(earned > 0, self.most_mw, self.least_mw)
        surplus = gain[self.columns] + np.bincount(self.owner, earned, len(self.columns))
        return np.asarray(opening == np.where(surplus > 0, 1.0, 0.0))


@compiled
def pass_gates(gates: Ints, tied_start: Ints, variables: Variables, gain: Floats, response: Response) -> None:
    """A gate gains what its columns would, and they run as far as it opens."""
    anchor, mobility, _, _ = variables
    wish, value, slope, _, _ = response
    for number in range(len(gates)):
        gate = gates[number]
        total = gain[gate]
        for j in range(tied_start[number], tied_start[number + 1]):
            move = wish[j] - anchor[j]
            total += gain[j] * wish[j] - move * move / (2 * mobility[j])
        gain[gate] = total
        free = anchor[gate] + mobility[gate] * total
        opening = min(max(free, 0.0), 1.0)
        wish[gate] = opening
        value[gate] = opening
        slope[gate] = mobility[gate] if opening == free else 0.0
        for j in range(tied_start[number], tied_start[number + 1]):
            value[j] *= opening
            slope[j] *= opening
