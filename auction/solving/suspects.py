"""What in a case could keep it from a result, and the case without it. A suspect is an order's id or a limit."""

from collections.abc import Collection, Iterator, Set
from itertools import groupby
from typing import Any

from msgspec.structs import replace

from auction.domain.network.limits import CAPACITIES, spread
from auction.domain.runs.diagnosis import WHOLE_DAY, NetworkEntry
from auction.domain.sealing.seal import split_id
from auction.order_types import handler_of
from auction.order_types.batch import Batch, orders_without
from solver.case import Constraint, Line, Order, Region
from solver.io.case_file import CaseFile
from solver.order_types import AnyOrder, orders_in

Suspect = str | NetworkEntry
Group = list[Suspect]
USUAL_MW = 0.01, 100_000.0
USUAL_SLOPE_WIDTH = 0.009  # EUR/MWh: a tick, less rounding


def without_orders(file: CaseFile, ids: Set[str]) -> CaseFile:
    return replace(file, **Batch.of(orders_without(orders_in(file), ids)).lists)


def order_groups(file: CaseFile) -> list[Group]:
    """By oddness and exchange, the most ordinary first."""
    ranked = sorted((_oddness(order), split_id(order.id)[0], order.id) for order in orders_in(file))
    return [[name for *_, name in group] for _, group in groupby(ranked, key=lambda entry: entry[:2])]


def _oddness(order: AnyOrder) -> int:
    """0 for a plain step, 1 for a slope, a span or a merit number, 2 for a condition, and 3 or more for the rare."""
    sizes_mw = (leg.quantity_mw for leg in handler_of(order).legs(order) if leg.quantity_mw)
    if not all(USUAL_MW[0] <= size_mw <= USUAL_MW[1] for size_mw in sizes_mw):
        return 4
    if not isinstance(order, Order):
        return 2
    width = 0.0 if order.price_full is None else abs(order.price_full - order.price)
    if 0 < width < USUAL_SLOPE_WIDTH:
        return 4
    if order.pun:
        return 3
    return int(bool(width or order.span > 1 or order.merit is not None))


def forcing_groups(file: CaseFile) -> list[Group]:
    """The limits that may force power to flow, or keep it from doing so."""
    groups = [sorted(_whole_day_limits(file)), sorted(_negative_capacities(file)), _constraints(file, negative=True)]
    return [list(group) for group in groups if group]


def constraint_groups(file: CaseFile) -> list[Group]:
    """The constraints that force nothing."""
    return [list(group) for _, group in groupby(_constraints(file, negative=False), key=lambda entry: entry.holder)]


def _whole_day_limits(file: CaseFile) -> Iterator[NetworkEntry]:
    for kind, (collection, names) in WHOLE_DAY.items():
        for holder in getattr(file, collection):
            if any(getattr(holder, name) is not None for name in names):
                yield NetworkEntry(kind, holder.id)


def _negative_capacities(file: CaseFile) -> Iterator[NetworkEntry]:
    for line in file.lines:
        for series in (line.capacity_forward_mw, line.capacity_backward_mw):
            for period, capacity_mw in enumerate(spread(series, file.periods), 1):
                if capacity_mw is not None and capacity_mw < 0:
                    yield NetworkEntry("capacity", line.id, period)


def _constraints(file: CaseFile, negative: bool) -> list[NetworkEntry]:
    rows = ((region, row) for region in file.flow_based for row in region.constraints)
    return sorted({_entry_of(region, row) for region, row in rows if (row.ram_mw < 0) == negative})


def _entry_of(region: Region, row: Constraint) -> NetworkEntry:
    return NetworkEntry("constraint", region.id, row.period, row.id)


def without(file: CaseFile, suspects: Collection[Suspect]) -> CaseFile:
    """A negative capacity or margin becomes 0. Everything else is left out."""
    gone = set(suspects)

    for kind, (collection, names) in WHOLE_DAY.items():
        holders = [
            replace(holder, **dict.fromkeys(names)) if NetworkEntry(kind, holder.id) in gone else holder
            for holder in getattr(file, collection)
        ]
        file = replace(file, **{collection: holders})
    return replace(
        without_orders(file, {one for one in gone if isinstance(one, str)}),
        lines=[_unforced(line, file.periods, gone) for line in file.lines],
        flow_based=[replace(region, constraints=tuple(_kept_rows(region, gone))) for region in file.flow_based],
    )


def _unforced(line: Line, periods: int, gone: set[Suspect]) -> Line:
    capacities_mw: dict[str, Any] = {
        name: tuple(
            max(capacity_mw or 0.0, 0.0) if NetworkEntry("capacity", line.id, period) in gone else capacity_mw
            for period, capacity_mw in enumerate(spread(getattr(line, name), periods), 1)
        )
        for name in CAPACITIES
    }
    return replace(line, **capacities_mw)


def _kept_rows(region: Region, gone: set[Suspect]) -> Iterator[Constraint]:
    for row in region.constraints:
        if _entry_of(region, row) not in gone:
            yield row
        elif row.ram_mw < 0:
            yield replace(row, ram_mw=0.0)
