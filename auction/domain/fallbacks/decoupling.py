"""A decoupled market is a smaller set-up. Its case is built, solved, verified and replayed like any other."""

from collections import Counter
from collections.abc import Container, Iterator, Sequence

from msgspec.structs import replace

from auction.domain.fallbacks.kinds import Decoupling
from auction.domain.market.setup import HubSetup, LineSetSetup, Party, Setup
from auction.domain.sealing.missing_inputs import MissingInput
from solver import InputError, Problem

LOCAL = "-local-"  # between the day and the number, in the id of an auction for decoupled zones


def check_decoupling(decoupling: Decoupling, setup: Setup) -> None:
    """Raises `InputError`."""
    if problems := list(_unknown_names(decoupling, setup)):
        raise InputError(problems)
    rest = remaining_setup(setup, decoupling)
    if rest == setup:
        raise InputError.at("decoupling", "would change nothing; name an exchange, a zone, a line or a region")
    if not rest.zones or not rest.exchanges:
        raise InputError.at("decoupling", "would leave no zone or no exchange; choose `full`, or cancel the auction")


def is_possible(decoupling: Decoupling, setup: Setup) -> bool:
    try:
        check_decoupling(decoupling, setup)
    except InputError:
        return False
    return True


def _unknown_names(decoupling: Decoupling, setup: Setup) -> Iterator[Problem]:
    known = {"exchange": setup.exchanges, "zone": setup.zones, "line": setup.lines, "region": setup.flow_based}
    for noun, entries in known.items():
        ids = {entry.id for entry in entries}  # type: ignore[attr-defined]
        for name, count in Counter(getattr(decoupling, f"{noun}s")).items():
            if name not in ids:
                yield Problem(f"{noun}s", f"the auction has no {noun} {name[:80]!r}")
            elif count > 1:
                yield Problem(f"{noun}s", f"{name!r} is named twice")


def remaining_setup(setup: Setup, decoupling: Decoupling) -> Setup:
    """Ramps give way wherever something is cut, since yesterday's flows cannot be wound down gently."""
    zones = {zone.id for zone in setup.zones}.difference(decoupling.zones)
    hubs = _remaining_hubs(setup, decoupling)
    places = zones | {hub.id for hub in hubs}
    lines = {
        line.id: line
        for line in setup.lines
        if not decoupling.full and line.id not in decoupling.lines and places >= {line.from_zone, line.to_zone}
    }
    trimmed = (
        replace(region, zones=tuple(zone for zone in region.zones if zone in places))
        for region in setup.flow_based
        if not decoupling.full and region.id not in decoupling.regions
    )
    regions = {region.id: region for region in trimmed if len(region.zones) > 1}
    touched = {zone for line in setup.lines if line.id not in lines for zone in setup.zones_joined_by(line)}
    touched |= {zone for region in setup.flow_based if regions.get(region.id) != region for zone in region.zones}
    line_sets = (_with_lines(line_set, lines) for line_set in setup.line_sets)
    rest = replace(
        setup,
        zones=tuple(replace(z, ramps_waived=True) if z.id in touched else z for z in setup.zones if z.id in zones),
        hubs=hubs,
        lines=tuple(lines.values()),
        line_sets=tuple(line_set for line_set in line_sets if line_set.lines),
        flow_based=tuple(regions.values()),
        long_term_rights=tuple(one for one in setup.long_term_rights if any(r.holds(one) for r in regions.values())),
        borders=tuple(one for one in setup.borders if any(region.holds(one) for region in regions.values())),
    )
    parties = ((party, _within(party, rest)) for party in setup.parties if party.id not in decoupling.exchanges)
    links = {link.id for part in (rest.lines, rest.borders, rest.long_term_rights) for link in part}
    return replace(
        rest,
        income_keys=tuple(key for key in setup.income_keys if key.id in links),
        parties=tuple(new for old, new in parties if new.zones or new.lines or new.regions or new == old),
    )


def _remaining_hubs(setup: Setup, decoupling: Decoupling) -> tuple[HubSetup, ...]:
    """A hub goes with its zone, and with its region."""
    if decoupling.full:
        return ()
    dissolved = {zone for region in setup.flow_based if region.id in decoupling.regions for zone in region.zones}
    return tuple(hub for hub in setup.hubs if hub.zone not in decoupling.zones and hub.id not in dissolved)


def _with_lines(line_set: LineSetSetup, remaining: Container[str]) -> LineSetSetup:
    lines = tuple(line for line in line_set.lines if line in remaining)
    if lines == line_set.lines:
        return line_set
    return replace(line_set, lines=lines, reversed=tuple(one for one in line_set.reversed if one in lines), is_cut=True)


def local_setup(setup: Setup, zones: Sequence[str]) -> Setup:
    """For the auction in which these decoupled zones clear, each on its own."""
    others = tuple(zone.id for zone in setup.zones if zone.id not in zones)
    alone = remaining_setup(setup, Decoupling(zones=others, full=True))
    return replace(alone, parties=tuple(party for party in alone.parties if party.zones))


def _within(party: Party, setup: Setup) -> Party:
    def kept(names: tuple[str, ...] | None, entries: Sequence[object]) -> tuple[str, ...] | None:
        ids = {entry.id for entry in entries}  # type: ignore[attr-defined]
        return None if names is None else tuple(name for name in names if name in ids)

    return replace(
        party,
        zones=kept(party.zones, setup.zones),
        lines=kept(party.lines, setup.lines),
        regions=kept(party.regions, setup.flow_based),
    )


def suggestions(setup: Setup, missing: Sequence[MissingInput]) -> list[Decoupling]:
    """The ways to go on without what is missing, the mildest first."""

    def ids(*kinds: str) -> tuple[str, ...]:
        return tuple(sorted({one.id for one in missing if one.kind in kinds}))

    late = tuple(party for party in ids("book", "confirmation") if party in {one.id for one in setup.exchanges})
    served = {zone for exchange in setup.exchanges if exchange.id not in late for zone in exchange.zones}
    theirs = {zone for exchange in setup.exchanges if exchange.id in late for zone in exchange.zones}
    rights = [right for right in setup.long_term_rights if right.id in ids("long_term_right")]
    without_rights = (region.id for region in setup.flow_based if any(map(region.holds, rights)))
    least = Decoupling(
        exchanges=late,
        zones=tuple(sorted(theirs - served)),
        lines=ids("capacity_forward", "capacity_backward"),
        regions=tuple(sorted({*ids("domain"), *without_rights})),
    )
    found: dict[Setup, Decoupling] = {}
    for option in (least, replace(least, zones=tuple(sorted(theirs))), replace(least, lines=(), regions=(), full=True)):
        if is_possible(option, setup):
            found.setdefault(remaining_setup(setup, option), option)
    return list(found.values())
