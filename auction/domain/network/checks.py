"""Judge a TSO's upload, and flag network data that no result could meet."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from auction.domain.market.setup import Party, Setup
from auction.domain.network.limits import SERIES, Domain, Network, given, joint_constraints, lowest, spread
from solver import Problem
from solver.case import Constraint
from solver.errors import entry_place

LP_INFEASIBLE = 2


def upload_problems(upload: Network, tso: Party, setup: Setup, periods: int) -> Iterator[Problem]:
    rights: dict[str, tuple[str, Sequence[Any], Sequence[str]]] = {
        "lines": ("line", setup.lines, setup.lines_of(tso)),
        "line_sets": ("line set", setup.line_sets, setup.line_sets_of(tso)),
        "zones": ("zone", setup.zones, tso.zones),
        "flow_based": ("region", setup.flow_based, setup.regions_of(tso)),
    }
    for collection, (noun, entries, own) in rights.items():
        known, seen = {entry.id: entry for entry in entries}, set()
        for index, entry in enumerate(getattr(upload, collection)):
            causes: Iterable[str]
            if entry.id not in known:
                causes = [f"the market has no such {noun}"]
            elif entry.id not in own:
                causes = [f"{tso.id} does not act on this {noun}"]
            elif entry.id in seen:
                causes = ["duplicate id"]
            elif isinstance(entry, Domain):
                causes = _domain_faults(entry, known[entry.id].zones, periods)
            else:
                causes = [*_length_faults(entry, periods), *_excess_capacities(entry, tso, periods)]
            seen.add(entry.id)
            yield from (Problem(entry_place(collection, index, entry.id), cause) for cause in causes)


def _length_faults(entry: Any, periods: int) -> Iterator[str]:
    for name in SERIES:
        if isinstance(series := getattr(entry, name, None), tuple) and len(series) != periods:
            yield f"`{name.removesuffix('_mw')}` has {len(series)} values, but the day has {periods} periods"


def _excess_capacities(entry: Any, tso: Party, periods: int) -> Iterator[str]:
    if (most_mw := tso.limits.capacity_mw) is None:
        return
    for name in SERIES[:2]:
        series = enumerate(spread(getattr(entry, name, None), periods), 1)
        if excess := [period for period, mw in series if mw is not None and abs(mw) > most_mw]:
            limit = f"the limit of {most_mw:,.10g} MW that is set for {tso.id}"
            yield f"`{name.removesuffix('_mw')}` is beyond {limit}, in {periods_text(excess)}"


def _domain_faults(domain: Domain, zones: Sequence[str], periods: int) -> Iterator[str]:
    if (last := max(domain.covered, default=0)) > periods:
        yield f"period {last} is beyond the day's {periods} periods"
    for index, row in enumerate(domain.constraints):
        for zone in sorted(row.ptdf.keys() - zones):
            yield f"{entry_place('constraints', index, row.id)}: `ptdf` names zone {zone!r}, which is not in the region"


def crossed_capacities(networks: Mapping[str, Network], periods: int) -> dict[str, str]:
    """By line: the periods in which a forced flow is more than the other direction allows."""
    causes = {}
    for line, entries in given(networks, "lines").items():
        limits = zip(*(lowest(entries, name, periods) for name in SERIES[:2]), strict=True)
        crossed = [t for t, (up, down) in enumerate(limits, 1) if up is not None and down is not None and up < -down]
        if crossed:
            causes[line] = f"its capacities allow no flow in {periods_text(crossed)}"
    return causes


def flags(networks: Mapping[str, Network], party: str, setup: Setup, periods: int) -> list[str]:
    """What cannot be met on this party's lines and regions, once all the TSOs' data is combined."""
    own = networks[party]
    crossed, domains = crossed_capacities(networks, periods), given(networks, "flow_based")
    found = [f"line {line.id!r}: {crossed[line.id]}" for line in own.lines if line.id in crossed]
    zones = {region.id: region.zones for region in setup.flow_based}
    for domain in (domain for domain in own.flow_based if domain.id in zones):  # a region may have been decoupled
        by_period: dict[int, list[Constraint]] = {}
        for row in joint_constraints(_doubtful(domains[domain.id])):
            by_period.setdefault(row.period, []).append(row)
        if empty := [period for period, rows in by_period.items() if not _can_be_met(rows, zones[domain.id])]:
            found.append(f"region {domain.id!r}: no net positions meet its constraints in {periods_text(empty)}")
    return found


def _doubtful(domains: Sequence[Domain]) -> list[Domain]:
    """Cut to the periods with a negative RAM. In any other, no exchange at all meets every constraint."""
    periods = {row.period for domain in domains for row in domain.constraints if row.ram_mw < 0}
    return [Domain(one.id, tuple(row for row in one.constraints if row.period in periods)) for one in domains]


def _can_be_met(rows: Sequence[Constraint], zones: Sequence[str]) -> bool:
    from scipy.optimize import linprog  # slow to import, and seldom needed

    factors = [[row.ptdf.get(zone, 0.0) for zone in zones] for row in rows]
    margins_mw = [row.ram_mw for row in rows]
    found = linprog(np.zeros(len(zones)), factors, margins_mw, np.ones((1, len(zones))), [0], bounds=(None, None))
    return bool(found.status != LP_INFEASIBLE)


def periods_text(periods: Iterable[int]) -> str:
    """Such as `periods 1-3, 7`."""
    numbers, runs = sorted(periods), list[list[int]]()
    for period in numbers:
        if runs and runs[-1][1] == period - 1:
            runs[-1][1] = period
        else:
            runs.append([period, period])
    listed = ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in runs)
    return f"period{'s' if len(numbers) > 1 else ''} {listed}"
