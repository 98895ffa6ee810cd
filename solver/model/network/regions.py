"""Rule 6: flow-based regions."""

import numpy as np

from solver.case import Case, Floats, Ints, Region
from solver.model.grid import Grid
from solver.model.program import Box, Builder
from solver.record import constraint_order
from solver.tolerances import FINE_SPREAD, NO_SPREAD


class FlowRegion:
    """The regional positions of a period sum to 0, and PTDF x positions <= RAM for each constraint."""

    def __init__(self, region: Region, grid: Grid, hub: Ints, builder: Builder) -> None:
        self.id, self.intuitive = region.id, region.intuitive
        zones = sorted(region.zones)
        constraints = [region.constraints[k] for k in constraint_order(region)]
        self.nodes = np.array([grid.nodes_of(zone) for zone in zones], dtype=np.int64).reshape(-1, grid.periods)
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

        self.positions = builder.columns(np.full(self.nodes.size, -np.inf), np.inf).reshape(self.nodes.shape)
        builder.put(hub[self.nodes], self.positions, -1.0)
        self.sum_rows = builder.rows(np.zeros(grid.periods), 0.0)
        builder.put(self.sum_rows, self.positions, 1.0)

        def label(k: int, *_: float) -> str:
            row = constraints[k]
            return f"constraint {row.id} of {region.id} has a margin of {row.ram_mw:g} MW in period {row.period}"

        self.rows = builder.lazy_rows(np.full(len(constraints), -np.inf), self.ram_mw, label, self.period)
        builder.put(self.rows[:, None], self.positions.T[self.period], self.ptdf)
        if self.intuitive:
            self._add_exchanges(builder)

    def _add_exchanges(self, builder: Builder) -> None:
        """position = sent - received, and each constraint again without relief. All wait for `drop_relief`."""
        zones, periods = self.nodes.shape
        sender, receiver = np.nonzero(~np.eye(zones, dtype=bool))
        self.exchanges = builder.columns(np.zeros(len(sender) * periods), 0.0).reshape(len(sender), periods)
        free = np.full(self.nodes.size, np.inf)
        self.split_rows = builder.lazy_rows(-free, free).reshape(zones, periods)
        builder.put(self.split_rows, self.positions, 1.0)
        builder.put(self.split_rows[sender], self.exchanges, -1.0)
        builder.put(self.split_rows[receiver], self.exchanges, 1.0)
        free = np.full(len(self.rows), np.inf)
        self.strict_rows = builder.lazy_rows(-free, free)
        load = self.ptdf[:, sender] - self.ptdf[:, receiver]
        constraint, pair = np.nonzero(load > 0)
        builder.put(self.strict_rows[constraint], self.exchanges[pair, self.period[constraint]], load[constraint, pair])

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
        box.low[self.positions[:, periods]], box.high[self.positions[:, periods]] = -np.inf, np.inf

    def shadow_prices(self, duals: Floats) -> Floats:
        return np.asarray(-duals[self.rows] - (duals[self.strict_rows] if self.intuitive else 0.0)) * self.scale

    def reference_prices(self, duals: Floats) -> Floats:
        """By period, for the factors as the case gives them."""
        offsets = np.bincount(self.period, -duals[self.rows] * self.scale * self.offset, len(self.sum_rows))
        return np.asarray(duals[self.sum_rows] + offsets)


def flow_regions(case: Case, grid: Grid, hub: Ints, builder: Builder) -> list[FlowRegion]:
    return [FlowRegion(region, grid, hub, builder) for region in sorted(case.regions, key=lambda region: region.id)]
