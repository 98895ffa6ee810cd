"""Rules 1 to 4 and 7 as columns: one for each order, block and sub-order, and the decisions that select them."""

from collections import defaultdict
from itertools import product

import numpy as np

from solver.case import Block, Case, ComplexOrder, FlexibleOrder, sign_of
from solver.reference.network import Network, nodes_of, ramps
from solver.reference.program import Column, Option, Program, Terms

NO, YES = (0.0, 0.0), (1.0, 1.0)
SPAN_YIELD_WEIGHT = 0.01  # local matching that rests on a span yields first


class Market:
    """Column k is plain order k of the case. Other columns are found by id."""

    def __init__(self, case: Case) -> None:
        self.case, self.program = case, Program(len(case.zones) * case.periods)
        self.floor = np.repeat([zone.price_min for zone in case.zones], case.periods).astype(float)
        self.ceiling = np.repeat([zone.price_max for zone in case.zones], case.periods).astype(float)
        self.node = case.orders.zone * case.periods + case.orders.period - 1
        for k in range(len(case.orders)):
            self._order(k)
        self.blocks = {block.id: self._block(block) for block in case.blocks}
        self._families()
        self.flexible = {order.id: self._flexible(order) for order in case.flexible_orders}
        self.sub_orders: dict[str, int] = {}
        self.active = {order.id: self._complex(order) for order in case.complex_orders}
        self.pun_queues = {t: self._pun_queue(t) for t in sorted(set(case.orders.period[case.orders.pun] - 1))}
        self._curtailment()
        self.network = Network(case, self.program)
        for k in np.flatnonzero(case.orders.span > 1).tolist():
            self.program.decisions.append([{}, {k: NO}])  # beside a cut price it may have to stay out

    def _order(self, k: int) -> None:
        orders = self.case.orders
        sign, span, quantity_mw = int(orders.sign[k]), int(orders.span[k]), orders.quantity_mw[k]
        slope = span * abs(orders.price_full[k] - orders.price[k]) / quantity_mw
        injects = dict.fromkeys(range(self.node[k], self.node[k] + span), sign)
        self.program.add(Column(0, quantity_mw, -sign * span * orders.price[k], slope, injects))

    def _profile(self, order: Block | FlexibleOrder, quantities_mw: dict[int, float]) -> int:
        nodes, sign = nodes_of(self.case, order.zone), sign_of(order.side)
        injects = {nodes[period - 1]: sign * quantity_mw for period, quantity_mw in quantities_mw.items()}
        return self.program.add(Column(0, 1, -order.price * sum(injects.values()), injects=injects))

    def _block(self, block: Block) -> int:
        column = self._profile(block, block.quantities_mw)
        self.program.decisions.append([{column: (block.min_ratio, 1)}, {column: NO}])
        return column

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
        periods = order.periods or range(1, self.case.periods + 1)
        columns = {period: self._profile(order, {period: order.quantity_mw}) for period in sorted(set(periods))}
        self.program.total(dict.fromkeys(columns.values(), 1), high=1)
        rejected = dict.fromkeys(columns.values(), NO)
        self.program.decisions.append([*(rejected | {column: YES} for column in columns.values()), rejected])
        return columns

    def _complex(self, order: ComplexOrder) -> int:
        case, program, sign = self.case, self.program, sign_of(order.side)
        for sub in order.orders:
            injects = {nodes_of(case, order.zone)[sub.period - 1]: sign}
            column = Column(0, sub.quantity_mw, -sign * sub.price, injects=injects, uncut=order.has_gradient)
            self.sub_orders[sub.id] = program.add(column)
        power: list[Terms] = [
            {self.sub_orders[sub.id]: 1 for sub in order.orders if sub.period == t + 1} for t in range(case.periods)
        ]
        active = program.add(Column(0, 1, -order.fixed_term_eur * order.scalable / case.period_hours))
        on = {active: YES} | ramps(case, program, order, power, None)
        on |= {program.total(power[period - 1]): (mw, np.inf) for period, mw in order.min_power_mw.items()}
        off = {active: NO} | {self.sub_orders[sub.id]: NO for sub in order.orders if not sub.scheduled_stop}
        program.decisions.append([on, off] if order.optional else [on])
        return active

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

    def _curtailment(self) -> None:
        """By node and side: the price-taking MW that are served, and by how much that misses local matching."""
        orders, program = self.case.orders, self.program
        limit = np.where(orders.sign > 0, self.floor[self.node], self.ceiling[self.node])
        self.price_taking = (orders.price == limit) & (orders.price_full == limit) & ~orders.pun
        self.served: dict[tuple[int, int], tuple[int, float]] = {}  # the column, and all price-taking MW
        for node, sign in product(range(program.nodes), (1, -1)):
            here = (self.node <= node) & (node < self.node + orders.span)
            if (takers := here & self.price_taking & (orders.sign == sign)).any():
                terms = dict.fromkeys(np.flatnonzero(takers).tolist(), 1.0)
                self.served[node, sign] = program.total(terms), orders.quantity_mw[takers].sum()
        self.all_served = program.total({column: 1 for column, _ in self.served.values()})

        self.matching: dict[int, tuple[int, int]] = {}  # by column: its first node and its side
        missed: dict[int, float] = {}
        tiers = [(1, 1.0), (self.case.periods, SPAN_YIELD_WEIGHT)][: 1 + bool((orders.span > 1).any())]
        for sign, (longest, weight) in product((1, -1), tiers) if self.case.rules.local_matching else ():
            for (span, node), matched_mw in self._matched_mw(sign, longest).items():
                takers = self.price_taking & (orders.sign == sign) & (self.node == node) & (orders.span == span)
                missed[column := program.add(Column(0, np.inf))] = weight * span
                terms = dict.fromkeys([*np.flatnonzero(takers).tolist(), column], 1.0)
                self.matching[program.total(terms, low=matched_mw)] = node, sign
        self.all_missed = program.total(missed)

    def _matched_mw(self, sign: int, longest: int) -> dict[tuple[int, int], float]:
        """By span and first node. Orders over the same periods meet first, and then spans meet single periods."""
        orders = self.case.orders
        wanted_mw, offered_mw = (defaultdict[tuple[int, int], float](float) for _ in range(2))
        for k in np.flatnonzero(
            np.where(orders.sign == sign, self.price_taking, ~orders.pun) & (orders.span <= longest)
        ):
            (wanted_mw if orders.sign[k] == sign else offered_mw)[orders.span[k], self.node[k]] += orders.quantity_mw[k]
        total_mw, windows = dict(wanted_mw), sorted({*wanted_mw, *offered_mw})
        meetings = [([window], [window]) for window in windows]
        for span, node in windows:
            singles = [(1, node + t) for t in range(span)]
            meetings += [([(span, node)], singles), (singles, [(span, node)])]
        for takers, offers in meetings:
            power_mw = min(*(wanted_mw[window] for window in takers), *(offered_mw[window] for window in offers))
            wanted_mw.update({window: wanted_mw[window] - power_mw for window in takers})
            offered_mw.update({window: offered_mw[window] - power_mw for window in offers})
        return {window: power_mw - wanted_mw[window] for window, power_mw in total_mw.items()}
