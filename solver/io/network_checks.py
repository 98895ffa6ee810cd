"""The checks of a case's zones, lines and regions. Each yields the causes of one entry's faults."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import chain

import msgspec
import numpy as np

from solver.case import Border, Case, Entry, Line, LineSet, LongTermRight, Region, Zone
from solver.errors import entry_place

SERIES_FIELDS = {
    "ramp_up",
    "ramp_down",
    "capacity",
    "capacity_forward",
    "capacity_backward",
    "tariff",
    "max_import",
    "max_export",
    "charge",
    "discharge",
}

IdSpace = dict[str, list[str]]  # by the place of their list, ids of which none may repeat another


@cache
def _series_fields(kind: type[Entry]) -> list[msgspec.structs.FieldInfo]:
    return [field for field in msgspec.structs.fields(kind) if field.encode_name in SERIES_FIELDS]


def series_faults(entry: Entry, periods: int) -> list[str]:
    values = {field.encode_name: getattr(entry, field.name) for field in _series_fields(type(entry))}
    return [
        f"`{name}` has {len(value)} values, but the day has {periods} periods"
        for name, value in values.items()
        if isinstance(value, tuple) and len(value) != periods
    ]


def network_id_spaces(case: Case) -> list[IdSpace]:
    spaces = [{"zones": [zone.id for zone in case.zones]}, {"flow_based": [region.id for region in case.regions]}]
    lines = {"lines": [line.id for line in case.lines]}
    line_sets = {"line_sets": [line_set.id for line_set in case.line_sets]}
    if not (case.long_term_rights or case.borders or any(line_set.has_capacity for line_set in case.line_sets)):
        return [*spaces, lines, line_sets]  # stored cases of this kind may name a set after one of its lines
    shared = lines | line_sets
    for index, region in enumerate(case.regions):
        shared[f"flow_based[{index}].long_term_rights"] = [right.id for right in region.long_term_rights]
        shared[f"flow_based[{index}].borders"] = [border.id for border in region.borders]
    return [*spaces, shared]


class NetworkChecks:
    def __init__(self, case: Case) -> None:
        self.case = case
        self.line_ids = {line.id for line in case.lines}
        self.region_of: dict[str, str] = {}

    def in_day(self, periods: Iterable[int]) -> Iterator[str]:
        last = max(periods, default=0)
        if last > self.case.periods:
            yield f"period {last} is beyond the day's {self.case.periods} periods"

    def zone(self, zone: Zone) -> Iterator[str]:
        if zone.virtual:
            for field in msgspec.structs.fields(Zone):
                if field.name not in ("id", "virtual") and getattr(zone, field.name) != field.default:
                    yield f"a virtual hub has no `{field.encode_name}`"
            return
        for name, limit in (("price_min", zone.price_min), ("price_max", zone.price_max)):
            if math.isinf(limit):
                yield f"lacks the field `{name}`"
        if zone.price_min >= zone.price_max:
            yield f"`price_min` {zone.price_min:g} must be below `price_max` {zone.price_max:g}"

    def line(self, line: Line) -> Iterator[str]:
        ends = (line.from_zone, line.to_zone)
        yield from (f"unknown zone {zone!r}" for zone in ends if zone not in self.case.zone_index)
        if line.from_zone == line.to_zone:
            yield "`from` and `to` are the same zone"
        yield from self.capacities(line)

    def capacities(self, entry: Line | LineSet) -> Iterator[str]:
        highest = self.case.series(entry.capacity_forward_mw)
        lowest = -self.case.series(entry.capacity_backward_mw)
        for t in np.flatnonzero(lowest > highest)[:1]:
            yield f"its capacities allow no flow in period {t + 1}: at least {lowest[t]:g} MW, at most {highest[t]:g}"

    def line_set(self, line_set: LineSet) -> Iterator[str]:
        if not line_set.lines:
            yield "`lines` is empty"
        yield from (f"unknown line {line!r}" for line in line_set.lines if line not in self.line_ids)
        yield from (f"line {line!r} is listed twice" for line, count in Counter(line_set.lines).items() if count > 1)
        members = set(line_set.lines)
        for line, count in Counter(line_set.reversed).items():
            if line not in members:
                yield f"`reversed` names {line!r}, which is not among its `lines`"
            elif count > 1:
                yield f"`reversed` names line {line!r} twice"
        yield from self.capacities(line_set)

    def region(self, region: Region) -> Iterator[str]:
        if not region.zones:
            yield "`zones` is empty"
        for zone in region.zones:
            if zone not in self.case.zone_index:
                yield f"unknown zone {zone!r}"
            elif zone in self.region_of:
                yield f"zone {zone!r} is already in region {self.region_of[zone]!r}"
            self.region_of[zone] = region.id
        members = set(region.zones)
        for index, row in enumerate(region.constraints):
            causes = [f"`ptdf` names zone {z!r}, which is not in the region" for z in sorted(row.ptdf.keys() - members)]
            for cause in chain(causes, self.in_day([row.period])):
                yield f"{entry_place('constraints', index, row.id)}: {cause}"
        if region.intuitive and region.long_term_rights:
            yield "an `intuitive` region cannot have `long_term_rights`"
        lists: dict[str, Sequence[LongTermRight | Border]] = {
            "long_term_rights": region.long_term_rights,
            "borders": region.borders,
        }
        for name, pairs in lists.items():
            for index, pair in enumerate(pairs):
                yield from (f"{entry_place(name, index, pair.id)}: {cause}" for cause in self.pair(pair, members))
        apart = unconnected(region) if region.borders and region.zones else set()
        if apart:
            yield f"its `borders` must connect all its zones, but none leads from {min(members)!r} to {min(apart)!r}"

    def pair(self, pair: LongTermRight | Border, members: set[str]) -> Iterator[str]:
        ends = (pair.from_zone, pair.to_zone)
        yield from (f"zone {zone!r} is not in the region" for zone in ends if zone not in members)
        if pair.from_zone == pair.to_zone:
            yield "`from` and `to` are the same zone"
        yield from series_faults(pair, self.case.periods)


def unconnected(region: Region) -> set[str]:
    """The zones that no borders join to the first by id."""
    neighbours: dict[str, set[str]] = {}
    for border in region.borders:
        neighbours.setdefault(border.from_zone, set()).add(border.to_zone)
        neighbours.setdefault(border.to_zone, set()).add(border.from_zone)
    apart = set(region.zones)
    reached = [min(apart)]
    while reached:
        zone = reached.pop()
        apart.discard(zone)
        reached.extend(neighbours.pop(zone, ()))
    return apart
