"""Long-term rights: a region's domain is the convex hull of its flow-based domain and the domain of its rights.

With s for the share of the rights' domain, which is 1 less the flow-based share, and a flow f on each right:

    regional position = x + sent - received        PTDF x + s RAM <= RAM        0 <= f <= s capacity

The region's `positions` are x.
"""

import numpy as np

from solver.case import Case, Floats, Ints
from solver.model.builder import Builder
from solver.model.network.lines import Network
from solver.model.network.regions import FlowRegion
from solver.model.preserves import Preserves


class Rights:
    """Those of one region. Its arrays go by right and period."""

    share: Ints  # columns, by period: s x `unit_mw`
    flows: Ints  # columns
    rows: Ints

    def __init__(self, case: Case, region: FlowRegion) -> None:
        self.region = region
        self.rights = sorted(
            region.written.long_term_rights, key=lambda right: (right.from_zone, right.to_zone, right.id)
        )
        self.capacity_mw = np.array([case.series(right.capacity_mw) for right in self.rights])
        # A share counts in MW of about the domains' size, so that the tolerances of power and prices suit it.
        usual_ram_mw = np.median([abs(row.ram_mw) for row in region.constraints] or 0.0)
        self.unit_mw = float(np.ldexp(1.0, np.frexp(max(self.capacity_mw.max(), usual_ram_mw, 1.0))[1]))

    def flow_based_shares(self, x: Floats) -> Floats:
        return np.asarray((1 - x[self.share] / self.unit_mw).clip(0, 1))


def add_long_term_rights(builder: Builder, rights: Rights, network: Network) -> Preserves:
    region = rights.region
    grid = network.grid
    shape = rights.capacity_mw.shape

    def label(n: int, *_: float) -> str:
        number, t = divmod(n, grid.periods)
        right = rights.rights[number]
        return f"long-term right {right.id} has a capacity of {rights.capacity_mw[number, t]:g} MW in period {t + 1}"

    def flow_label(n: int, bound: float, upper: bool) -> str:
        return label(n) if upper else ""

    rights.share = builder.columns(0.0, np.full(grid.periods, rights.unit_mw))
    builder.put(region.rows, rights.share[region.period], region.ram_mw / rights.unit_mw)
    rights.flows = builder.columns(0.0, rights.capacity_mw.ravel(), 0.0, flow_label).reshape(shape)
    for right, flows in zip(rights.rights, rights.flows, strict=True):
        builder.put(network.terminal[grid.cells_of(right.from_zone)], flows, -1.0)
        builder.put(network.terminal[grid.cells_of(right.to_zone)], flows, 1.0)
    count = rights.flows.size
    rights.rows = builder.lazy_rows(np.full(count, -np.inf), np.zeros(count), label).reshape(shape)
    builder.put(rights.rows, rights.flows, 1.0)
    builder.put(rights.rows, rights.share, -rights.capacity_mw / rights.unit_mw)
    # The bounds on incomes take what a zone can import from the flow-based domain alone.
    return Preserves(
        best_choices=True, separate_periods=True, own_prices=~grid.zones_with(region.cells), full_lines=True
    )
