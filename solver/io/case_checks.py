"""The checks that a field's type cannot express: references, ranges, series and cycles."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from itertools import chain, islice
from typing import Any

import numpy as np

from solver.case import Block, Case, ComplexOrder, FlexibleOrder, Order, StorageOrder
from solver.errors import MAX_PROBLEMS, Problem, entry_place
from solver.io.network_checks import NetworkChecks, network_id_spaces, series_faults

SCHEDULED_STOP_MINUTES = 180


def check_case(case: Case, orders: Callable[[], Sequence[Order]]) -> list[Problem]:
    """`orders` gives the plain orders as they were written. It is called only to name a fault."""
    return list(islice(_Checks(case, orders).problems(), MAX_PROBLEMS))


class _Checks:
    def __init__(self, case: Case, orders: Callable[[], Sequence[Order]]) -> None:
        self.case = case
        self.orders = cache(orders)
        self.zones = {zone.id: zone for zone in case.zones}
        self.block_ids = {block.id for block in case.blocks}
        self.looped = {block.id: block.loop for block in case.blocks if block.loop is not None}
        self.network = NetworkChecks(case)

    def problems(self) -> Iterator[Problem]:
        case = self.case
        if not case.bidding_zones:
            yield Problem("zones", "a case needs at least one zone" + (" that is no virtual hub" if case.zones else ""))
            return
        tolerance = case.rules.pun_tolerance_eur
        if isinstance(tolerance, tuple) and (len(tolerance) != 2 or tolerance[0] > tolerance[1]):
            yield Problem("rules", "`pun_tolerance` must be one number, or [lowest, highest] in that order")
        yield from self.each("zones", case.zones, self.network.zone)
        for index in self.suspect_orders():
            order = self.orders()[index]
            yield from (Problem(entry_place("orders", index, order.id), cause) for cause in self.order(order))
        yield from self.each("blocks", case.blocks, self.block)
        yield from self.each("flexible_orders", case.flexible_orders, self.flexible)
        yield from self.each("complex_orders", case.complex_orders, self.complex)
        yield from self.each("storage_orders", case.storage_orders, self.storage)
        yield from self.each("lines", case.lines, self.network.line)
        yield from self.each("line_sets", case.line_sets, self.network.line_set)
        yield from self.each("flow_based", case.regions, self.network.region)
        yield from self.repeated_ids()
        yield from self.repeated_merits()
        yield from self.parent_cycles()

    def each(self, collection: str, entries: Sequence[Any], check: Any) -> Iterator[Problem]:
        for index, entry in enumerate(entries):
            for cause in series_faults(entry, self.case.periods) or check(entry):
                yield Problem(entry_place(collection, index, entry.id), cause)

    def trades_in(self, zone_id: str) -> Iterator[str]:
        if zone_id not in self.zones:
            yield f"unknown zone {zone_id!r}"
        elif self.zones[zone_id].virtual:
            yield f"zone {zone_id!r} is a virtual hub, which takes no orders"

    def priced(self, zone_id: str, price: float, name: str = "price") -> Iterator[str]:
        zone = self.zones.get(zone_id)
        if zone is None or zone.virtual:
            yield from self.trades_in(zone_id)
        elif not zone.price_min <= price <= zone.price_max:
            limits = f"{zone.price_min:g} to {zone.price_max:g}"
            yield f"`{name}` {price} is outside the limits of zone {zone_id!r}, {limits}"

    def suspect_orders(self) -> list[int]:
        """The orders that `order` may fault, found without a loop over the book."""
        table = self.case.orders
        lowest = np.array([zone.price_min for zone in self.case.zones])[table.zone]
        highest = np.array([zone.price_max for zone in self.case.zones])[table.zone]
        suspect = (table.zone < 0) | (table.period + table.span - 1 > self.case.periods)
        suspect |= np.array([zone.virtual for zone in self.case.zones])[table.zone]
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
            for cause in self.network.in_day([order.period + order.span - 1])
        )
        if order.price_full is not None and order.price_full != order.price:
            if not any(self.trades_in(order.zone)):
                yield from self.priced(order.zone, order.price_full, "price_full")
            if (order.price_full > order.price) != (order.side == "sell"):
                yield f"`price_full` must be {'above' if order.side == 'sell' else 'below'} `price` for a {order.side}"
            if order.merit is not None:
                yield "a `merit` number needs a step order, without `price_full`"
        if order.pun and (order.side != "buy" or order.merit is None or order.span > 1):
            yield "a `pun` order must be a buy of one period with a `merit` number"

    def block(self, block: Block) -> Iterator[str]:
        yield from self.priced(block.zone, block.price)
        yield from self.network.in_day(block.quantities_mw)
        if not any(block.quantities_mw.values()):
            yield "`quantities` must have a quantity above 0"
        yield from (f"unknown parent {parent!r}" for parent in block.parents if parent not in self.block_ids)
        for parent in block.parents:
            if parent in self.looped:
                yield f"its parent {parent!r} is in loop {self.looped[parent]!r}, and a loop block has no children"
        if block.loop is not None:
            yield from self.loop_block(block, self.case.loops[block.loop][0])

    def loop_block(self, block: Block, first: Block) -> Iterator[str]:
        if block.parents:
            yield "a block with a `loop` has no `parents`"
        if block.exclusive_group is not None:
            yield "a block with a `loop` has no `exclusive_group`"
        if block.zone != first.zone:
            yield f"loop {block.loop!r} must lie in one zone, but its block {first.id!r} is in {first.zone!r}"

    def flexible(self, order: FlexibleOrder) -> Iterator[str]:
        yield from self.priced(order.zone, order.price)
        yield from self.network.in_day(order.periods or ())
        if order.periods == ():
            yield "`periods` is empty; leave it out to allow all"

    def complex(self, order: ComplexOrder) -> Iterator[str]:
        causes = list(self.trades_in(order.zone))
        if causes:
            yield from causes
            return
        if not order.orders:
            yield "`orders` is empty"
        if not order.scalable and (order.side == "buy" or order.min_power_mw):
            yield "only a `scalable` complex order may " + ("buy" if order.side == "buy" else "have a `min_power`")
        if order.scalable and order.variable_term:
            yield "a `scalable` order has no `variable_term`: its sub-orders' prices stand for it"
        yield from self.network.in_day(order.min_power_mw)
        cheapest: dict[int, float] = {}
        for sub in order.orders:
            cheapest[sub.period] = min(sub.price, cheapest.get(sub.period, sub.price))
        for sub in order.orders:
            causes = [*self.priced(order.zone, sub.price), *self.network.in_day([sub.period])]
            if sub.scheduled_stop and (sub.period - 1) * self.case.period_minutes >= SCHEDULED_STOP_MINUTES:
                causes.append("a `scheduled_stop` must lie in the first three hours")
            if sub.scheduled_stop and order.side == "sell" and sub.price > cheapest[sub.period]:
                causes.append("a `scheduled_stop` must be the cheapest sub-order of its period")
            yield from (f"sub-order {sub.id!r}: {cause}" for cause in causes)

    def storage(self, order: StorageOrder) -> Iterator[str]:
        yield from self.trades_in(order.zone)
        if order.level_mwh > order.energy_mwh:
            yield f"`level` {order.level_mwh:g} is above its `energy` of {order.energy_mwh:g} MWh"

    def repeated_ids(self) -> Iterator[Problem]:
        case = self.case
        bids = {
            "orders": case.orders.ids,
            "blocks": [block.id for block in case.blocks],
            "flexible_orders": [order.id for order in case.flexible_orders],
            "complex_orders": [order.id for order in case.complex_orders],
            "storage_orders": [order.id for order in case.storage_orders],
        }
        for index, order in enumerate(case.complex_orders):
            bids[f"complex_orders[{index}].orders"] = [sub.id for sub in order.orders]
        for space in (bids, *network_id_spaces(case)):
            if not _may_repeat(chain.from_iterable(space.values())):
                continue
            first: dict[str, tuple[str, int]] = {}
            for name, ids in space.items():
                for index, identifier in enumerate(ids):
                    earlier = first.setdefault(identifier, (name, index))
                    if earlier != (name, index):
                        cause = f"duplicate id, already used by {entry_place(*earlier)}"
                        yield Problem(entry_place(name, index, identifier), cause)

    def repeated_merits(self) -> Iterator[Problem]:
        table = self.case.orders
        rows = np.flatnonzero(table.merit >= 0)
        keys = np.array([table.merit[rows], table.sign[rows] - table.pun[rows], table.period[rows]])
        order = np.lexsort(keys)
        for at in np.flatnonzero((np.diff(keys[:, order]) == 0).all(axis=0)).tolist():
            earlier = int(rows[order[at]])
            later = int(rows[order[at + 1]])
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
            name = ready.pop()
            del waiting[name]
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


def _may_repeat(ids: Iterable[str]) -> bool:
    """Sorting a million hashes is quicker than making a set of them."""
    hashes = np.sort(np.fromiter(map(hash, ids), np.int64))
    return bool((hashes[1:] == hashes[:-1]).any())
