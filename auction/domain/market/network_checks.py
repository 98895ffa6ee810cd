"""Check a set-up's hubs, long-term rights, borders and income keys, which a case lacks or lists in other places."""

from collections.abc import Iterator

from auction.domain.market.setup import RightSetup, Setup
from auction.domain.sealing.network import borders_of
from solver import Problem
from solver.case import Border
from solver.errors import entry_place


def network_problems(setup: Setup) -> Iterator[Problem]:
    zones = {zone.id for zone in setup.zones}
    for index, zone in enumerate(setup.zones):
        if zone.virtual:
            yield Problem(entry_place("zones", index, zone.id), "a virtual hub belongs in the list `hubs`")
    for index, hub in enumerate(setup.hubs):
        if hub.zone not in zones:
            yield Problem(entry_place("hubs", index, hub.id), f"unknown zone {hub.zone!r}")
    if setup.long_term_rights or setup.borders:
        yield from _id_problems(setup)
    for part in ("long_term_rights", "borders"):
        for index, link in enumerate(getattr(setup, part)):
            yield from (Problem(entry_place(part, index, link.id), cause) for cause in _link_faults(link, setup))
    yield from _key_problems(setup)


def _key_problems(setup: Setup) -> Iterator[Problem]:
    links = {link.id for part in (setup.lines, setup.borders, setup.long_term_rights) for link in part}
    tsos = {tso.id for tso in setup.tsos}
    seen = set()
    for index, key in enumerate(setup.income_keys):
        place = entry_place("income_keys", index, key.id)
        if key.id not in links:
            yield Problem(place, f"unknown line, border or long-term right {key.id!r}")
        if key.id in seen:
            yield Problem(place, "duplicate id")
        seen.add(key.id)
        for name in dict.fromkeys((key.from_tso, key.to_tso)):
            if name and name not in tsos:
                yield Problem(place, f"unknown TSO {name!r}")


def _id_problems(setup: Setup) -> Iterator[Problem]:
    owners = {line.id: "lines" for line in setup.lines}
    for part in ("line_sets", "long_term_rights", "borders"):
        for index, entry in enumerate(getattr(setup, part)):
            place = entry_place(part, index, entry.id)
            if owners.get(entry.id, part) != part:
                yield Problem(place, f"this id is already used among the {owners[entry.id].replace('_', ' ')}")
            elif entry.id in owners and part != "line_sets":  # the case's own checks find those
                yield Problem(place, "duplicate id")
            owners.setdefault(entry.id, part)


def _link_faults(link: RightSetup | Border, setup: Setup) -> Iterator[str]:
    unknown = [end for end in (link.from_zone, link.to_zone) if end not in setup.eic_codes]
    region = next((region for region in setup.flow_based if region.holds(link)), None)
    if unknown:
        yield from (f"unknown zone {end!r}" for end in unknown)
    elif link.from_zone == link.to_zone:
        yield "`from` and `to` are the same zone"
    elif region is None:
        yield f"{link.from_zone} and {link.to_zone} must lie in one flow-based region"
    elif region.intuitive and isinstance(link, RightSetup):
        yield f"region {region.id!r} is intuitive, and so can have no long-term rights"


def network_flags(setup: Setup) -> Iterator[str]:
    for region in setup.flow_based:
        if any(map(region.holds, setup.borders)) and not borders_of(region, setup):
            yield f"region {region.id} gets no scheduled exchanges, as its borders do not join all its zones and hubs"
    ends = {end for line in setup.lines for end in (line.from_zone, line.to_zone)}
    yield from (f"hub {hub.id} has no line, so nothing passes through it" for hub in setup.hubs if hub.id not in ends)
