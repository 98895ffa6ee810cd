"""Change a sealed case as a scenario asks, and solve it."""

from collections.abc import Iterator
from dataclasses import replace as replace_limits

import msgspec
from msgspec.structs import replace

import solver
from auction.audit.comparison import compare
from auction.domain.market.setup import RunSettings
from auction.domain.members.names import SLASH
from auction.domain.sealing.seal import SEPARATOR, encode_case
from auction.domain.studies.reports import CapacityChange, Comparison, MarginChange, Scenario
from auction.order_types.batch import Batch, orders_without
from solver import InputError, Result, parse_case
from solver.case import Line, Region, Series
from solver.io.case_file import CaseFile
from solver.order_types import orders_in

RULES = ("curtailment_penalty", "local_matching", "max_delta_p", "check_published_prices")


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
    rules = {name: value for name in RULES if (value := getattr(scenario, name)) is not None}
    return replace(file, lines=[*lines.values()], flow_based=[*regions.values()], rules=replace(file.rules, **rules))


def _without(file: CaseFile, gone: set[str], prefixes: tuple[str, ...]) -> CaseFile:
    """A block takes those with it that cannot stand alone. `prefixes` begin the ids of whole exchanges."""
    batch = Batch.of(orders_in(file))
    if unknown := gone.difference(batch.ids()):
        raise InputError.at("without_orders", f"this day has no order {min(unknown)!r}")
    kept = Batch.of(
        orders_without(batch.all_orders(), gone | {name for name in batch.named() if name.startswith(prefixes)})
    )
    thinned = (replace(o, orders=tuple(s for s in o.orders if s.id not in gone)) for o in kept.complex_orders)
    return replace(file, **replace(kept, complex_orders=[order for order in thinned if order.orders]).lists)


def _with_capacity(line: Line, change: CapacityChange, periods: int) -> Line:
    def series(old: Series, new_mw: float | None, added_mw: float | None) -> tuple[float, ...]:
        values = list(old if isinstance(old, tuple) else (old,) * periods)
        for period in set(change.periods or range(1, periods + 1)):
            if new_mw is not None:
                values[period - 1] = new_mw
            if added_mw is not None:
                values[period - 1] += added_mw
        return tuple(values)

    return replace(
        line,
        capacity_forward_mw=series(line.capacity_forward_mw, change.forward_mw, change.forward_added_mw),
        capacity_backward_mw=series(line.capacity_backward_mw, change.backward_mw, change.backward_added_mw),
    )


def _with_margin(region: Region, change: MarginChange) -> Region:
    hits = [
        row.id == change.constraint and row.period in (change.periods or (row.period,)) for row in region.constraints
    ]
    if not any(hits):
        raise InputError.at("margins", f"on this day, region {region.id!r} has no constraint {change.constraint!r}")
    rows = (
        replace(row, ram_mw=change.ram_mw) if hit else row for row, hit in zip(region.constraints, hits, strict=True)
    )
    return replace(region, constraints=tuple(rows))


def describe(scenario: Scenario) -> str:
    """Empty where the scenario changes nothing."""
    return "; ".join(_phrases(scenario))


def _phrases(scenario: Scenario) -> Iterator[str]:
    def when(periods: tuple[int, ...] | None) -> str:
        return f" in period {', '.join(map(str, periods))}" if periods else ""

    if orders := scenario.without_orders:
        yield f"without the order {orders[0]}" + (f" and {len(orders) - 1:,} more" if orders[1:] else "")
    yield from (f"without the exchange {party}" for party in scenario.without_exchanges)
    for change in scenario.capacities:
        ways = {"forward": change.forward_mw, "backward": change.backward_mw}
        added = {"forward": change.forward_added_mw, "backward": change.backward_added_mw}
        given = [f"{mw:,g} MW {way}" for way, mw in ways.items() if mw is not None]
        given += [
            f"{abs(mw):,g} MW {'less' if mw < 0 else 'more'} {way}" for way, mw in added.items() if mw is not None
        ]
        yield f"{' and '.join(given)} on line {change.line}{when(change.periods)}"
    for margin in scenario.margins:
        yield f"a margin of {margin.ram_mw:,g} MW on {margin.constraint} of {margin.region}{when(margin.periods)}"
    if scenario.intuitive is not None:
        yield f"{'intuitive' if scenario.intuitive else 'plain'} flow-based coupling"
    yield from (f"{name} = {value}" for name in RULES if (value := getattr(scenario, name)) is not None)
