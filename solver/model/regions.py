"""Rule 6: flow-based regions."""

import numpy as np

from solver.case import Case, Ints, Region
from solver.model.grid import Grid
from solver.model.program import Builder


def constraint_order(region: Region) -> list[int]:
    """The region's constraints in an order that does not depend on the file's."""
    short = [(row.period, row.id, row.ram_mw) for row in region.constraints]
    if len(set(short)) == len(short):
        return sorted(range(len(short)), key=short.__getitem__)
    return sorted(range(len(short)), key=lambda k: (short[k], sorted(region.constraints[k].ptdf.items())))


class FlowRegion:
    """The regional positions of a period sum to 0, and PTDF x positions <= RAM for each constraint."""

    def __init__(self, region: Region, grid: Grid, hub: Ints, builder: Builder) -> None:
        self.id, self.intuitive = region.id, region.intuitive
        zones = sorted(region.zones)
        constraints = [region.constraints[k] for k in constraint_order(region)]
        self.nodes = np.array([grid.nodes_of(zone) for zone in zones], dtype=np.int64).reshape(-1, grid.periods)
        self.period = np.array([row.period - 1 for row in constraints], dtype=np.int64)
        self.ram_mw = np.array([row.ram_mw for row in constraints], dtype=float)
        factors = [row.ptdf.get(zone, 0.0) for row in constraints for zone in zones]
        self.ptdf = np.array(factors, dtype=float).reshape(len(constraints), len(zones))

        self.positions = builder.columns(np.full(self.nodes.size, -np.inf), np.inf).reshape(self.nodes.shape)
        builder.put(hub[self.nodes], self.positions, -1.0)
        self.sum_rows = builder.rows(np.zeros(grid.periods), 0.0)
        builder.put(self.sum_rows, self.positions, 1.0)

        def label(k: int, bound: float, _: bool) -> str:
            row = constraints[k]
            return f"constraint {row.id} of {region.id} has a margin of {bound:g} MW in period {row.period}"

        self.rows = builder.lazy_rows(np.full(len(constraints), -np.inf), self.ram_mw, label, self.period)
        builder.put(self.rows[:, None], self.positions.T[self.period], self.ptdf)


def flow_regions(case: Case, grid: Grid, hub: Ints, builder: Builder) -> list[FlowRegion]:
    return [FlowRegion(region, grid, hub, builder) for region in sorted(case.regions, key=lambda region: region.id)]
