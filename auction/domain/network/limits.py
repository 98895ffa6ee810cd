"""What the TSOs give for a day, and how their versions combine: where several give a value, the lowest holds."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import Any, TypeVar

import msgspec
from msgspec import Raw, Struct, field
from msgspec.structs import replace

from auction.runtime.caching import cached
from solver.case import Constraint, DailyRamp, Entry, Id, Period, Power, Size

# One number for all periods, or a value a period with null where none is given.
Capacities = Power | tuple[Power | None, ...] | None
Sizes = Size | tuple[Size | None, ...] | None
Values = tuple[float | None, ...]
CAPACITIES = ("capacity_forward_mw", "capacity_backward_mw")
RAMPS = ("ramp_up_mw", "ramp_down_mw")
POSITION_LIMITS = ("max_import_mw", "max_export_mw")
# The lists of a delivery that hold values by period, each with the names of its series.
SERIES = {
    "lines": (*CAPACITIES, *RAMPS),
    "line_sets": (*CAPACITIES, *RAMPS),
    "zones": (*POSITION_LIMITS, *RAMPS),
    "long_term_rights": ("capacity_mw",),
}


class RampLimits(Entry, frozen=True):
    id: Id
    ramp_up_mw: Sizes = field(default=None, name="ramp_up")
    ramp_down_mw: Sizes = field(default=None, name="ramp_down")


class LineLimits(RampLimits, frozen=True):
    """Of a line, or of the summed flow of a set of lines."""

    capacity_forward_mw: Capacities = field(default=None, name="capacity_forward")
    capacity_backward_mw: Capacities = field(default=None, name="capacity_backward")


class ZoneLimits(RampLimits, frozen=True):
    daily_ramp: DailyRamp | None = None
    max_import_mw: Sizes = field(default=None, name="max_import")
    max_export_mw: Sizes = field(default=None, name="max_export")


class RightLimits(Entry, frozen=True):
    id: Id
    capacity_mw: Sizes = field(default=None, name="capacity")


class Domain(Entry, frozen=True):
    """A region's constraints. It covers the periods that they name, and those in `periods`, which may have none."""

    id: Id
    constraints: tuple[Constraint, ...] = ()
    periods: tuple[Period, ...] = ()

    @property
    def covered(self) -> set[int]:
        return {*self.periods, *(row.period for row in self.constraints)}


class Network(Entry, frozen=True):
    """One TSO's data for one day."""

    lines: tuple[LineLimits, ...] = ()
    line_sets: tuple[LineLimits, ...] = ()
    zones: tuple[ZoneLimits, ...] = ()
    flow_based: tuple[Domain, ...] = ()
    long_term_rights: tuple[RightLimits, ...] = ()

    @property
    def is_empty(self) -> bool:
        return self == Network()


ENTRIES = {"lines": LineLimits, "line_sets": LineLimits, "zones": ZoneLimits, "long_term_rights": RightLimits}
E = TypeVar("E", bound=RampLimits | RightLimits | Domain)


class _Stored(Struct):
    lines: tuple[LineLimits, ...] = ()
    line_sets: tuple[LineLimits, ...] = ()
    zones: tuple[ZoneLimits, ...] = ()
    flow_based: tuple[Raw, ...] = ()
    long_term_rights: tuple[RightLimits, ...] = ()


def read_network(content: bytes) -> Network:
    """A version that the log holds, and that was therefore checked. Versions share a domain that did not change."""
    stored = msgspec.json.decode(content, type=_Stored)
    domains = tuple(_read_domain(bytes(text)) for text in stored.flow_based)
    return Network(stored.lines, stored.line_sets, stored.zones, domains, stored.long_term_rights)


@cached(max_mib=128)
def _read_domain(text: bytes) -> Domain:
    return msgspec.json.decode(text, type=Domain)


def spread(series: float | Sequence[float | None] | None, periods: int) -> Values:
    return tuple(series) if isinstance(series, Sequence) else (series,) * periods


def lowest_of(series: Iterable[Capacities], periods: int) -> Values:
    """For each period, the lowest value that any of them gives."""
    columns = zip((None,) * periods, *(spread(one, periods) for one in series), strict=True)
    return tuple(min((value for value in column if value is not None), default=None) for column in columns)


def lowest(entries: Iterable[Any], name: str, periods: int) -> Values:
    return lowest_of((getattr(entry, name) for entry in entries), periods)


def by_id(lists: Iterable[Iterable[E]]) -> dict[str, list[E]]:
    entries: dict[str, list[E]] = {}
    for entry in chain.from_iterable(lists):
        entries.setdefault(entry.id, []).append(entry)
    return entries


def given(networks: Mapping[str, Network], collection: str) -> dict[str, list[Any]]:
    """Every TSO's entry for each id, in the order of the TSOs' ids."""
    return by_id(getattr(networks[party], collection) for party in sorted(networks))


def joint_constraints(domains: Sequence[Domain]) -> tuple[Constraint, ...]:
    """All the TSOs' constraints. One that several of them give alike stands once, with its lowest RAM."""
    rows: list[Constraint] = []
    earlier: dict[tuple[Any, ...], int] = {}
    for domain in domains:
        own = {}
        for row in domain.constraints:
            key = (row.id, row.period, *sorted(row.ptdf.items()))
            if key not in earlier:
                own[key] = len(rows)
                rows.append(row)
            elif row.ram_mw < rows[earlier[key]].ram_mw:
                rows[earlier[key]] = row
        earlier |= own
    return tuple(rows)


def overlaid(old: Network, new: Network, periods: int) -> Network:
    """The next version: what `new` gives replaces the old value, and the rest stands."""
    domains = {domain.id: domain for domain in old.flow_based}
    for domain in new.flow_based:
        before = domains.get(domain.id, Domain(domain.id))
        covered = domain.covered
        kept = tuple(row for row in before.constraints if row.period not in covered)
        domains[domain.id] = Domain(domain.id, kept + domain.constraints, tuple(sorted(before.covered | covered)))
    limits = {collection: _overlaid_limits(old, new, collection, periods) for collection in SERIES}
    return Network(flow_based=tuple(domains.values()), **limits)


def _overlaid_limits(old: Network, new: Network, collection: str, periods: int) -> tuple[Any, ...]:
    entries = {entry.id: entry for entry in getattr(old, collection)}
    for entry in getattr(new, collection):
        before = entries.get(entry.id, entry)
        changes = {name: value for name in entry.__struct_fields__ if (value := getattr(entry, name)) is not None}
        for name in changes.keys() & SERIES[collection]:
            pairs = zip(spread(changes[name], periods), spread(getattr(before, name), periods), strict=True)
            changes[name] = tuple(earlier if value is None else value for value, earlier in pairs)
        entries[entry.id] = replace(before, **changes)
    return tuple(entries.values())


def with_series(network: Network, collection: str, entry_id: str, name: str, values: Sequence[float | None]) -> Network:
    entries = {entry.id: entry for entry in getattr(network, collection)}
    entry = entries.get(entry_id) or ENTRIES[collection](entry_id)
    series = tuple(values) if any(value is not None for value in values) else None
    entries[entry_id] = replace(entry, **{name: series})
    return replace(network, **{collection: tuple(entries.values())})
