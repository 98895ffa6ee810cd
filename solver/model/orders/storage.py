"""Storage orders. That a store makes no loss at a price limit belongs to the price problem."""

import numpy as np
from scipy import sparse

from solver.backends.problem import entries
from solver.case import Bools, Case, Floats, Ints, StorageOrder
from solver.model.builder import Builder
from solver.model.grid import Grid
from solver.model.preserves import Preserves
from solver.rounding import tidy
from solver.tolerances import NOISE_MW, SAME_MW

LOPSIDED = 1000  # times the one limit of a store's power is the other


class Storage:
    """Its arrays go by store and period. Energy counts in MW for one period."""

    charge: Ints  # columns
    discharge: Ints
    level: Ints  # after each period
    level_rows: Ints
    sharing_rows: Ints  # -1 where the store can do only one of the two

    def __init__(self, case: Case, grid: Grid) -> None:
        orders = sorted(case.storage_orders, key=lambda order: (_content(order, case), order.id))
        shape = len(orders), case.periods
        self.grid = grid
        self.count = len(orders)
        self.ids = [order.id for order in orders]
        self.cell = np.array([grid.cells_of(order.zone) for order in orders], dtype=np.int64).reshape(shape)
        self.charge_mw = np.array([case.series(order.charge_mw) for order in orders]).reshape(shape)
        self.discharge_mw = np.array([case.series(order.discharge_mw) for order in orders]).reshape(shape)
        for limit_mw in (self.charge_mw, self.discharge_mw):
            limit_mw[limit_mw <= SAME_MW] = 0.0  # no result would show it, and it is divided by
        self.efficiency = np.array([order.efficiency for order in orders], dtype=float)[:, None]
        self.cost = np.array([order.cost for order in orders], dtype=float)[:, None]
        self.fullest = np.array([order.energy_mwh for order in orders], dtype=float)[:, None] / case.period_hours
        self.start = np.array([order.level_mwh for order in orders], dtype=float)[:, None] / case.period_hours

    def sees(self, cells: Bools) -> Bools:
        """By store: is one of these cells in its zone?"""
        return np.asarray(cells[self.cell].any(axis=1))

    def columns_of(self, stores: Bools) -> Ints:
        return np.concatenate([self.charge[stores], self.discharge[stores], self.level[stores]], axis=None)

    def rows_of(self, stores: Bools) -> Ints:
        rows = np.append(self.level_rows[stores], self.sharing_rows[stores])
        return rows[rows >= 0]

    def schedules_mw(self, x: Floats) -> Floats:
        """Bought and sold, rounded. Beside a far larger limit, the last digit would decide whether a period is full."""
        power_mw = tidy([x[self.charge], x[self.discharge]])
        limit_mw = np.array([self.charge_mw, self.discharge_mw])
        rest_mw = limit_mw * (1 - power_mw / limit_mw.clip(SAME_MW))[::-1]
        takes_the_rest = (LOPSIDED * limit_mw < limit_mw[::-1]) & (np.abs(rest_mw - power_mw) <= NOISE_MW)
        return np.where(takes_the_rest, rest_mw, power_mw)

    def earnings(self, prices: Floats, width: int) -> sparse.csr_matrix:
        """Row s times the program's columns is what store s earns at these prices, in EUR an hour."""
        margins = [-prices[self.cell], prices[self.cell] - self.cost]
        return entries(np.arange(self.count)[:, None], [self.charge, self.discharge], margins, (self.count, width))


def add_storage_orders(builder: Builder, storage: Storage) -> Preserves:
    """level = level before + efficiency x bought - sold, and the day ends at the level at which it began"""
    shape = storage.cell.shape
    storage.charge = builder.columns(0.0, storage.charge_mw).reshape(shape)
    storage.discharge = builder.columns(0.0, storage.discharge_mw, storage.cost).reshape(shape)
    builder.put(storage.cell, storage.charge, -1.0)
    builder.put(storage.cell, storage.discharge, 1.0)

    period = np.arange(shape[1])
    is_last = period == period[-1]
    highest = np.where(is_last, storage.start, storage.fullest)
    storage.level = builder.columns(storage.start * is_last, highest).reshape(shape)
    before = storage.start * (period == 0)
    storage.level_rows = builder.rows(before, before).reshape(shape)
    builder.put(storage.level_rows, storage.level, 1.0)
    builder.put(storage.level_rows[:, 1:], storage.level[:, :-1], -1.0)
    builder.put(storage.level_rows, storage.charge, -storage.efficiency)
    builder.put(storage.level_rows, storage.discharge, 1.0)
    return _preserved(storage)


def add_shared_periods(builder: Builder, storage: Storage) -> Preserves:
    """bought / charge + sold / discharge <= 1, times the larger of the two limits so that the row is in MW"""
    both = (storage.charge_mw > 0) & (storage.discharge_mw > 0)
    larger_mw = np.maximum(storage.charge_mw, storage.discharge_mw)[both]
    rows = builder.lazy_rows(np.full(len(larger_mw), -np.inf), larger_mw)
    builder.put(rows, storage.charge[both], larger_mw / storage.charge_mw[both])
    builder.put(rows, storage.discharge[both], larger_mw / storage.discharge_mw[both])
    storage.sharing_rows = np.full(both.shape, -1)
    storage.sharing_rows[both] = rows
    return _preserved(storage)


def _preserved(storage: Storage) -> Preserves:
    return Preserves(best_choices=True, own_prices=~storage.grid.zones_with(storage.cell), full_lines=True)


def _content(order: StorageOrder, case: Case) -> tuple:
    limits_mw = case.series(order.charge_mw).tolist(), case.series(order.discharge_mw).tolist()
    return order.zone, order.cost, order.efficiency, order.energy_mwh, order.level_mwh, limits_mw
