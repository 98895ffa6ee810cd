"""Rules 1 to 4 and storage as columns: one for each order, block and sub-order, and the decisions that select them."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from solver.case import Block, Bools, Case, ComplexOrder, FlexibleOrder, StorageOrder, sign_of
from solver.reference.curtailment import Curtailment
from solver.reference.network import Network, ramps
from solver.reference.program import AT_BOUND, NO, YES, Column, Option, Program, Terms, cells_of, combine
from solver.reference.solving import Solver

NOT_WHOLE = 1 - 1e-4  # only a whole block is judged at the published prices


class Store(NamedTuple):
    """A storage order's columns, by period."""

    charge: list[int]
    discharge: list[int]
    columns: range  # with those of its limits
    cells: range


class Activation(NamedTuple):
    """A complex order's decision."""

    column: int  # 1 while it is active
    active: Option
    inactive: Option


class Market:
    """Column k is plain order k of the case. Other columns are found by id."""

    def __init__(self, case: Case, solver: Solver) -> None:
        self.case = case
        self.solver = solver
        self.program = Program(len(case.zones) * case.periods)
        self.floor = np.repeat([zone.price_min for zone in case.zones], case.periods).astype(float)
        self.ceiling = np.repeat([zone.price_max for zone in case.zones], case.periods).astype(float)
        self.is_hub = np.repeat([zone.virtual for zone in case.zones], case.periods)
        self.cell = case.orders.zone * case.periods + case.orders.period - 1  # each plain order's first
        for k in range(len(case.orders)):
            self._order(k)
        self.blocks: dict[str, int] = {}  # the blocks of a loop share a column
        for block in case.blocks:
            if block.id not in self.blocks:
                self._block([block] if block.loop is None else case.loops[block.loop])
        self._families()
        self.flexible = {order.id: self._flexible(order) for order in case.flexible_orders}
        self.sub_orders: dict[str, int] = {}
        self.complex = {order.id: self._complex(order) for order in case.complex_orders}
        self.stores = {order.id: self._storage(order) for order in case.storage_orders}
        self.pun_queues = {t: self._pun_queue(t) for t in sorted(set(case.orders.period[case.orders.pun] - 1))}
        self.curtailment = Curtailment(case, self.program)
        self.network = Network(case, self.program)
        self.may_clip = self._may_reach_a_limit()
        self._abstentions()

    @property
    def profiles(self) -> list[int]:
        """The columns of blocks and flexible orders."""
        flexible = (column for columns in self.flexible.values() for column in columns.values())
        return [*self.blocks.values(), *flexible]

    def _may_reach_a_limit(self) -> Bools:
        """By cell: could the rest of the market take what its one-period orders would trade at a price limit?"""
        orders = self.case.orders
        single = np.flatnonzero((orders.span == 1) & ~orders.pun)
        reachable = np.zeros(self.program.cells, dtype=bool)
        for sign, limit in ((1, self.ceiling), (-1, self.floor)):
            low, high = self.program.box()
            at_limit = limit[self.cell[single]]
            selling = orders.sign[single] == sign
            low[single] = np.where(selling & (orders.price_full[single] != at_limit), high[single], 0)
            high[single] = np.where(selling | (orders.price[single] == at_limit), high[single], 0)
            pushed = sign * self.program.injections
            reachable |= pushed.maximum(0) @ low + pushed.minimum(0) @ high <= AT_BOUND
        return reachable & ~self.is_hub

    def _abstentions(self) -> None:
        """Beside a clipped price, an order with a span or a storage order may have to stay out."""
        orders = self.case.orders
        for k in np.flatnonzero(orders.span > 1).tolist():
            if self.may_clip[self.cell[k] : self.cell[k] + orders.span[k]].any():
                self.program.decisions.append([{}, {k: NO}])
        for store in self.stores.values():
            if self.may_clip[store.cells].any():
                self.program.decisions.append([{}, dict.fromkeys(store.charge + store.discharge, NO)])

    def _order(self, k: int) -> None:
        orders = self.case.orders
        sign = int(orders.sign[k])
        span = int(orders.span[k])
        slope = span * abs(orders.price_full[k] - orders.price[k]) / orders.quantity_mw[k]
        injects = dict.fromkeys(range(self.cell[k], self.cell[k] + span), sign)
        self.program.add(Column(0, orders.quantity_mw[k], -sign * span * orders.price[k], slope, injects))

    def _injections(self, order: Block | FlexibleOrder, quantities_mw: dict[int, float]) -> Terms:
        cells = cells_of(self.case, order.zone)
        return {cells[period - 1]: sign_of(order.side) * power_mw for period, power_mw in quantities_mw.items()}

    def _block(self, members: list[Block]) -> None:
        """One block, or all of a loop."""
        profiles = [(block.price, self._injections(block, block.quantities_mw)) for block in members]
        gain = -sum(combine(*profiles).values())
        injects = combine(*((1, profile) for _, profile in profiles))
        size_mw = sum(sum(block.quantities_mw.values()) for block in members)
        column = self.program.add(Column(0, 1, gain, injects=injects, size_mw=size_mw))
        self.blocks |= {block.id: column for block in members}
        least = max(block.min_ratio for block in members)
        options: list[Option] = [{column: (least, 1)}, {column: NO}]
        if self.case.rules.check_published_prices and least < NOT_WHOLE:
            options.append({column: (least, NOT_WHOLE)})
        self.program.decisions.append(options)

    def _families(self) -> None:
        groups: dict[str, dict[int, float]] = defaultdict(dict)
        for block in self.case.blocks:
            for parent in block.parents:
                self.program.total({self.blocks[block.id]: 1, self.blocks[parent]: -1}, high=0)
            if block.exclusive_group:
                groups[block.exclusive_group][self.blocks[block.id]] = 1
        for members in groups.values():
            self.program.total(members, high=1)

    def _flexible(self, order: FlexibleOrder) -> dict[int, int]:
        """Its columns, by period."""
        gain = -sign_of(order.side) * order.price * order.quantity_mw
        columns = {
            period: self.program.add(Column(0, 1, gain, injects=self._injections(order, {period: order.quantity_mw})))
            for period in sorted(set(order.periods or range(1, self.case.periods + 1)))
        }
        self.program.total(dict.fromkeys(columns.values(), 1), high=1)
        rejected = dict.fromkeys(columns.values(), NO)
        self.program.decisions.append([*(rejected | {column: YES} for column in columns.values()), rejected])
        return columns

    def _complex(self, order: ComplexOrder) -> Activation:
        case = self.case
        program = self.program
        sign = sign_of(order.side)
        power: list[dict[int, float]] = [{} for _ in range(case.periods)]
        for sub in order.orders:
            injects = {cells_of(case, order.zone)[sub.period - 1]: sign}
            column = Column(0, sub.quantity_mw, -sign * sub.price, injects=injects, unclipped=order.has_gradient)
            self.sub_orders[sub.id] = program.add(column)
            power[sub.period - 1][self.sub_orders[sub.id]] = 1
        activation = program.add(Column(0, 1, -order.fixed_term_eur * order.scalable / case.period_hours))
        active = {activation: YES} | ramps(case, program, order, power, None)
        active |= {program.total(power[period - 1]): (mw, np.inf) for period, mw in order.min_power_mw.items()}
        inactive = {activation: NO} | {self.sub_orders[sub.id]: NO for sub in order.orders if not sub.scheduled_stop}
        program.decisions.append([active, inactive] if order.optional else [active])
        return Activation(activation, active, inactive)

    def _storage(self, order: StorageOrder) -> Store:
        case = self.case
        program = self.program
        cells = cells_of(case, order.zone)
        first = len(program.columns)
        charge = []
        discharge = []
        gained: Terms = {}  # MWh since the day began
        for cell, most_in_mw, most_out_mw in zip(
            cells, case.series(order.charge_mw), case.series(order.discharge_mw), strict=True
        ):
            charge.append(program.add(Column(0, most_in_mw, injects={cell: -1})))
            discharge.append(program.add(Column(0, most_out_mw, -order.cost, injects={cell: 1})))
            if most_in_mw and most_out_mw:  # bought / charge + sold / discharge <= 1
                larger_mw = max(most_in_mw, most_out_mw)
                shared = {charge[-1]: larger_mw / most_in_mw, discharge[-1]: larger_mw / most_out_mw}
                program.total(shared, high=larger_mw)
            gained = combine((1, gained), (case.period_hours, {charge[-1]: order.efficiency, discharge[-1]: -1}))
            limits_mwh = NO if cell == cells[-1] else (-order.level_mwh, order.energy_mwh - order.level_mwh)
            gained = {program.total(gained, *limits_mwh): 1}
        return Store(charge, discharge, range(first, len(program.columns)), cells)

    def _pun_queue(self, t: int) -> list[int]:
        """The national queue is accepted from its head, up to an order or into one."""
        orders = self.case.orders
        bids = np.flatnonzero(orders.pun & (orders.period == t + 1)).tolist()
        queue = sorted(bids, key=lambda k: (-orders.price[k], orders.merit[k]))
        options: list[Option] = []
        for length in range(len(queue), -1, -1):
            whole = {k: (orders.quantity_mw[k], np.inf) for k in queue[:length]}
            options += [whole | dict.fromkeys(queue[length + partial :], NO) for partial in (0, 1)]
        self.program.decisions.append(options[1:])
        return queue
