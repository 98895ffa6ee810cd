"""The checks that a field's type cannot express: references, ranges, series and cycles."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import chain, islice
from typing import Any

import msgspec
import numpy as np

from solver.case import Block, Case, ComplexOrder, FlexibleOrder, Line, LineSet, Order, Region, Zone
from solver.errors import MAX_PROBLEMS, Problem, entry_place

SERIES_FIELDS = {"ramp_up_mw", "ramp_down_mw", "capacity_forward_mw", "capacity_backward_mw", "tariff"}
SCHEDULED_STOP_MINUTES = 180


def check_case(case: Case, orders: Sequence[Order]) -> list[Problem]:
    return list(islice(_Checks(case, orders).problems(), MAX_PROBLEMS))


@cache
def _series_fields(kind: type[msgspec.Struct]) -> list[msgspec.structs.FieldInfo]:
    return [field for field in msgspec.structs.fields(kind) if field.name in SERIES_FIELDS]


class _Checks:
    def __init__(self, case: Case, orders: Sequence[Order]) -> None:
        self.case, self.orders = case, orders
        self.zones = {zone.id: zone for zone in case.zones}
        self.block_ids = {block.id for block in case.blocks}
        self.line_ids = {line.id for line in case.lines}
        self.region_of: dict[str, str] = {}

    def problems(self) -> Iterator[Problem]:
        case = self.case
        if not case.zones:
            yield Problem("zones", "a case needs at least one zone")
            return
        tolerance = case.rules.pun_tolerance_eur
        if isinstance(tolerance, tuple) and (len(tolerance) != 2 or tolerance[0] > tolerance[1]):
            yield Problem("rules", "`pun_tolerance` must be one number, or [lowest, highest] in that order")
        yield from self.each("zones", case.zones, self.zone)
        for index in self.suspect_orders():
            order = self.orders[index]
            yield from (Problem(entry_place("orders", index, order.id), cause) for cause in self.order(order))
        yield from self.each("blocks", case.blocks, self.block)
        yield from self.each("flexible_orders", case.flexible_orders, self.flexible)
        yield from self.each("complex_orders", case.complex_orders, self.complex)
        yield from self.each("lines", case.lines, self.line)
        yield from self.each("line_sets", case.line_sets, self.line_set)
        yield from self.each("flow_based", case.regions, self.region)
        yield from self.repeated_ids()
        yield from self.repeated_merits()
        yield from self.parent_cycles()

    def each(self, collection: str, entries: Sequence[Any], check: Any) -> Iterator[Problem]:
        kind: Any = type(entries[0]) if entries else None
        fields = _series_fields(kind) if entries else []
        for index, entry in enumerate(entries):
            causes = [
                f"`{field.encode_name}` has {len(value)} values, but the day has {self.case.periods} periods"
                for field in fields
                if isinstance(value := getattr(entry, field.name), tuple) and len(value) != self.case.periods
            ]
            for cause in causes or check(entry):
                yield Problem(entry_place(collection, index, entry.id), cause)

    def priced(self, zone_id: str, price: float, name: str = "price") -> Iterator[str]:
        zone = self.zones.get(zone_id)
        if zone is None:
            yield f"unknown zone {zone_id!r}"
        elif not zone.price_min <= price <= zone.price_max:
            limits = f"{zone.price_min:g} to {zone.price_max:g}"
            yield f"`{name}` {price} is outside the limits of zone {zone_id!r}, {limits}"

    def in_day(self, periods: Iterable[int]) -> Iterator[str]:
        if (last := max(periods, default=0)) > self.case.periods:
            yield f"period {last} is beyond the day's {self.case.periods} periods"

    def zone(self, zone: Zone) -> Iterator[str]:
        if zone.price_min >= zone.price_max:
            yield f"`price_min` {zone.price_min:g} must be below `price_max` {zone.price_max:g}"

    def suspect_orders(self) -> list[int]:
        """The orders that `order` may fault, found without a loop over the book."""
        table = self.case.orders
        lowest = np.array([zone.price_min for zone in self.case.zones])[table.zone]
        highest = np.array([zone.price_max for zone in self.case.zones])[table.zone]
        suspect = (table.zone < 0) | (table.period + table.span - 1 > self.case.periods)
        for price in (table.price, table.price_full):
            suspect |= (price < lowest) | (price > highest)
        suspect |= table.sign * (table.price_full - table.price) < 0
        suspect |= (table.merit >= 0) & (table.price_full != table.price)
        suspect |= table.pun & ((table.sign > 0) | (table.merit < 0) | (table.span > 1))
        return np.flatnonzero(suspect)[:MAX_PROBLEMS].tolist()

    def order(self, order: Order) -> Iterator[str]:
        yield from self.priced(order.zone, order.price)
        yield from (
            cause + (f", with a `span` of {order.span}" if order.span > 1 else "")
            for cause in self.in_day([order.period + order.span - 1])
        )
        if order.price_full is not None and order.price_full != order.price:
            if order.zone in self.zones:
                yield from self.priced(order.zone, order.price_full, "price_full")
            if (order.price_full > order.price) != (order.side == "sell"):
                yield f"`price_full` must be {'above' if order.side == 'sell' else 'below'} `price` for a {order.side}"
            if order.merit is not None:
                yield "a `merit` number needs a step order, without `price_full`"
        if order.pun and (order.side != "buy" or order.merit is None or order.span > 1):
            yield "a `pun` order must be a buy of one period with a `merit` number"

    def block(self, block: Block) -> Iterator[str]:
        yield from self.priced(block.zone, block.price)
        yield from self.in_day(block.quantities_mw)
        if not any(block.quantities_mw.values()):
            yield "`quantities` must have a quantity above 0"
        yield from (f"unknown parent {parent!r}" for parent in block.parents if parent not in self.block_ids)

    def flexible(self, order: FlexibleOrder) -> Iterator[str]:
        yield from self.priced(order.zone, order.price)
        yield from self.in_day(order.periods or ())
        if order.periods == ():
            yield "`periods` is empty; leave it out to allow all"

    def complex(self, order: ComplexOrder) -> Iterator[str]:
        if order.zone not in self.zones:
            yield f"unknown zone {order.zone!r}"
            return
        if not order.orders:
            yield "`orders` is empty"
        if not order.scalable and (order.side == "buy" or order.min_power_mw):
            yield "only a `scalable` complex order may " + ("buy" if order.side == "buy" else "have a `min_power`")
        if order.scalable and order.variable_term:
            yield "a `scalable` order has no `variable_term`: its sub-orders' prices stand for it"
        yield from self.in_day(order.min_power_mw)
        cheapest: dict[int, float] = {}
        for sub in order.orders:
            cheapest[sub.period] = min(sub.price, cheapest.get(sub.period, sub.price))
        for sub in order.orders:
            causes = [*self.priced(order.zone, sub.price), *self.in_day([sub.period])]
            if sub.scheduled_stop and (sub.period - 1) * self.case.period_minutes >= SCHEDULED_STOP_MINUTES:
                causes.append("a `scheduled_stop` must lie in the first three hours")
            if sub.scheduled_stop and order.side == "sell" and sub.price > cheapest[sub.period]:
                causes.append("a `scheduled_stop` must be the cheapest sub-order of its period")
            yield from (f"sub-order {sub.id!r}: {cause}" for cause in causes)

    def line(self, line: Line) -> Iterator[str]:
        yield from (f"unknown zone {zone!r}" for zone in (line.from_zone, line.to_zone) if zone not in self.zones)
        if line.from_zone == line.to_zone:
            yield "`from` and `to` are the same zone"
        highest, lowest = self.case.series(line.capacity_forward_mw), -self.case.series(line.capacity_backward_mw)
        for t in np.flatnonzero(lowest > highest)[:1]:
            yield f"its capacities allow no flow in period {t + 1}: at least {lowest[t]:g} MW, at most {highest[t]:g}"

    def line_set(self, line_set: LineSet) -> Iterator[str]:
        if not line_set.lines:
            yield "`lines` is empty"
        yield from (f"unknown line {line!r}" for line in line_set.lines if line not in self.line_ids)
        yield from (f"line {line!r} is listed twice" for line, count in Counter(line_set.lines).items() if count > 1)

    def region(self, region: Region) -> Iterator[str]:
        if not region.zones:
            yield "`zones` is empty"
        for zone in region.zones:
            if zone not in self.zones:
                yield f"unknown zone {zone!r}"
            elif zone in self.region_of:
                yield f"zone {zone!r} is already in region {self.region_of[zone]!r}"
            self.region_of[zone] = region.id
        members = set(region.zones)
        for index, row in enumerate(region.constraints):
            causes = [f"`ptdf` names zone {z!r}, which is not in the region" for z in sorted(row.ptdf.keys() - members)]
            for cause in chain(causes, self.in_day([row.period])):
                yield f"{entry_place('constraints', index, row.id)}: {cause}"

    def repeated_ids(self) -> Iterator[Problem]:
        case = self.case
        bids = {
            "orders": case.orders.ids,
            "blocks": [block.id for block in case.blocks],
            "flexible_orders": [order.id for order in case.flexible_orders],
            "complex_orders": [order.id for order in case.complex_orders],
        }
        for index, order in enumerate(case.complex_orders):
            bids[f"complex_orders[{index}].orders"] = [sub.id for sub in order.orders]
        others: dict[str, Sequence[Any]] = {
            "zones": case.zones, "lines": case.lines, "line_sets": case.line_sets, "flow_based": case.regions,
        }  # fmt: skip
        for space in (bids, *({name: [entry.id for entry in entries]} for name, entries in others.items())):
            if len(set(chain.from_iterable(space.values()))) == sum(map(len, space.values())):
                continue
            first: dict[str, tuple[str, int]] = {}
            for name, ids in space.items():
                for index, identifier in enumerate(ids):
                    if (earlier := first.setdefault(identifier, (name, index))) != (name, index):
                        cause = f"duplicate id, already used by {entry_place(*earlier)}"
                        yield Problem(entry_place(name, index, identifier), cause)

    def repeated_merits(self) -> Iterator[Problem]:
        table = self.case.orders
        rows = np.flatnonzero(table.merit >= 0)
        keys = np.array([table.merit[rows], table.sign[rows] - table.pun[rows], table.period[rows]])
        order = np.lexsort(keys)
        for at in np.flatnonzero((np.diff(keys[:, order]) == 0).all(axis=0)).tolist():
            earlier, later = int(rows[order[at]]), int(rows[order[at + 1]])
            cause = f"`merit` number {table.merit[later]} is already used by {table.ids[earlier]!r} in this period"
            yield Problem(entry_place("orders", later, table.ids[later]), cause)

    def parent_cycles(self) -> Iterator[Problem]:
        blocks = self.case.blocks
        waiting = {block.id: set(block.parents) & self.block_ids for block in blocks}
        children = defaultdict(list)
        for name, parents in waiting.items():
            for parent in parents:
                children[parent].append(name)
        ready = [name for name, parents in waiting.items() if not parents]
        while ready:
            del waiting[name := ready.pop()]
            for child in children[name]:
                waiting[child].discard(name)
                if not waiting[child]:
                    ready.append(child)
        if waiting:
            walked: dict[str, int] = {}
            name = min(waiting)
            while name not in walked:
                walked[name] = len(walked)
                name = min(waiting[name])
            cycle = " -> ".join(map(repr, [*list(walked)[walked[name] :][:10], name]))
            index = next(index for index, block in enumerate(blocks) if block.id == name)
            yield Problem(entry_place("blocks", index, name), f"its parents form a cycle: {cycle}")
