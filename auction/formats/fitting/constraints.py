"""Flow-based constraints for the auction's periods and regions."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping

from auction.formats.faults import Code, FileError, listed, shown
from auction.formats.fitting.target import Target
from auction.formats.limits import MAX_ID_LENGTH
from auction.formats.model import Reading
from solver.case import Constraint


def fit_constraints(
    readings: Iterable[Reading], regions: Mapping[str, Collection[str]], target: Target
) -> dict[str, list[Constraint]]:
    """By region. A period is bound by every constraint that holds in any part of it."""
    fitted: dict[str, list[Constraint]] = {}
    seen: Counter[tuple[str, str, int]] = Counter()
    cut: list[tuple[Reading, str]] = []
    length = target.day.minutes
    for reading in readings:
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
            for period in periods:
                seen[region, row.id, period] += 1
                count = seen[region, row.id, period]
                name = row.id if count == 1 else f"{row.id[: MAX_ID_LENGTH - 10]} #{count}"
                rows.append(Constraint(name, period, row.ram_mw, ptdf))
        if outside:
            cut.append((reading, region))
    for reading, region in cut:
        target.outside(reading, wholly=not fitted[region], timed=reading.constraints[0].start is not None)
    target.faults.refuse_if_any()
    return fitted


def hubs_of(reading: Reading) -> list[str]:
    return list(dict.fromkeys(hub for row in reading.constraints for hub in row.ptdf))


def _region(reading: Reading, regions: Mapping[str, Collection[str]], target: Target) -> tuple[str, dict[str, str]]:
    """The region that has most of the file's hubs, and their zones. Other hubs are taken to be at rest."""
    found = {hub: target.zones.find(hub) for hub in hubs_of(reading)}
    region = max(regions, key=lambda name: sum(zone in regions[name] for zone in found.values()), default="")
    zones = {hub: zone for hub, zone in found.items() if zone and zone in regions.get(region, ())}
    others = [shown(hub) for hub in found if hub not in zones]
    if not zones:
        raise FileError.at(reading.name, f"no flow-based region has any of its hubs {listed(others)}", Code.AREA)
    if twice := [zone for zone, count in Counter(zones.values()).items() if count > 1]:
        raise FileError.at(reading.name, f"zone {shown(twice[0])} has PTDFs under two names", Code.AREA)
    absent = [zone for zone in regions[region] if zone not in zones.values()]
    if others and absent:
        cause = f"has the unknown hub {listed(others)}, and no PTDF for {listed(absent)} of region {shown(region)}"
        raise FileError.at(reading.name, cause, Code.AREA)
    if others:
        target.warn(f"{reading.name}: hub {listed(others)} is outside region {shown(region)}, and is taken at 0 MW")
    if absent:
        target.warn(f"{reading.name}: has no PTDF for {listed(absent)} of region {shown(region)}, so it is 0")
    return region, zones
