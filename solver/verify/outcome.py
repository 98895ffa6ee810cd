"""A well-formed result beside its case, as arrays. Tables are indexed [zone or line, period - 1]."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import repeat

import numpy as np

from solver.case import (
    Bools,
    Border,
    Case,
    ComplexOrder,
    Floats,
    Ints,
    LineSet,
    LongTermRight,
    Region,
    StorageOrder,
    sign_of,
)
from solver.result import Result, Table
from solver.verify.shape import unknown
from solver.verify.violation import TOLERANCE_MW, TOLERANCE_PRICE, Violation

BUY = 0
SELL = 1  # the first index of the tables that are kept by side


class Outcome:
    def __init__(self, case: Case, result: Result) -> None:
        self.case = case
        self.result = result
        self.zone_ids = [zone.id for zone in case.zones]
        self.line_ids = [line.id for line in case.lines]
        self.prices = self.table(result.prices, self.zone_ids)
        self.positions_mw = self.table(result.net_positions_mw, self.zone_ids)
        self.flows_mw = self.table(result.flows_mw, self.line_ids)
        self.pun_prices = np.array(result.pun_prices or [None] * case.periods, dtype=float)
        self.price_min = np.array([zone.price_min for zone in case.zones], dtype=float)
        self.price_max = np.array([zone.price_max for zone in case.zones], dtype=float)
        self.at_floor: Bools = self.prices <= self.price_min[:, None] + TOLERANCE_PRICE
        self.at_ceiling: Bools = self.prices >= self.price_max[:, None] - TOLERANCE_PRICE
        self.at_limit: Bools = self.at_floor | self.at_ceiling
        self.is_hub = np.array([zone.virtual for zone in case.zones])
        self.highest_position_mw = self.stack(case.series(zone.max_export_mw) for zone in case.zones)
        self.lowest_position_mw = -self.stack(case.series(zone.max_import_mw) for zone in case.zones)
        self.position_room_mw: Floats = np.minimum(
            self.highest_position_mw - self.positions_mw, self.positions_mw - self.lowest_position_mw
        )
        # Where a ramp or a limit on its position may part a zone's price from the one that the network sees.
        has_ramp = np.array([[zone.has_ramp] for zone in case.zones])
        self.may_part: Bools = has_ramp | (self.position_room_mw <= TOLERANCE_MW)
        self._active = set(result.active_complex_orders)
        self._read_orders()
        self._read_lines()

    def _read_orders(self) -> None:
        ids = self.case.orders.ids
        taken = np.fromiter(map(self.result.orders_mw.get, ids, repeat(np.nan)), float, len(ids))
        absent = np.isnan(taken)
        self._listed_orders = len(ids) - int(absent.sum())
        self.taken_mw: Floats = np.where(absent, 0.0, taken)

    def _read_lines(self) -> None:
        case = self.case
        lines = self.case.lines
        self.source = np.array([case.zone_index[line.from_zone] for line in lines], dtype=np.int64)
        self.sink = np.array([case.zone_index[line.to_zone] for line in lines], dtype=np.int64)
        self.kept = np.array([1 - line.loss for line in lines], dtype=float)[:, None]
        self.tariff = self.stack(case.series(line.tariff) for line in lines)
        self.highest_flow_mw = self.stack(case.series(line.capacity_forward_mw) for line in lines)
        self.lowest_flow_mw = -self.stack(case.series(line.capacity_backward_mw) for line in lines)
        self.forward_mw = np.maximum(self.flows_mw, 0)
        self.backward_mw = np.maximum(-self.flows_mw, 0)
        # The congestion rent of one MWh sent each way.
        self.forward_rent = self.kept * self.prices[self.sink] - self.prices[self.source] - self.tariff
        self.backward_rent = self.kept * self.prices[self.source] - self.prices[self.sink] - self.tariff
        in_sets = {name for line_set in case.line_sets for name in line_set.lines}
        tied = [line.id in in_sets or (line.ramp_up_mw, line.ramp_down_mw) != (None, None) for line in lines]
        self.tied_lines = np.array(tied, dtype=bool)  # to other periods by a ramp, or to other lines by a set
        self.line_index = {name: index for index, name in enumerate(self.line_ids)}
        # What lines do not explain of a net position: the regional position, or an imbalance outside a region.
        self.regional_mw = self.positions_mw.copy()
        np.subtract.at(self.regional_mw, self.source, self.forward_mw - self.kept * self.backward_mw)
        np.subtract.at(self.regional_mw, self.sink, self.backward_mw - self.kept * self.forward_mw)

    def stack(self, rows: Iterable[Sequence[float] | Floats]) -> Floats:
        return np.array(list(rows), dtype=float).reshape(-1, self.case.periods)

    def table(self, table: Table, names: Iterable[str]) -> Floats:
        """The named rows of a result's table. An absent row is all 0."""
        return self.stack(table.get(name, [0.0] * self.case.periods) for name in names)

    @cached_property
    def ptdf(self) -> dict[str, Floats]:
        """By region: [constraint, zone of the region]."""
        tables = {}
        for region in self.case.regions:
            factors = [row.ptdf.get(zone, 0.0) for row in region.constraints for zone in region.zones]
            tables[region.id] = np.array(factors, dtype=float).reshape(len(region.constraints), len(region.zones))
        return tables

    def set_flows_mw(self, line_set: LineSet) -> Floats:
        signs = line_set.signs
        return np.asarray(sum(sign * self.flows_mw[self.line_index[name]] for name, sign in signs.items()))

    def incidence(self, region: Region, pairs: Sequence[Border | LongTermRight]) -> Floats:
        """[zone of the region, pair]: 1 where the pair starts, and -1 where it ends."""
        rows = [[(pair.from_zone == zone) - (pair.to_zone == zone) for pair in pairs] for zone in region.zones]
        return np.array(rows, dtype=float)

    def schedule_mw(self, order: StorageOrder) -> Floats:
        """[buy or sell, period - 1]. A storage order that the result leaves out stood idle."""
        schedule = self.result.storage_schedules.get(order.id)
        if schedule is None:
            return np.zeros((2, self.case.periods))
        return self.stack([schedule.charge_mw, schedule.discharge_mw])

    def unknown_orders(self) -> Iterator[Violation]:
        listed = self.result.orders_mw
        sub_orders = {sub.id for order in self.case.complex_orders for sub in order.orders}
        if self._listed_orders + sum(name in listed for name in sub_orders) < len(listed):
            yield from unknown("order", listed, sub_orders.union(self.case.orders.ids))

    def is_active(self, order: ComplexOrder) -> bool:
        return not order.optional or order.id in self._active

    @cached_property
    def _deliveries(self) -> tuple[Ints, Ints]:
        """For each period of each plain order: the order, and its place in a flat [side, zone, period] table."""
        orders = self.case.orders
        index = np.repeat(np.arange(len(orders)), orders.span)
        offset = np.arange(len(index)) - (np.cumsum(orders.span) - orders.span)[index]
        first = ((orders.sign > 0) * len(self.zone_ids) + orders.zone) * self.case.periods + orders.period - 1
        return index, first[index] + offset

    def sum_orders(self, values: Floats) -> Floats:
        """Sum a value of each plain order by [side, zone, period], in every period that the order spans."""
        index, place = self._deliveries
        sums = np.bincount(place, values[index], 2 * self.prices.size)
        return sums.astype(float).reshape(2, *self.prices.shape)

    @cached_property
    def price_taking(self) -> Bools:
        orders = self.case.orders
        limit = np.where(orders.sign > 0, self.price_min[orders.zone], self.price_max[orders.zone])
        return np.asarray((orders.price == limit) & (orders.price_full == limit) & ~orders.pun)

    @cached_property
    def ledger(self) -> tuple[Floats, Floats]:
        """By [side, zone, period]: all accepted MW, and their cost in EUR at their own prices. A buy's is negative."""
        case = self.case
        orders = self.case.orders
        taken = self.taken_mw
        mean_price = orders.price + (orders.price_full - orders.price) * taken / orders.quantity_mw / 2
        volume_mw = self.sum_orders(taken)
        cost = self.sum_orders(orders.sign * taken * mean_price)
        for sign, zone, period, power_mw, price in self._other_deliveries():
            place = (SELL if sign > 0 else BUY, case.zone_index[zone], period - 1)
            volume_mw[place] += power_mw
            cost[place] += sign * power_mw * price
        for store in case.storage_orders:
            schedule_mw = self.schedule_mw(store)
            volume_mw[:, case.zone_index[store.zone]] += schedule_mw
            cost[SELL, case.zone_index[store.zone]] += store.cost * schedule_mw[SELL]
        cost_eur = cost * case.period_hours
        for order in case.complex_orders:
            if order.scalable and self.is_active(order):
                side = SELL if order.side == "sell" else BUY
                cost_eur[side, case.zone_index[order.zone]] += order.fixed_term_eur / case.periods
        return volume_mw, cost_eur

    def _other_deliveries(self) -> Iterator[tuple[int, str, int, float, float]]:
        case = self.case
        result = self.result
        for block in case.blocks:
            ratio = result.block_ratios.get(block.id)
            if ratio:
                for period, quantity_mw in block.quantities_mw.items():
                    yield sign_of(block.side), block.zone, period, ratio * quantity_mw, block.price
        for flexible in case.flexible_orders:
            chosen = result.flexible_periods.get(flexible.id)
            if chosen:
                yield sign_of(flexible.side), flexible.zone, chosen, flexible.quantity_mw, flexible.price
        for order in case.complex_orders:
            for sub in order.orders:
                taken_mw = result.orders_mw.get(sub.id)
                if taken_mw:
                    yield sign_of(order.side), order.zone, sub.period, taken_mw, sub.price
