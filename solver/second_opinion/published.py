"""A published result, read into the textbook model: its volumes, its prices and its selection."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property

import msgspec
import numpy as np

from solver.case import Bools, Case, Floats
from solver.reference.market import Market
from solver.reference.network import Link
from solver.reference.prices import Prices
from solver.reference.program import AT_BOUND, NO, YES, Box, Option
from solver.reference.report import report
from solver.reference.solving import CLARABEL_FIRST, EXACT_CORNERS, Solver
from solver.reference.welfare import Clearing, Rank
from solver.result import Result
from solver.verify import verify
from solver.verify.violation import TOLERANCE_MW, TOLERANCE_PRICE


class Published:
    """A result does not say which constraints of an intuitive region lost their relief.

    Such a region is therefore modelled as a plain one, and is `held` as published in the periods in which its
    prices differ.
    """

    def __init__(self, case: Case, result: Result, may_be_old: bool) -> None:
        self.may_be_old = may_be_old
        self.case = case
        self.result = result
        plain_regions = tuple(msgspec.structs.replace(region, intuitive=False) for region in case.regions)
        self.market = Market(replace(case, regions=plain_regions), Solver(CLARABEL_FIRST))
        prices = np.concatenate([result.prices[zone.id] for zone in case.zones])
        self.prices: Floats = prices.astype(float).clip(self.market.floor, self.market.ceiling)
        self.at_limit = (
            np.minimum(self.prices - self.market.floor, self.market.ceiling - self.prices) <= TOLERANCE_PRICE
        )
        self.held = np.zeros(len(self.prices), dtype=bool)  # by cell
        for region, flow_based in zip(case.regions, self.market.network.regions, strict=True):
            for cells in flow_based.cells:
                self.held[cells] = region.intuitive and np.ptp(self.prices[cells]) > TOLERANCE_PRICE
        self.x = self.volumes(result)
        self.box = self._selection()

    @contextmanager
    def with_exact_corners(self) -> Iterator[None]:
        """An interior-point method blurs which volumes stand at their bounds. An objection may not rest on that."""
        self.market.solver = Solver(EXACT_CORNERS)
        try:
            yield
        finally:
            self.market.solver = Solver(CLARABEL_FIRST)

    @property
    def clearing(self) -> Clearing:
        """Its curtailment counts as the least, which is for the comparison of welfare to doubt."""
        curtailment = self.market.curtailment
        box = self.box.copy()
        # Rule 8.2 shares by zone and period, and leaves open what part of that falls on a span.
        box.hold(np.flatnonzero(curtailment.price_taking & (self.case.orders.span > 1)).tolist(), self.x)
        box.hold(self._excused_spans, self.x)
        narrowed = box.copy()
        narrowed.hold([*curtailment.served, curtailment.all_served], self.x)
        return Clearing(box, narrowed, self.x, Rank((0, 0, 0)))

    @cached_property
    def _excused_spans(self) -> list[int]:
        """The orders with a span that a price at a limit may have left short."""
        orders = self.case.orders
        program = self.market.program
        earnings = (program.gain - program.slope * self.x + self.prices @ program.injections)[: len(orders)]
        is_short = self.x[: len(orders)] < orders.quantity_mw - TOLERANCE_MW
        beside_limit = (self.at_limit @ abs(program.injections))[: len(orders)] > 0
        is_wanted = earnings > -TOLERANCE_PRICE * orders.span
        return np.flatnonzero((orders.span > 1) & is_short & beside_limit & is_wanted).tolist()

    @cached_property
    def given_prices(self) -> Bools:
        """By cell: the prices that are not judged.

        The rules leave open what price beyond its limit an excused span sees, and its periods' prices follow from that.
        """
        covered = abs(self.market.program.injections[:, self._excused_spans]).sum(axis=1) > 0
        periods = covered.reshape(-1, self.case.periods).any(axis=0)
        return self.held | np.tile(periods, len(self.case.zones))

    def volumes(self, result: Result) -> Floats:
        """The columns of any result of this case."""
        market = self.market
        x = np.zeros(len(market.program.columns))
        x[: len(self.case.orders)] = [result.orders_mw.get(name, 0) for name in self.case.orders.ids]
        for name, column in market.sub_orders.items():
            x[column] = result.orders_mw.get(name, 0)
        for name, ratio in result.block_ratios.items():
            x[market.blocks[name]] = ratio
        for name, period in result.flexible_periods.items():
            x[market.flexible[name][period]] = 1
        for order in self.case.complex_orders:
            x[market.complex[order.id].column] = not order.optional or order.id in result.active_complex_orders
        for name, schedule in result.storage_schedules.items():
            x[market.stores[name].charge] = schedule.charge_mw
            x[market.stores[name].discharge] = schedule.discharge_mw
        self._read_network(result, x)
        return market.program.completed(x)

    def _read_network(self, result: Result, x: Floats) -> None:
        network = self.market.network
        for link in network.links:
            flow_mw = result.flows_mw[link.line.id][link.t]
            x[link.forward] = max(flow_mw, 0)
            x[link.backward] = max(-flow_mw, 0)
            if link.idle is not None:
                x[link.idle] = abs(flow_mw) <= AT_BOUND and self._burning_pays(link)
        for flow_based in network.regions:
            if flow_based.rights:
                x[flow_based.rights_shares] = 1 - np.array(result.flow_based_shares[flow_based.region.id])
            for name, columns in flow_based.rights.items():
                x[columns] = result.long_term_flows_mw[name]
        left_mw = self.market.program.injections @ x
        for flow_based in network.regions:
            x[flow_based.positions] = left_mw[flow_based.cells]

    def _burning_pays(self, link: Link) -> bool:
        ways = (self.market.program.columns[way] for way in (link.forward, link.backward))
        return bool(sum(way.gain + sum(self.prices[cell] * mw for cell, mw in way.injects.items()) for way in ways) > 0)

    def _selection(self) -> Box:
        """The published yes-or-no decisions, and the published PUN volume."""
        market = self.market
        x = self.x
        chosen: Option = dict(market.network.limits)
        for block in self.case.blocks:
            column = market.blocks[block.id]
            least = max(block.min_ratio, chosen.get(column, NO)[0])
            chosen[column] = (least, 1) if x[column] > AT_BOUND else NO
        for columns in market.flexible.values():
            chosen |= {column: YES if x[column] else NO for column in columns.values()}
        for activation in market.complex.values():
            chosen |= activation.active if x[activation.column] else activation.inactive
        for link in market.network.links:
            if link.idle is not None:
                forward, backward, idle = link.directions()
                running = backward if x[link.backward] > AT_BOUND else forward
                chosen |= idle if x[link.idle] else running
        box = market.program.box().within(chosen)
        box.hold([k for queue in market.pun_queues.values() for k in queue], x)
        for flow_based in market.network.regions:
            held = self.held[[cells[0] for cells in flow_based.cells]]
            box.hold(np.array(flow_based.positions)[held].ravel().tolist(), x)
            for row, loads in zip(flow_based.region.constraints, flow_based.loads, strict=True):
                if held[row.period - 1]:
                    box.high[loads] = np.inf
        return box

    def rival(self, x: Floats, prices: Prices) -> Result:
        """Other volumes or prices as a whole result."""
        result = report(self.market, x, prices)
        for flow_based in self.market.network.regions:
            region = flow_based.region
            for at, row in enumerate(region.constraints):
                if self.held[flow_based.cells[row.period - 1][0]]:
                    result.shadow_prices[region.id][at] = self.result.shadow_prices[region.id][at]
        return result

    def is_valid(self, rival: Result) -> bool:
        return not verify(self.case, rival)

    @property
    def reservation(self) -> str:
        """What an agreement does not cover."""
        return ", with congested intuitive regions held as published" if self.held.any() else ""
