"""Rule 3: complex orders. Their sub-orders are columns. The income condition belongs to the price problem."""

from functools import cached_property
from itertools import groupby

import numpy as np

from solver.case import Case, ComplexOrder, Floats, Ints, SubOrder, sign_of
from solver.model.builder import Builder
from solver.model.grid import Grid
from solver.model.preserves import EVERYTHING, Preserves
from solver.model.program import Box
from solver.model.states import OFF, ON, OPEN, States, twins_of
from solver.rounding import tidy
from solver.tolerances import LEAST_MW


class ComplexOrders:
    columns: Ints  # the sub-orders' power
    activation: Ints  # by order: the column that says whether a scalable one is active, or -1
    tie_rows: Ints  # by column: the row that ties it to that activation, or -1
    minimum_rows: Ints  # by order and period, or -1
    gradient_rows: Ints  # likewise

    def __init__(self, case: Case, grid: Grid) -> None:
        keyed = sorted(((_content(order, case), order.id, order) for order in case.complex_orders), key=lambda e: e[:2])
        orders = [order for _, _, order in keyed]
        self.count = len(orders)
        self.periods = case.periods
        self.ids = [order.id for order in orders]
        self.twin = twins_of([content if order.optional else None for content, _, order in keyed])
        self.zone = np.array([grid.index[order.zone] for order in orders], dtype=np.int64)
        self.sign = np.array([sign_of(order.side) for order in orders], dtype=np.int64)
        self.optional = np.array([order.optional for order in orders], dtype=bool)
        self.scalable = np.array([order.scalable for order in orders], dtype=bool)
        self.has_gradient = np.array([order.has_gradient for order in orders], dtype=bool)
        self.fixed_cost = np.array([order.fixed_term_eur / case.period_hours for order in orders], dtype=float)
        shape = self.count, self.periods
        self.ramp_up_mw = np.array([case.series(order.ramp_up_mw) for order in orders]).reshape(shape)
        self.ramp_down_mw = np.array([case.series(order.ramp_down_mw) for order in orders]).reshape(shape)
        self.min_power_mw = np.zeros(shape)
        for number, order in enumerate(orders):
            for period, power_mw in order.min_power_mw.items():
                self.min_power_mw[number, period - 1] = power_mw

        subs = [(owner, sub) for owner, order in enumerate(orders) for sub in sorted(order.orders, key=_sub_key)]
        # Sub-orders that differ only in size are filled pro rata, so they share a column.
        steps = [list(equal) for _, equal in groupby(subs, lambda entry: (entry[0], _sub_key(entry[1])[:3]))]
        self._sub_ids = [sub.id for _, sub in subs]
        self._sub_mw = np.array([sub.quantity_mw for _, sub in subs], dtype=float).clip(LEAST_MW)
        self._sub_step = np.repeat(np.arange(len(steps)), [len(equal) for equal in steps])
        subs = [equal[0] for equal in steps]
        self.owner = np.array([owner for owner, _ in subs], dtype=np.int64)  # by column, as are the next
        self.period = np.array([sub.period - 1 for _, sub in subs], dtype=np.int64)
        self.quantity_mw = np.bincount(self._sub_step, self._sub_mw, len(steps)).astype(np.float64)
        self.price = np.array([sub.price for _, sub in subs], dtype=float)
        self.stop = np.array([sub.scheduled_stop for _, sub in subs], dtype=bool)
        self.cell = self.zone[self.owner] * grid.periods + self.period
        self.sub_sign = self.sign[self.owner]
        # What each accepted MWh must earn, before it counts towards the fixed term.
        variable_term = np.array([order.variable_term for order in orders], dtype=float)
        self.unit_cost = np.where(self.scalable[self.owner], self.price, variable_term[self.owner])
        # An inactive order's scheduled stops ignore its gradient, so the rows beside them wait until it is active.
        stops = np.zeros(shape, dtype=bool)
        stops[self.owner[self.stop], self.period[self.stop]] = True
        self._beside_stop = stops | np.roll(stops, 1, axis=1)

    def restrict(self, box: Box, states: States) -> None:
        sub_states = states[self.owner]
        box.high[self.columns[(sub_states == OFF) & ~self.stop]] = 0.0
        box.low[self.activation[self.scalable]] = states[self.scalable] == ON
        box.high[self.activation[self.scalable]] = states[self.scalable] != OFF
        box.row_high[self.tie_rows[(self.tie_rows >= 0) & (sub_states != OPEN)]] = np.inf  # the bounds now say the same
        waived = self.gradient_rows[(self.gradient_rows >= 0) & self._beside_stop & (states != ON)[:, None]]
        box.row_low[waived] = -np.inf
        box.row_high[waived] = np.inf

    def fills_mw(self, x: Floats) -> dict[str, float]:
        """Of the sub-orders that have one."""
        fills_mw = x[self.columns][self._sub_step] * (self._sub_mw / self.quantity_mw[self._sub_step])
        return {name: mw for name, mw in zip(self._sub_ids, tidy(fills_mw).tolist(), strict=True) if mw}

    def total(self, values: np.ndarray) -> Floats:
        """Sum a value of the sub-orders by order."""
        return np.bincount(self.owner, values, self.count).astype(np.float64)

    def excess_income(self, prices: Floats, power_mw: Floats) -> Floats:
        """Income less what the condition asks for, in EUR an hour."""
        return self.total(self.sub_sign * (prices[self.cell] - self.unit_cost) * power_mw) - self.fixed_cost

    def power_at(self, prices: Floats) -> Floats:
        """What each sub-order would take at some prices if its order were active, gradients aside."""
        wanted = self.quantity_mw * (self.sub_sign * (prices[self.cell] - self.price) >= 0)
        return np.maximum(wanted, self.forced_mw)

    @cached_property
    def forced_mw(self) -> Floats:
        """The part of each sub-order that the minimum power takes, the best-priced first."""
        total_mw = np.cumsum(self.quantity_mw) - self.quantity_mw
        slot = self.owner * self.periods + self.period
        before_mw = total_mw - total_mw[np.searchsorted(slot, slot)]
        after_mw = np.bincount(slot, self.quantity_mw, self.count * self.periods)[slot] - before_mw - self.quantity_mw
        ahead_mw = np.where(self.sub_sign > 0, before_mw, after_mw)
        return np.clip(self.min_power_mw[self.owner, self.period] - ahead_mw, 0.0, self.quantity_mw)


def add_sub_orders(builder: Builder, orders: ComplexOrders) -> Preserves:
    orders.columns = builder.columns(0.0, orders.quantity_mw, orders.sub_sign * orders.price)
    builder.put(orders.cell, orders.columns, orders.sub_sign)
    return EVERYTHING._replace(clipped_optimum=not (orders.optional | orders.has_gradient).any())


def add_activations(builder: Builder, orders: ComplexOrders) -> Preserves:
    """A scalable order pays its fixed term for an activation u, and power of a sub-order <= quantity x u."""
    orders.activation = np.full(orders.count, -1)
    orders.activation[orders.scalable] = builder.columns(0.0, 1.0, orders.fixed_cost[orders.scalable])
    tied = np.flatnonzero(orders.scalable[orders.owner] & ~orders.stop)
    orders.tie_rows = np.full(len(orders.owner), -1)
    orders.tie_rows[tied] = builder.lazy_rows(np.full(len(tied), -np.inf), np.zeros(len(tied)))
    builder.put(orders.tie_rows[tied], orders.columns[tied], 1.0)
    builder.put(orders.tie_rows[tied], orders.activation[orders.owner[tied]], -orders.quantity_mw[tied])
    return EVERYTHING._replace(clipped_optimum=False)


def add_minimum_power(builder: Builder, orders: ComplexOrders) -> Preserves:
    """power in a period >= min_power x u"""
    owner, period = np.nonzero(orders.min_power_mw)
    rows = np.full(orders.min_power_mw.shape, -1)
    rows[owner, period] = builder.lazy_rows(np.zeros(len(owner)), np.full(len(owner), np.inf))
    builder.put(rows[owner, period], orders.activation[owner], -orders.min_power_mw[owner, period])
    _put_power(builder, orders, rows, 1.0)
    orders.minimum_rows = rows
    return EVERYTHING._replace(clipped_optimum=False)


def add_load_gradients(builder: Builder, orders: ComplexOrders) -> Preserves:
    """-ramp_down <= power in a period - power in the one before <= ramp_up"""
    limited = np.isfinite(orders.ramp_up_mw) | np.isfinite(orders.ramp_down_mw)
    limited[:, 0] = False
    owner, period = np.nonzero(limited)

    def label(n: int, bound: float, upper: bool) -> str:
        change = "rise" if upper else "fall"
        return f"order {orders.ids[owner[n]]} may {change} by at most {abs(bound):g} MW into period {period[n] + 1}"

    orders.gradient_rows = np.full(limited.shape, -1)
    orders.gradient_rows[limited] = builder.lazy_rows(-orders.ramp_down_mw[limited], orders.ramp_up_mw[limited], label)
    _put_power(builder, orders, orders.gradient_rows, 1.0)
    _put_power(builder, orders, np.roll(orders.gradient_rows, -1, axis=1), -1.0)
    return EVERYTHING._replace(clipped_optimum=False)


def _put_power(builder: Builder, orders: ComplexOrders, rows: Ints, factor: float) -> None:
    """`rows` goes by order and period."""
    own = rows[orders.owner, orders.period]
    builder.put(own[own >= 0], orders.columns[own >= 0], factor)


def _sub_key(sub: SubOrder) -> tuple[int, float, bool, float, str]:
    return sub.period, sub.price, sub.scheduled_stop, sub.quantity_mw, sub.id


def _content(order: ComplexOrder, case: Case) -> tuple:
    return (
        order.zone,
        order.side,
        order.scalable,
        order.variable_term,
        order.fixed_term_eur,
        tuple(sorted(_sub_key(sub)[:4] for sub in order.orders)),
        tuple(sorted(order.min_power_mw.items())),
        tuple(case.series(order.ramp_up_mw).tolist()),
        tuple(case.series(order.ramp_down_mw).tolist()),
    )
