"""A whole case as one program, and the switches that make it combinatorial."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from solver.case import Case
from solver.model.curtailment.penalty import Level, Scarcity
from solver.model.grid import Grid
from solver.model.network.lines import Network
from solver.model.network.regions import flow_regions
from solver.model.orders.blocks import Blocks
from solver.model.orders.book import Book
from solver.model.orders.complex_orders import ComplexOrders
from solver.model.orders.pun import PunQueues
from solver.model.program import Box, Builder
from solver.model.states import ON, OPEN, States

USUAL_FACTORS = 1e-3, 1e5  # in a balance: the MW of a block, or what a lossy line delivers


class Market:
    """A vector of states has one entry for each block, then each complex order, then each lossy line and period."""

    def __init__(self, case: Case, check: Callable[[], None] = lambda: None) -> None:
        """`check` is called between the long steps, and may raise to give up."""
        self.case, self.rules, self.hours = case, case.rules, case.period_hours
        builder = Builder()
        self.grid = grid = Grid(case)
        self.book = Book(case, grid)
        check()
        self.book.add_to(builder)
        self.scarcity = Scarcity(self.book, case.rules, builder)
        self.pun = PunQueues(self.book, builder)
        self.blocks = Blocks(case, grid, builder)
        self.complex = ComplexOrders(case, grid, builder)
        check()
        self.order_columns = builder.width  # the network's columns come after these
        self.network = Network(case, grid, builder)
        self.regions = flow_regions(case, grid, self.network.hub, builder)
        self.intuitive = [region for region in self.regions if region.intuitive]
        check()
        self.program = builder.build(self.book.curves, self.book.span.astype(float), grid.nodes)

        self.order_switches = self.blocks.count + self.complex.count
        self.switches = self.order_switches + len(self.network.lossy_forward)
        self.of_blocks = slice(0, self.blocks.count)
        self.of_complex = slice(self.blocks.count, self.order_switches)
        self.of_lines = slice(self.order_switches, self.switches)
        complex_twin = np.where(self.complex.twin >= 0, self.complex.twin + self.blocks.count, -1)
        self.twin = np.concatenate([self.blocks.twin, complex_twin])

    @cached_property
    def is_delicate(self) -> bool:
        """Are some numbers so far apart that the solvers' tolerances may show in a result?"""
        factors = np.abs(self.program.matrix[: self.grid.nodes].data)
        unusual = (factors < USUAL_FACTORS[0]) | (factors > USUAL_FACTORS[1])
        return bool(unusual.any() or len(self.book.steep) or any((r.scale > 1).any() for r in self.regions))

    def open_states(self) -> States:
        states = np.full(self.switches, OPEN, dtype=np.int8)
        states[self.of_complex][~self.complex.optional] = ON
        return states

    def box(self, states: States, level: Level) -> Box:
        """The program's bounds under some decisions."""
        box = self.program.box.copy()
        self.scarcity.restrict(box, level)
        self.blocks.restrict(box, states[self.of_blocks])
        if self.complex.count:
            self.complex.restrict(box, states[self.of_complex])
        if self.switches > self.order_switches:
            self.network.restrict(box, states[self.of_lines])
        return box
