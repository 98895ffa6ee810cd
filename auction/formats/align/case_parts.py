"""Put limits, long-term rights and hubs into the parts of a case that is built from files."""

from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any

from auction.formats.align.capacities import Border
from auction.formats.align.limits import Links, align_limits, directions_in
from auction.formats.align.target import Target
from auction.formats.hubs import JAO_HUB, bordering_zones
from auction.formats.model import Reading
from solver import Case
from solver.case import NO_LIMIT_MW

Part = dict[str, Any]  # a zone, a line or a region, as a case has it


def add_rights(readings: Iterable[Reading], regions: Sequence[Part], target: Target) -> None:
    """For a market that only its files describe: a right for each direction that may be one, inside a region."""
    directions = (directions_in(reading, target) for reading in readings if reading.is_long_term is not False)
    for source, sink, _ in dict.fromkeys(direction for own in directions for direction in own):
        for region in (region for region in regions if {source, sink} <= set(region["zones"])):
            right = {"id": f"lt-{source}-{sink}", "from": source, "to": sink, "capacity": 0}
            region.setdefault("long_term_rights", []).append(right)


def links_of(base: Case | None, regions: Sequence[Part]) -> Links:
    rights = (right for region in regions for right in region.get("long_term_rights", ()))
    return Links(
        [Border(line.id, line.from_zone, line.to_zone) for line in (base.lines if base else ())],
        [Border(right["id"], right["from"], right["to"]) for right in rights],
        bordering_zones(base.zones, base.borders) if base else {},
    )


def apply_limits(readings: Iterable[Reading], parts: Mapping[str, Sequence[Part]], target: Target) -> None:
    """Where the files give no value, the base's holds, or else there is no limit."""
    by_id = {collection: {part["id"]: part for part in own} for collection, own in parts.items()}
    for limit, values in align_limits(readings, by_id["line_sets"], target).items():
        part = by_id[limit.collection][limit.id]
        before = part.get(limit.name, NO_LIMIT_MW)
        earlier = before if isinstance(before, Sequence) else [before] * len(values)
        if len(earlier) == len(values):  # or else the case's own checks refuse the base's series
            part[limit.name] = [old if new is None else new for new, old in zip(values, earlier, strict=True)]


def with_jao_hubs(zones: Iterable[Part], regions: Sequence[Part], trading: Set[str]) -> list[Part]:
    """One that JAO's names show to be a virtual hub gets no price limits."""
    idle = {zone for region in regions for zone in region["zones"]} - trading
    return [
        {"id": zone["id"], "virtual": True} if zone["id"] in idle and JAO_HUB.fullmatch(zone["id"]) else zone
        for zone in zones
    ]
