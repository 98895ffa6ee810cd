"""Judge a TSO's upload, and flag network data that no result could meet."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from auction.domain.market.setup import Party, Setup
from auction.domain.network.limits import (
    CAPACITIES,
    RAMPS,
    SERIES,
    Domain,
    Network,
    given,
    joint_constraints,
    lowest,
    spread,
)
from solver import Problem
from solver.case import Constraint
from solver.errors import entry_place

LP_INFEASIBLE = 2
NOUNS = {
    "lines": "line",
    "line_sets": "line set",
    "zones": "zone",
    "flow_based": "region",
    "long_term_rights": "long-term right",
}


def acted_on(tso: Party, setup: Setup) -> dict[str, Sequence[str]]:
    """The ids for which this TSO may deliver, by list."""
    return {
        "lines": setup.lines_of(tso),
        "line_sets": setup.line_sets_of(tso),
        "zones": tso.zones,
        "flow_based": setup.regions_of(tso),
        "long_term_rights": setup.rights_of(tso),
    }


def upload_problems(upload: Network, tso: Party, setup: Setup, periods: int) -> Iterator[Problem]:
    for collection, own in acted_on(tso, setup).items():
        known = {entry.id: entry for entry in getattr(setup, collection)}
        seen = set()
        for index, entry in enumerate(getattr(upload, collection)):
            causes: Iterable[str]
            if collection == "zones" and entry.id in setup.hub_zones:
                causes = ["is a virtual hub, whose net position is always 0; limit its line instead"]
            elif entry.id not in known:
                causes = [f"the market has no such {NOUNS[collection]}"]
            elif entry.id not in own:
                causes = [f"{tso.id} does not act on this {NOUNS[collection]}"]
            elif entry.id in seen:
                causes = ["duplicate id"]
            elif isinstance(entry, Domain):
                causes = _domain_faults(entry, known[entry.id].zones, periods)
            else:
                causes = _series_faults(entry, collection, tso, setup, periods)
            seen.add(entry.id)
            yield from (Problem(entry_place(collection, index, entry.id), cause) for cause in causes)


def _series_faults(entry: Any, collection: str, tso: Party, setup: Setup, periods: int) -> Iterator[str]:
    for name in SERIES[collection]:
        series = getattr(entry, name)
        if isinstance(series, tuple) and len(series) != periods:
            yield f"`{name.removesuffix('_mw')}` has {len(series)} values, but the day has {periods} periods"
    if collection in ("lines", "long_term_rights"):
        yield from _excess_capacities(entry, collection, tso, periods)
    if collection == "line_sets" and any(getattr(entry, name) is not None for name in CAPACITIES):
        for name in sorted({one.id for one in setup.line_sets} & {line.id for line in setup.lines}):
            yield f"can have no capacity while the set-up has both a line and a line set {name!r}"


def _excess_capacities(entry: Any, collection: str, tso: Party, periods: int) -> Iterator[str]:
    most_mw = tso.limits.capacity_mw
    if most_mw is None:
        return
    for name in (name for name in SERIES[collection] if name not in RAMPS):
        series = enumerate(spread(getattr(entry, name), periods), 1)
        if excess := [period for period, mw in series if mw is not None and abs(mw) > most_mw]:
            limit = f"the limit of {most_mw:,.10g} MW that is set for {tso.id}"
            yield f"`{name.removesuffix('_mw')}` is beyond {limit}, in {periods_text(excess)}"


def _domain_faults(domain: Domain, zones: Sequence[str], periods: int) -> Iterator[str]:
    if (last := max(domain.covered, default=0)) > periods:
        yield f"period {last} is beyond the day's {periods} periods"
    for index, row in enumerate(domain.constraints):
        for zone in sorted(row.ptdf.keys() - zones):
            yield f"{entry_place('constraints', index, row.id)}: `ptdf` names zone {zone!r}, which is not in the region"


def _crossed_periods(entries: Sequence[Any], periods: int) -> list[int]:
    """Those in which a forced flow is more than the other direction allows."""
    limits = zip(*(lowest(entries, name, periods) for name in CAPACITIES), strict=True)
    return [t for t, (up, down) in enumerate(limits, 1) if up is not None and down is not None and up < -down]


def flags(networks: Mapping[str, Network], party: str, setup: Setup, periods: int) -> list[str]:
    """What cannot be met on this party's lines and regions, once all the TSOs' data is combined."""
    own = networks[party]
    found = []
    for collection, fixed in (("lines", ()), ("line_sets", setup.line_sets)):
        uploads = given(networks, collection)
        for entry in getattr(own, collection):
            sources = [*uploads[entry.id], *(one for one in fixed if one.id == entry.id)]
            if crossed := _crossed_periods(sources, periods):
                place = f"{NOUNS[collection]} {entry.id!r}"
                found.append(f"{place}: its capacities allow no flow in {periods_text(crossed)}")
    domains = given(networks, "flow_based")
    regions = {region.id: region for region in setup.flow_based}
    for domain in (domain for domain in own.flow_based if domain.id in regions):  # one may have been decoupled
        region = regions[domain.id]
        by_period: dict[int, list[Constraint]] = {}
        for row in joint_constraints(_doubtful(domains[domain.id])):
            by_period.setdefault(row.period, []).append(row)
        if empty := [period for period, rows in by_period.items() if not _can_be_met(rows, region.zones)]:
            effect = ", so only its long-term rights hold" if any(map(region.holds, setup.long_term_rights)) else ""
            cause = f"no net positions meet its constraints in {periods_text(empty)}{effect}"
            found.append(f"region {domain.id!r}: {cause}")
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
    numbers = sorted(periods)
    runs = list[list[int]]()
    for period in numbers:
        if runs and runs[-1][1] == period - 1:
            runs[-1][1] = period
        else:
            runs.append([period, period])
    listed = ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in runs)
    return f"period{'s' if len(numbers) > 1 else ''} {listed}"
