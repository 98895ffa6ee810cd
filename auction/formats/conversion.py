"""Build a case from files, for use without the platform."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

import msgspec

from auction.formats.align.capacities import Border, Direction, Values, align_capacities, assign_lines
from auction.formats.align.case_parts import Part, add_rights, apply_limits, links_of, with_jao_hubs
from auction.formats.align.constraints import align_constraints, hubs_of
from auction.formats.align.limits import align_rights, split_capacities
from auction.formats.align.orders import align_orders
from auction.formats.align.target import Target
from auction.formats.days import MINUTE, Day, date_of, minutes_for
from auction.formats.faults import Code, FileError
from auction.formats.model import File, Reading
from auction.formats.options import Options
from auction.formats.places import faults_in_files
from auction.formats.reading import read_files
from auction.formats.wording import listed, runs, shown
from auction.formats.zones import ZoneNames, is_eic, short_name, zone_key
from auction.order_types.batch import Batch
from solver import Case, parse_case

USED = ("orders", "capacities", "limits", "flow_based")
REGION = "flow-based"
SIDES = {"capacity_forward": "{from} to {to}", "capacity_backward": "{to} to {from}"}


@dataclass(frozen=True)
class Frame:
    """What the files do not say."""

    base: Case | None = None  # gives the zones, lines, regions and rules
    periods: int | None = None
    price_min: float = -500.0
    price_max: float = 4000.0
    gap_capacity_mw: float | None = None


def build_case(files: Sequence[File], options: Options, frame: Frame) -> tuple[bytes, list[str]]:
    """A valid case file, and the warnings. Raises `InputError`."""
    if frame.base and not options.minutes:
        options = replace(options, minutes=frame.base.period_minutes)
    readings = read_files(files, options)
    if not any(reading.kind in USED for reading in readings):
        raise FileError.at(readings[0].name, f"holds {readings[0].kind}, and a case needs orders or network data")
    day = _day(readings, options, frame)
    if any(reading.guessed for reading in readings):
        readings = read_files(files, replace(options, day=day.date, minutes=day.minutes))
        day = _day(readings, replace(options, day=day.date, minutes=day.minutes), frame)
    of_kind = {kind: [reading for reading in readings if reading.kind == kind] for kind in USED}
    zones = _zones([reading for kind in USED for reading in of_kind[kind]], frame)
    target = Target(day, ZoneNames(dict.fromkeys(zone["id"] for zone in zones)))
    for reading in readings:
        target.warnings += reading.warnings if reading.kind in USED else [f"{reading.name}: left out: {reading.kind}"]
    batch = align_orders(of_kind["orders"], target)
    traded = batch.periods(day.periods)
    regions = _regions(of_kind["flow_based"], traded, frame, target)
    if not frame.base:
        add_rights(of_kind["capacities"], regions, target)
    links = links_of(frame.base, regions)
    offered, long_term = split_capacities(of_kind["capacities"], links, target)
    lines = _lines(align_capacities(offered, target), traded, frame, target)
    _fill_rights(align_rights(long_term, links, target), regions, traded, frame, target)
    line_sets = list(msgspec.to_builtins(frame.base.line_sets if frame.base else ()))
    apply_limits(of_kind["limits"], {"zones": zones, "line_sets": line_sets}, target)
    if not frame.base:
        zones = with_jao_hubs(zones, regions, {order.zone for order in batch.all_orders()})
    case = {
        "format": 1,
        "periods": day.periods,
        "period_minutes": day.minutes,
        "zones": zones,
        **batch.lists,
        "lines": lines,
        "flow_based": regions,
        "line_sets": line_sets,
        "rules": frame.base and frame.base.rules,
    }
    target.faults.refuse_if_any()
    _check_zones(batch, lines, regions, zones, frame, target)
    data = msgspec.json.encode({name: value for name, value in case.items() if value}) + b"\n"
    with faults_in_files(of_kind["orders"]):
        parse_case(data)
    return data, target.warnings


def _check_zones(
    batch: Batch, lines: list[Part], regions: list[Part], zones: list[Part], frame: Frame, target: Target
) -> None:
    """Without a base case, a zone that only some of the files know was probably forgotten in the others."""
    trading = {order.zone for order in batch.all_orders()}
    on_lines = {line[end] for line in lines for end in ("from", "to")}
    if regions and trading and not frame.base:
        hubs = {zone for region in regions for zone in region["zones"]}
        rows = (row for region in regions for row in region.get("constraints", ()))
        loading = {zone for row in rows for zone, factor in row.ptdf.items() if factor}
        for zone in sorted(trading - hubs - on_lines):
            cause = "has orders, but neither PTDFs nor a line; give it either, or describe the market with --base"
            target.faults.add(f"zone {shown(zone)}", cause, Code.MISSING)
        for zone in sorted(loading - trading - on_lines):
            cause = "has PTDFs, but neither orders nor a line; to hold it at 0 MW, take them out or use --base"
            target.faults.add(f"hub {shown(zone)}", cause, Code.MISSING)
        target.faults.refuse_if_any()
    if idle := [shown(zone["id"]) for zone in zones if zone["id"] not in trading | on_lines]:
        target.warn(f"zone {listed(idle)} has no orders and no line, so its net position is 0")


def _day(readings: list[Reading], options: Options, frame: Frame) -> Day:
    readings = [reading for reading in readings if reading.kind in USED]
    day = options.day or _date(readings, options.timezone)
    stated = [r.minutes for r in readings if r.minutes]
    stated += [series.minutes for reading in readings for series in reading.series if series.start]
    stated += [row.minutes for reading in readings for row in reading.constraints if row.start]
    numbered = max((reading.last_period() for reading in readings if not reading.minutes), default=0)
    minutes = options.minutes or min([*stated, minutes_for(numbered)])
    periods = frame.periods or (frame.base and frame.base.periods * frame.base.period_minutes // minutes)
    if day and not frame.periods:
        return Day.on(day, minutes, options.timezone)
    lengths = (-(-(r.periods or r.last_period()) * (r.minutes or minutes) // minutes) for r in readings)
    return Day(day, minutes, periods or max(*lengths, 1), options.timezone)


def _date(readings: list[Reading], timezone: str) -> date | None:
    """The orders' day, or else the one day that the network data covers."""
    days = {day for r in readings if r.kind == "orders" and (day := r.day or r.likely_day)}
    if not days:
        instants = {row.start for reading in readings for row in reading.constraints if row.start}
        for series in (series for reading in readings for series in reading.series):
            if series.start:
                instants |= {series.start, series.start + (len(series.values) * series.minutes - 1) * MINUTE}
        days = {date_of(instant, timezone) for instant in instants} | {r.day for r in readings if r.day}
    if len(days) > 1:
        cause = f"cover several days ({listed(sorted(days))}); choose one with --day"
        raise FileError.at("the files", cause, Code.INTERVAL)
    return next(iter(days), None)


def _zones(readings: list[Reading], frame: Frame) -> list[Part]:
    """Each zone under the first name that the files give it, other than an EIC code."""
    if frame.base:
        return list(msgspec.to_builtins(frame.base.zones))
    names: dict[str, str] = {}
    for name in sorted(dict.fromkeys(name for reading in readings for name in _names(reading)), key=is_eic):
        names.setdefault(zone_key(name), (is_eic(name) and short_name(name)) or name)
    return [{"id": name, "price_min": frame.price_min, "price_max": frame.price_max} for name in names.values()]


def _names(reading: Reading) -> Iterator[str]:
    yield from (order.zone for order in reading.batch.all_orders())
    of_zones = (series for series in reading.series if not series.limit or series.limit.startswith("max_"))
    yield from (name for series in of_zones for name in (series.zone, series.to_zone) if name)
    yield from hubs_of(reading)


def _lines(capacities: dict[Direction, Values], traded: set[int], frame: Frame, target: Target) -> list[Part]:
    lines = {line["id"]: line for line in msgspec.to_builtins(frame.base.lines if frame.base else ())}
    borders: set[tuple[frozenset[str], str | None]] = {
        (frozenset((line["from"], line["to"])), None) for line in lines.values()
    }
    for source, sink, name in capacities:
        ends = frozenset((source, sink))
        if (ends, name) not in borders and not (frame.base and (ends, None) in borders):
            borders.add((ends, name))
            identifier = name if name and name not in lines else "-".join(filter(None, (source, sink, name)))
            lines[identifier] = {"id": identifier, "from": source, "to": sink}
    given = assign_lines(capacities, [Border(line["id"], line["from"], line["to"]) for line in lines.values()], target)
    for line in lines.values():
        for side, wording in SIDES.items():
            direction = wording.format_map(line)
            if values := given.get(line["id"], {}).get(side):
                line[side] = _without_gaps(values, direction, traded, frame, target)
            elif side not in line:
                line[side] = frame.gap_capacity_mw or 0
                target.warn(f"{direction}: no file gives a capacity, so it is {line[side]:g} MW")
    return list(lines.values())


def _without_gaps(values: Values, direction: str, traded: set[int], frame: Frame, target: Target) -> list[float]:
    missing, filling = {period for period, value in enumerate(values, 1) if value is None}, frame.gap_capacity_mw
    if missing & traded and filling is None:
        cause = f"has no capacity in period {runs(missing & traded)}; give one, or use --gap-capacity"
        target.faults.add(direction, cause, Code.MISSING)
    elif missing:
        target.warn(f"{direction}: no file gives a capacity in period {runs(missing)}, so it is {filling or 0:g} MW")
    return [(filling or 0.0) if value is None else value for value in values]


def _fill_rights(
    capacities: dict[str, Values], regions: list[Part], traded: set[int], frame: Frame, target: Target
) -> None:
    for right in (right for region in regions for right in region.get("long_term_rights", ())):
        if right["id"] in capacities:
            right["capacity"] = _without_gaps(capacities[right["id"]], f"right {right['id']}", traded, frame, target)


def _regions(readings: list[Reading], traded: set[int], frame: Frame, target: Target) -> list[Part]:
    regions = {region["id"]: region for region in msgspec.to_builtins(frame.base.regions if frame.base else ())}
    if not regions:
        regions = {region["id"]: region for region in _regions_of(readings, target)}
    zones = {name: region["zones"] for name, region in regions.items()}
    for name, rows in align_constraints(readings, zones, target).items():
        regions[name]["constraints"] = rows
        if missing := traded - {row.period for row in rows}:
            cause = f"has no constraint in period {runs(missing)}, where it would be a network without limits"
            target.faults.add(f"region {shown(name)}", cause, Code.MISSING)
    return list(regions.values())


def _regions_of(readings: list[Reading], target: Target) -> Iterator[Part]:
    """Files that share a hub describe one region."""
    groups: list[list[str]] = []
    for reading in readings:
        zones = [zone for hub in hubs_of(reading) if (zone := target.zones.find(hub))]
        joined = [zone for group in groups if set(group) & set(zones) for zone in group]
        groups = [*(group for group in groups if not set(group) & set(zones)), list(dict.fromkeys(joined + zones))]
    for number, group in enumerate(groups, 1):
        yield {"id": REGION if len(groups) == 1 else f"{REGION}-{number}", "zones": group}
