"""Rule 3: complex orders. Their sub-orders are columns. The income condition belongs to the price problem."""

from functools import cached_property
from itertools import groupby

import numpy as np

from solver.case import Case, ComplexOrder, Floats, SubOrder, sign_of
from solver.model.grid import Grid
from solver.model.program import Box, Builder
from solver.model.states import OFF, ON, OPEN, States, twins_of
from solver.rounding import tidy
from solver.tolerances import LEAST_MW


class ComplexOrders:
    def __init__(self, case: Case, grid: Grid, builder: Builder) -> None:
        keyed = sorted(((_content(order, case), order.id, order) for order in case.complex_orders), key=lambda e: e[:2])
        orders = [order for _, _, order in keyed]
        self.count, self.periods = len(orders), case.periods
        self.ids = [order.id for order in orders]
        self.twin = twins_of([content if order.optional else None for content, _, order in keyed])
        self.zone = np.array([grid.index[order.zone] for order in orders], dtype=np.int64)
        self.sign = np.array([sign_of(order.side) for order in orders], dtype=np.int64)
        self.optional = np.array([order.optional for order in orders], dtype=bool)
        self.scalable = np.array([order.scalable for order in orders], dtype=bool)
        self.has_gradient = np.array([order.has_gradient for order in orders], dtype=bool)
        self.fixed_cost = np.array([order.fixed_term_eur / case.period_hours for order in orders], dtype=float)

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
        self.node = self.zone[self.owner] * grid.periods + self.period
        self.sub_sign = self.sign[self.owner]
        # What each accepted MWh must earn, before it counts towards the fixed term.
        variable_term = np.array([order.variable_term for order in orders], dtype=float)
        self.unit_cost = np.where(self.scalable[self.owner], self.price, variable_term[self.owner])
        self.columns = builder.columns(0.0, self.quantity_mw, self.sub_sign * self.price)
        builder.put(self.node, self.columns, self.sub_sign)

        self._add_switches(orders, builder)
        self._add_gradients(orders, case, builder)

    def _add_switches(self, orders: list[ComplexOrder], builder: Builder) -> None:
        """With u for 'active': power of a sub-order <= quantity x u, and power in a period >= min_power x u."""
        self.switch = np.full(self.count, -1)
        self.switch[self.scalable] = builder.columns(0.0, 1.0, self.fixed_cost[self.scalable])
        tied = np.flatnonzero(self.scalable[self.owner] & ~self.stop)
        rows = builder.lazy_rows(np.full(len(tied), -np.inf), np.zeros(len(tied)))
        builder.put(rows, self.columns[tied], 1.0)
        builder.put(rows, self.switch[self.owner[tied]], -self.quantity_mw[tied])
        self._tie_rows, self._tie_owner = rows, self.owner[tied]

        self.min_power_mw = np.zeros((self.count, self.periods))
        for number, order in enumerate(orders):
            for period, power_mw in order.min_power_mw.items():
                self.min_power_mw[number, period - 1] = power_mw
        owner, period_index = np.nonzero(self.min_power_mw)
        row_of = np.full((self.count, self.periods), -1)
        row_of[owner, period_index] = builder.lazy_rows(np.zeros(len(owner)), np.full(len(owner), np.inf))
        builder.put(row_of[owner, period_index], self.switch[owner], -self.min_power_mw[owner, period_index])
        self._put_power(builder, row_of, 1.0)

    def _add_gradients(self, orders: list[ComplexOrder], case: Case, builder: Builder) -> None:
        """-ramp_down <= power in a period - power in the one before <= ramp_up"""
        shape = self.count, self.periods
        up = np.array([case.series(order.ramp_up_mw) for order in orders]).reshape(shape)
        down = np.array([case.series(order.ramp_down_mw) for order in orders]).reshape(shape)
        limited = np.isfinite(up) | np.isfinite(down)
        limited[:, 0] = False
        owner, period = np.nonzero(limited)
        row_of = np.full(shape, -1)

        def label(n: int, bound: float, upper: bool) -> str:
            change = "rise" if upper else "fall"
            return f"order {self.ids[owner[n]]} may {change} by at most {abs(bound):g} MW into period {period[n] + 1}"

        row_of[limited] = builder.lazy_rows(-down[limited], up[limited], label)
        self._put_power(builder, row_of, 1.0)
        self._put_power(builder, np.roll(row_of, -1, axis=1), -1.0)
        # An inactive order's scheduled stops ignore its gradient, so those rows hold only once it is active.
        stops = np.zeros(shape, dtype=bool)
        stops[self.owner[self.stop], self.period[self.stop]] = True
        waived = limited & (stops | np.roll(stops, 1, axis=1))
        self._waived_rows, self._waived_owner = row_of[waived], np.nonzero(waived)[0]

    def _put_power(self, builder: Builder, row_of: np.ndarray, factor: float) -> None:
        rows = row_of[self.owner, self.period]
        builder.put(rows[rows >= 0], self.columns[rows >= 0], factor)

    def restrict(self, box: Box, states: States) -> None:
        box.high[self.columns[(states[self.owner] == OFF) & ~self.stop]] = 0.0
        switches, scalable_states = self.switch[self.scalable], states[self.scalable]
        box.low[switches], box.high[switches] = scalable_states == ON, scalable_states != OFF
        box.row_high[self._tie_rows[states[self._tie_owner] != OPEN]] = np.inf  # the bounds now say the same
        waived = self._waived_rows[states[self._waived_owner] != ON]
        box.row_low[waived], box.row_high[waived] = -np.inf, np.inf

    def fills_mw(self, x: Floats) -> dict[str, float]:
        """Of the sub-orders that have one."""
        fills_mw = x[self.columns][self._sub_step] * (self._sub_mw / self.quantity_mw[self._sub_step])
        return {name: mw for name, mw in zip(self._sub_ids, tidy(fills_mw).tolist(), strict=True) if mw}

    def total(self, values: np.ndarray) -> Floats:
        """Sum a value of the sub-orders by order."""
        return np.bincount(self.owner, values, self.count).astype(np.float64)

    def excess_income(self, prices: Floats, power_mw: Floats) -> Floats:
        """Income less what the condition asks for, in EUR an hour."""
        return self.total(self.sub_sign * (prices[self.node] - self.unit_cost) * power_mw) - self.fixed_cost

    def power_at(self, prices: Floats) -> Floats:
        """What each sub-order would take at some prices if its order were active, gradients aside."""
        wanted = self.quantity_mw * (self.sub_sign * (prices[self.node] - self.price) >= 0)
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
