"""Limits on net positions and sets of lines, and long-term rights, for the auction's periods."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from auction.formats.align.capacities import Border, Direction, Values, align_capacities, align_series
from auction.formats.align.target import Target
from auction.formats.faults import Code
from auction.formats.model import Reading, Series
from auction.formats.wording import listed, shown


class Limit(NamedTuple):
    collection: str  # the list in a case, such as zones
    id: str
    name: str  # as in a case

    def __str__(self) -> str:
        return f"`{self.name}` of {self.id}"


class Links(NamedTuple):
    """What joins the market's zones."""

    lines: Sequence[Border]
    rights: Sequence[Border]
    hub_zones: Mapping[str, str]  # the zone in which each hub lies

    def rights_for(self, direction: Direction) -> list[list[Border]]:
        """Each way to carry it: one right, or across a direct-current link one to each of its hubs."""
        source, sink, name = direction
        direct = self._rights_between(source, sink)
        if direct:
            return [[right] for right in [right for right in direct if right.id == name] or direct]
        ways = (ends for line in self.lines for ends in ((line.source, line.sink), (line.sink, line.source)))
        return [
            [first, second]
            for near, far in dict.fromkeys(ways)
            if (self.hub_zones.get(near), self.hub_zones.get(far)) == (source, sink)
            for first in self._rights_between(source, near)
            for second in self._rights_between(far, sink)
        ]

    def _rights_between(self, source: str, sink: str) -> list[Border]:
        return [right for right in self.rights if (right.source, right.sink) == (source, sink)]

    def has_line(self, direction: Direction) -> bool:
        return any({line.source, line.sink} == {direction.source, direction.sink} for line in self.lines)


def align_limits(readings: Iterable[Reading], line_sets: Collection[str], target: Target) -> dict[Limit, Values]:
    def limit_of(series: Series) -> Limit:
        assert series.limit
        if series.limit.startswith("max_"):
            return Limit("zones", target.zone(series.zone, series.place), series.limit)
        if series.zone not in line_sets:
            known = f"the line sets are {listed(line_sets)}" if line_sets else "the market has none"
            target.faults.add(series.place, f"unknown line set {shown(series.zone)}; {known}", Code.AREA)
        return Limit("line_sets", series.zone, series.limit)

    return align_series(readings, limit_of, target)


def directions_in(reading: Reading, target: Target) -> list[Direction]:
    """Those between zones that the market knows."""
    ends = ((target.zones.find(series.zone), target.zones.find(series.to_zone or "")) for series in reading.series)
    return list(dict.fromkeys(Direction(source, sink) for source, sink in ends if source and sink))


def split_capacities(readings: Iterable[Reading], links: Links, target: Target) -> tuple[list[Reading], list[Reading]]:
    """Those for lines, and those for rights. A table of JAO's is for rights if it has a border with only those."""
    offered: list[Reading] = []
    long_term: list[Reading] = []
    for reading in readings:
        is_long_term = reading.is_long_term
        if is_long_term is None:
            directions = directions_in(reading, target)
            is_long_term = any(links.rights_for(one) and not links.has_line(one) for one in directions)
            if is_long_term:
                target.warn(f"{reading.name}: read as long-term allocations, as its borders have rights and no lines")
        (long_term if is_long_term else offered).append(reading)
    return offered, long_term


def align_rights(readings: Iterable[Reading], links: Links, target: Target) -> dict[str, Values]:
    """Each right's capacity, as far as it is given. A border on which nothing was sold needs no right."""
    assigned: dict[str, Values] = {}
    for direction, values in align_capacities(readings, target).items():
        ways = links.rights_for(direction)
        if any(value is not None and value < 0 for value in values):
            target.faults.add(str(direction), "a long-term right cannot be negative", Code.QUANTITY)
        elif len(ways) > 1:
            names = listed(shown(right.id) for way in ways for right in way)
            target.faults.add(str(direction), f"has the rights {names}; name one in a column `line`", Code.AREA)
        elif not ways and any(values):
            target.faults.add(str(direction), "the market has no long-term right in this direction", Code.AREA)
        for right in ways[0] if len(ways) == 1 else ():
            if assigned.setdefault(right.id, values) != values:
                target.faults.add(str(direction), f"is a second series for {shown(right.id)}", Code.SERIES_CONFLICT)
    target.faults.refuse_if_any()
    return assigned
