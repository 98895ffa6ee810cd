"""Rule 6: flow-based regions."""

import numpy as np

from solver.case import Floats, Ints, Region
from solver.model.builder import Builder
from solver.model.grid import Grid
from solver.model.network.lines import Network
from solver.model.preserves import Preserves
from solver.model.program import Box
from solver.record import constraint_order
from solver.tolerances import FINE_SPREAD, NO_SPREAD


class FlowRegion:
    positions: Ints  # columns, by zone and period
    sum_rows: Ints  # by period
    rows: Ints  # by constraint
    # In intuitive mode only:
    exchanges: Ints  # columns, by pair of zones and period
    split_rows: Ints  # by zone and period
    strict_rows: Ints  # by constraint

    def __init__(self, region: Region, grid: Grid) -> None:
        self.written = region
        self.id = region.id
        self.intuitive = region.intuitive
        zones = sorted(region.zones)
        constraints = [region.constraints[k] for k in constraint_order(region)]
        self.constraints = constraints
        self.cells = np.array([grid.cells_of(zone) for zone in zones], dtype=np.int64).reshape(-1, grid.periods)
        self.period = np.array([row.period - 1 for row in constraints], dtype=np.int64)
        ram_mw = np.array([row.ram_mw for row in constraints], dtype=float)
        factors = [row.ptdf.get(zone, 0.0) for row in constraints for zone in zones]
        ptdf = np.array(factors, dtype=float).reshape(len(constraints), len(zones))
        spread = np.ptp(ptdf, axis=1)
        is_fine = spread < FINE_SPREAD
        # Positions sum to 0, so only differences between factors count. Fine ones are magnified, with the margin.
        self.offset = np.where(is_fine, ptdf.min(axis=1), 0.0)
        self.scale = np.where(is_fine & (spread > NO_SPREAD), np.ldexp(1.0, -np.frexp(spread.clip(NO_SPREAD))[1]), 1.0)
        self.ptdf = (ptdf - self.offset[:, None]) * (self.scale * (spread > NO_SPREAD))[:, None]
        self.ram_mw = ram_mw * self.scale

    def drop_relief(self, box: Box, constraints: Ints) -> None:
        """From now on an exchange from i to j loads these constraints by max(PTDF_i - PTDF_j, 0)."""
        periods = self.period[constraints]
        box.high[self.exchanges[:, periods]] = np.inf
        box.row_low[self.split_rows[:, periods]] = box.row_high[self.split_rows[:, periods]] = 0.0
        # A negative margin leaves no room for such a load, and must still be met.
        ram_mw = self.ram_mw[constraints]
        box.row_high[self.strict_rows[constraints]] = ram_mw.clip(0)
        box.row_high[self.rows[constraints]] = np.where(ram_mw < 0, ram_mw, np.inf)
        # Positions were held back at prices that no longer apply.
        box.low[self.positions[:, periods]] = -np.inf
        box.high[self.positions[:, periods]] = np.inf

    def shadow_prices(self, duals: Floats) -> Floats:
        return np.asarray(-duals[self.rows] - (duals[self.strict_rows] if self.intuitive else 0.0)) * self.scale

    def reference_prices(self, duals: Floats) -> Floats:
        """By period, for the factors as the case gives them."""
        offsets = np.bincount(self.period, -duals[self.rows] * self.scale * self.offset, len(self.sum_rows))
        return np.asarray(duals[self.sum_rows] + offsets)


def add_flow_based_domain(builder: Builder, region: FlowRegion, network: Network) -> Preserves:
    """The regional positions of a period sum to 0, and PTDF x positions <= RAM for each constraint."""
    region.positions = builder.columns(np.full(region.cells.size, -np.inf), np.inf).reshape(region.cells.shape)
    builder.put(network.terminal[region.cells], region.positions, -1.0)
    region.sum_rows = builder.rows(np.zeros(network.grid.periods), 0.0)
    builder.put(region.sum_rows, region.positions, 1.0)

    def label(k: int, *_: float) -> str:
        row = region.constraints[k]
        return f"constraint {row.id} of {region.id} has a margin of {row.ram_mw:g} MW in period {row.period}"

    region.rows = builder.lazy_rows(np.full(len(region.period), -np.inf), region.ram_mw, label, region.period)
    builder.put(region.rows[:, None], region.positions.T[region.period], region.ptdf)
    return Preserves(best_choices=True, separate_periods=True, own_prices=True, full_lines=True)


def add_intuitive_exchanges(builder: Builder, region: FlowRegion) -> Preserves:
    """position = sent - received, and each constraint again without relief. All wait for `drop_relief`."""
    if region.intuitive:
        zones, periods = region.cells.shape
        sender, receiver = np.nonzero(~np.eye(zones, dtype=bool))
        region.exchanges = builder.columns(np.zeros(len(sender) * periods), 0.0).reshape(len(sender), periods)
        region.split_rows = builder.open_rows(region.cells.size).reshape(zones, periods)
        builder.put(region.split_rows, region.positions, 1.0)
        builder.put(region.split_rows[sender], region.exchanges, -1.0)
        builder.put(region.split_rows[receiver], region.exchanges, 1.0)
        region.strict_rows = builder.open_rows(len(region.rows))
        load = region.ptdf[:, sender] - region.ptdf[:, receiver]
        row, pair = np.nonzero(load > 0)
        builder.put(region.strict_rows[row], region.exchanges[pair, region.period[row]], load[row, pair])
    return Preserves(separate_periods=True, own_prices=True, full_lines=True)
