"""Flow-based constraints for the auction's periods and regions."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping

from auction.formats.align.target import Target
from auction.formats.faults import Code, FileError
from auction.formats.intake.limits import MAX_ID_LENGTH
from auction.formats.model import Reading
from auction.formats.wording import listed, runs, shown
from solver.case import Constraint


def align_constraints(
    readings: Iterable[Reading], regions: Mapping[str, Collection[str]], target: Target
) -> dict[str, list[Constraint]]:
    """By region. A period is bound by every constraint that holds in any part of it."""
    fitted: dict[str, list[Constraint]] = {}
    seen: Counter[tuple[str, str, int]] = Counter()
    cut: list[tuple[Reading, str]] = []
    length = target.day.minutes
    for reading in (reading for reading in readings if reading.constraints):
        target.check_market(reading)
        target.check_numbering(reading)
        region, zones = _region(reading, regions, target)
        rows, outside = fitted.setdefault(region, []), 0
        for row in reading.constraints:
            offset, minutes = target.span(reading, row.start, row.period or 1, row.minutes)
            last = min((offset + minutes - 1) // length + 1, target.day.periods)
            periods = range(max(offset, 0) // length + 1, last + 1)
            outside += not periods
            ptdf = {zones[hub]: factor for hub, factor in row.ptdf.items() if hub in zones}
            if periods and not row.ptdf:
                target.faults.add(reading.name, f"constraint {shown(row.id)} has no PTDF at all", Code.MISSING)
            for period in periods:
                seen[region, row.id, period] += 1
                count = seen[region, row.id, period]
                name = row.id if count == 1 else f"{row.id[: MAX_ID_LENGTH - 10]} #{count}"
                rows.append(Constraint(name, period, row.ram_mw, ptdf))
        if outside:
            cut.append((reading, region))
    for reading, region in cut:
        target.outside(reading, wholly=not fitted[region], timed=reading.constraints[0].start is not None)
    for region, rows in fitted.items():
        _require_ptdfs(region, regions[region], rows, target)
    target.faults.refuse_if_any()
    return fitted


def hubs_of(reading: Reading) -> list[str]:
    return list(dict.fromkeys(hub for row in reading.constraints for hub in row.ptdf))


def _region(reading: Reading, regions: Mapping[str, Collection[str]], target: Target) -> tuple[str, dict[str, str]]:
    """The region that has most of the file's hubs, and their zones. Any other hub must load no constraint."""
    found = {hub: target.zones.find(hub) for hub in hubs_of(reading)}
    region = max(regions, key=lambda name: sum(zone in regions[name] for zone in found.values()), default="")
    zones = {hub: zone for hub, zone in found.items() if zone and zone in regions.get(region, ())}
    if not zones:
        cause = f"no flow-based region has any of its hubs {listed(map(shown, found))}" if found else "has no PTDFs"
        raise FileError.at(reading.name, cause, Code.AREA)
    if twice := [zone for zone, count in Counter(zones.values()).items() if count > 1]:
        raise FileError.at(reading.name, f"zone {shown(twice[0])} has PTDFs under two names", Code.AREA)
    if others := [hub for hub in found if hub not in zones and any(row.ptdf.get(hub) for row in reading.constraints)]:
        cause = f"has the unknown hub {listed(map(shown, others))}: make it a hub of region {shown(region)}"
        target.faults.add(reading.name, f"{cause}, or take out its PTDFs if it carries no power", Code.AREA)
    return region, zones


def _require_ptdfs(name: str, region: Collection[str], rows: list[Constraint], target: Target) -> None:
    """An empty PTDF is 0. But a zone that has none in a whole period was forgotten, and could trade without limit."""
    given: dict[int, set[str]] = defaultdict(set)
    for row in rows:
        given[row.period].update(row.ptdf)
    for zone in region:
        if periods := [period for period, zones in given.items() if zone not in zones]:
            cause = f"has no PTDF for {zone} in period {runs(periods)}; write 0 if that is meant"
            target.faults.add(f"region {shown(name)}", cause, Code.MISSING)
