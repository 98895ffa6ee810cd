"""A whole case as one program, and the binaries that make it combinatorial."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from solver.case import Case
from solver.model.builder import Builder
from solver.model.curtailment.penalty import (
    Level,
    Scarcity,
    add_curtailment,
    add_largest_shares,
    add_local_matching,
    add_penalty,
)
from solver.model.grid import Grid
from solver.model.network.limits import add_line_set_capacities, add_position_limits
from solver.model.network.lines import Network, add_lines
from solver.model.network.ramps import add_line_ramps, add_line_set_ramps, add_position_ramps
from solver.model.network.regions import FlowRegion, add_flow_based_domain, add_intuitive_exchanges
from solver.model.network.rights import Rights, add_long_term_rights
from solver.model.orders.blocks import Blocks, add_block_links, add_blocks, add_exclusive_groups
from solver.model.orders.complex_orders import (
    ComplexOrders,
    add_activations,
    add_load_gradients,
    add_minimum_power,
    add_sub_orders,
)
from solver.model.orders.plain import PlainOrders, add_plain_orders
from solver.model.orders.pun import PunQueues, add_pun_orders
from solver.model.orders.storage import Storage, add_shared_periods, add_storage_orders
from solver.model.program import Box
from solver.model.states import ON, OPEN, States

USUAL_FACTORS = 1e-3, 1e5  # in a balance: the MW of a block, or what a lossy line delivers


class Market:
    """A vector of states has one entry for each block, then each complex order, then each lossy line and period."""

    def __init__(self, case: Case, check: Callable[[], None] = lambda: None) -> None:
        """`check` is called between the long steps, and may raise to give up."""
        self.case = case
        self.rules = case.rules
        self.empty_zones_follow = True  # in rule 8.1; not so in the results of release 0.1.0, which audits still meet
        self.hours = case.period_hours
        self.grid = Grid(case)
        self.plain = PlainOrders(case, self.grid)
        check()
        self.scarcity = Scarcity(self.plain, case.rules)
        self.pun = PunQueues(self.plain)
        self.blocks = Blocks(case, self.grid)
        self.complex = ComplexOrders(case, self.grid)
        self.storage = Storage(case, self.grid)
        check()
        self.network = Network(case, self.grid)
        self.regions = [FlowRegion(region, self.grid) for region in sorted(case.regions, key=lambda region: region.id)]
        self.intuitive = [region for region in self.regions if region.intuitive]
        self.rights = [Rights(case, region) for region in self.regions if region.written.long_term_rights]
        check()

        builder = Builder()
        self.add_rules(builder)
        self.program = builder.build(self.plain.curves, self.plain.span.astype(float), self.grid.cells)
        self.preserved = builder.preserved

        self.order_binary_count = self.blocks.count + self.complex.count
        self.binary_count = self.order_binary_count + len(self.network.lossy_forward)
        self.of_blocks = slice(0, self.blocks.count)
        self.of_complex = slice(self.blocks.count, self.order_binary_count)
        self.of_lines = slice(self.order_binary_count, self.binary_count)
        complex_twin = np.where(self.complex.twin >= 0, self.complex.twin + self.blocks.count, -1)
        self.twin = np.concatenate([self.blocks.twin, complex_twin])

    def add_rules(self, builder: Builder) -> None:
        """The model, rule by rule. Each function notes its columns and rows in the family that it is given."""
        builder.apply(add_plain_orders, self.plain)
        builder.apply(add_curtailment, self.scarcity)
        builder.apply(add_local_matching, self.scarcity)
        builder.apply(add_largest_shares, self.scarcity)
        builder.apply(add_penalty, self.scarcity)
        builder.apply(add_pun_orders, self.pun)
        builder.apply(add_blocks, self.blocks, self.rules)
        builder.apply(add_block_links, self.blocks)
        builder.apply(add_exclusive_groups, self.blocks)
        builder.apply(add_sub_orders, self.complex)
        builder.apply(add_activations, self.complex)
        builder.apply(add_minimum_power, self.complex)
        builder.apply(add_load_gradients, self.complex)
        builder.apply(add_storage_orders, self.storage)
        builder.apply(add_shared_periods, self.storage)
        self.order_columns = builder.width  # the network's columns come after these
        builder.apply(add_position_ramps, self.network)
        builder.apply(add_position_limits, self.network)
        builder.apply(add_lines, self.network)
        builder.apply(add_line_ramps, self.network)
        builder.apply(add_line_set_ramps, self.network)
        builder.apply(add_line_set_capacities, self.network)
        for region in self.regions:
            builder.apply(add_flow_based_domain, region, self.network)
            builder.apply(add_intuitive_exchanges, region)
        for rights in self.rights:
            builder.apply(add_long_term_rights, rights, self.network)

    @cached_property
    def is_delicate(self) -> bool:
        """Are some numbers so far apart that the solvers' tolerances may show in a result?"""
        factors = np.abs(self.program.matrix[: self.grid.cells].data)
        unusual = (factors < USUAL_FACTORS[0]) | (factors > USUAL_FACTORS[1])
        return bool(unusual.any() or self.plain.has_sheer_slope or any((r.scale > 1).any() for r in self.regions))

    def open_states(self) -> States:
        states = np.full(self.binary_count, OPEN, dtype=np.int8)
        states[self.of_complex][~self.complex.optional] = ON
        return states

    def box(self, states: States, level: Level) -> Box:
        """The program's bounds under some decisions."""
        box = self.program.box.copy()
        self.scarcity.restrict(box, level)
        self.blocks.restrict(box, states[self.of_blocks])
        self.complex.restrict(box, states[self.of_complex])
        self.network.restrict(box, states[self.of_lines])
        return box
