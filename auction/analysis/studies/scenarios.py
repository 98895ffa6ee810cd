"""Change a sealed case as a scenario asks, and solve it."""

from dataclasses import replace as replace_limits

import msgspec
from msgspec.structs import replace

import solver
from auction.audit.comparison import compare
from auction.domain.market.setup import RunSettings
from auction.domain.members.names import SLASH
from auction.domain.sealing.seal import SEPARATOR, encode_case
from auction.domain.studies.reports import Comparison
from auction.domain.studies.scenario import CapacityChange, MarginChange, Scenario, Shift
from auction.order_types.batch import Batch, orders_without
from solver import InputError, Result, parse_case
from solver.case import Constraint, Line, Order, Region, Series
from solver.io.case_file import CaseFile
from solver.order_types import orders_in


def what_if(case_text: bytes, before: Result, settings: RunSettings, scenario: Scenario) -> Comparison:
    """Raises `InputError` where the scenario names something that this day does not have."""
    case = parse_case(encode_case(changed(msgspec.json.decode(case_text, type=CaseFile), scenario)))
    limits = settings.limits()
    if scenario.time_limit_s is not None:
        limits = replace_limits(limits, time_limit_s=scenario.time_limit_s)
    after = solver.solve(case, limits)
    if after.stopped_by == "interrupt":
        raise KeyboardInterrupt
    return compare(before, after, case.period_hours)


def changed(file: CaseFile, scenario: Scenario) -> CaseFile:
    prefixes = tuple(party + mark for party in scenario.without_exchanges for mark in (SEPARATOR, SLASH))
    file = _without(file, set(scenario.without_orders), prefixes)
    lines = {line.id: line for line in file.lines}
    regions = {region.id: region for region in file.flow_based}
    for change in scenario.capacities:
        lines[change.line] = _with_capacity(lines[change.line], change, file.periods)
    for margin in scenario.margins:
        regions[margin.region] = _with_margin(regions[margin.region], margin)
    if scenario.intuitive is not None:
        regions = {name: replace(region, intuitive=scenario.intuitive) for name, region in regions.items()}
    rules = replace(file.rules, **scenario.rules)
    return with_additions(replace(file, lines=[*lines.values()], flow_based=[*regions.values()], rules=rules), scenario)


def with_additions(file: CaseFile, scenario: Scenario) -> CaseFile:
    orders = [
        Order(f"new order {number} in period {period}", one.zone, period, one.side, one.quantity_mw, one.price)
        for number, one in enumerate(scenario.orders, 1)
        for period in _periods(one.periods, file.periods)
    ]
    return replace(
        file,
        lines=[*file.lines, *scenario.lines],
        orders=[*file.orders, *orders],
        blocks=[*file.blocks, *scenario.blocks],
        storage_orders=[*file.storage_orders, *scenario.storage_orders],
    )


def _periods(named: tuple[int, ...] | None, day_periods: int) -> list[int]:
    return sorted(set(named or range(1, day_periods + 1)))


def _without(file: CaseFile, gone: set[str], prefixes: tuple[str, ...]) -> CaseFile:
    """A block takes those with it that cannot stand alone. `prefixes` begin the ids of whole exchanges."""
    if not (gone or prefixes):
        return file
    batch = Batch.of(orders_in(file))
    if unknown := gone.difference(batch.ids()):
        raise InputError.at("without_orders", f"this day has no order {min(unknown)!r}")
    kept = Batch.of(
        orders_without(batch.all_orders(), gone | {name for name in batch.named() if name.startswith(prefixes)})
    )
    thinned = (replace(o, orders=tuple(s for s in o.orders if s.id not in gone)) for o in kept.complex_orders)
    return replace(file, **replace(kept, complex_orders=[order for order in thinned if order.orders]).lists)


def _with_capacity(line: Line, change: CapacityChange, periods: int) -> Line:
    def series(old: Series, shift: Shift) -> tuple[float, ...]:
        values = list(old if isinstance(old, tuple) else (old,) * periods)
        for period in _periods(change.periods, periods):
            values[period - 1] = shift.applied_to(values[period - 1])
        return tuple(values)

    return replace(
        line,
        capacity_forward_mw=series(line.capacity_forward_mw, change.forward),
        capacity_backward_mw=series(line.capacity_backward_mw, change.backward),
    )


def _with_margin(region: Region, change: MarginChange) -> Region:
    def is_meant(row: Constraint) -> bool:
        return row.id == change.constraint and (not change.periods or row.period in change.periods)

    if not any(map(is_meant, region.constraints)):
        raise InputError.at("margins", f"on this day, region {region.id!r} has no constraint {change.constraint!r}")
    rows = (
        replace(row, ram_mw=change.ram.applied_to(row.ram_mw)) if is_meant(row) else row for row in region.constraints
    )
    return replace(region, constraints=tuple(rows))
