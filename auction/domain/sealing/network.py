"""The case without its orders: the market's set-up, tightened by what the TSOs gave for the day."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

from msgspec.structs import asdict, astuple, replace

from auction.domain.market.setup import LineSetup, RegionSetup, Setup, ZoneSetup
from auction.domain.network.limits import (
    NO_RAMP_MW,
    Domain,
    LineLimits,
    Network,
    RampLimits,
    Ramps,
    ZoneLimits,
    by_id,
    joint_constraints,
    lowest_of,
)
from auction.domain.state import Opening
from solver.case import Constraint, DailyRamp, Line, LineSet, Region, Series, Zone
from solver.io.case_file import CaseFile

Ramped = TypeVar("Ramped", Zone, Line, LineSet)


def bare_case(
    setup: Setup, periods: int, networks: Mapping[str, Network] | None = None, opening: Opening | None = None
) -> CaseFile:
    """Where network data is missing, nothing may flow: see `missing_inputs` first."""
    uploads = [network for _, network in sorted((networks or {}).items())]
    zones = by_id(network.zones for network in uploads)
    lines = by_id(network.lines for network in uploads)
    line_sets = by_id(network.line_sets for network in uploads)
    domains = by_id(network.flow_based for network in uploads)
    positions_mw = opening.positions_mw if opening else {}
    flows_mw = opening.flows_mw if opening else {}
    return CaseFile(
        format=1,
        periods=periods,
        period_minutes=setup.period_minutes,
        zones=[_zone(zone, zones.get(zone.id, []), periods, positions_mw) for zone in setup.zones],
        lines=[_line(line, lines.get(line.id, []), periods, flows_mw) for line in setup.lines],
        line_sets=[_line_set(one, line_sets.get(one.id, []), periods, flows_mw) for one in setup.line_sets],
        flow_based=[region_of(region, domains.get(region.id, []), periods) for region in setup.flow_based],
        rules=setup.rules,
    )


def plain_zone(zone: ZoneSetup) -> Zone:
    """A zone's set-up begins with the fields of a case's zone."""
    return Zone(*astuple(zone)[: len(Zone.__struct_fields__)])


def _zone(setup: ZoneSetup, uploads: list[ZoneLimits], periods: int, positions_mw: Mapping[str, float]) -> Zone:
    zone = plain_zone(setup)
    if setup.ramps_waived:
        return replace(zone, ramp_up_mw=None, ramp_down_mw=None, daily_ramp=None)
    zone = _with_ramps(zone, uploads, periods)
    daily_ramps = [astuple(ramp) for ramp in (zone.daily_ramp, *(one.daily_ramp for one in uploads)) if ramp]
    if daily_ramps:
        zone = replace(zone, daily_ramp=DailyRamp(*map(min, zip(*daily_ramps, strict=True))))
    if zone.id in positions_mw and zone.has_ramp:
        zone = replace(zone, previous_position_mw=positions_mw[zone.id])
    return zone


def _line(setup: LineSetup, uploads: list[LineLimits], periods: int, flows_mw: Mapping[str, float]) -> Line:
    forward_mw = lowest_of((upload.capacity_forward_mw for upload in uploads), periods)
    backward_mw = lowest_of((upload.capacity_backward_mw for upload in uploads), periods)
    line = Line(
        **asdict(setup),
        capacity_forward_mw=tuple(mw or 0.0 for mw in forward_mw),
        capacity_backward_mw=tuple(mw or 0.0 for mw in backward_mw),
    )
    line = _with_ramps(line, uploads, periods)
    if line.id in flows_mw and _has_ramp(line):
        return replace(line, previous_flow_mw=flows_mw[line.id])
    return line


def _line_set(setup: LineSet, uploads: list[RampLimits], periods: int, flows_mw: Mapping[str, float]) -> LineSet:
    line_set = _with_ramps(setup, uploads, periods)
    if flows_mw and all(line in flows_mw for line in line_set.lines) and _has_ramp(line_set):
        return replace(line_set, previous_flow_mw=round(sum(flows_mw[line] for line in line_set.lines), 6))
    return line_set


def region_of(region: RegionSetup, domains: list[Domain], periods: int) -> Region:
    covered = set().union(*(domain.covered for domain in domains))
    no_exchange = tuple(
        Constraint("no domain", period, 0.0, {zone: 1.0})
        for period in range(1, periods + 1)
        if period not in covered
        for zone in region.zones
    )
    zones = set(region.zones)  # a decoupled zone has no net position, so its factors drop out
    rows = tuple(
        row if zones >= row.ptdf.keys() else replace(row, ptdf={z: f for z, f in row.ptdf.items() if z in zones})
        for row in joint_constraints(domains)
    )
    return Region(region.id, region.zones, rows + no_exchange, region.intuitive)


def _with_ramps(entry: Ramped, uploads: Sequence[RampLimits], periods: int) -> Ramped:
    return replace(
        entry,
        ramp_up_mw=_tightened(entry.ramp_up_mw, [upload.ramp_up_mw for upload in uploads], periods),
        ramp_down_mw=_tightened(entry.ramp_down_mw, [upload.ramp_down_mw for upload in uploads], periods),
    )


def _tightened(own_mw: Series | None, given_mw: list[Ramps], periods: int) -> Series | None:
    """A limit that no TSO gives stands as it is written in the set-up."""
    if all(series is None for series in given_mw):
        return own_mw
    return tuple(NO_RAMP_MW if mw is None else mw for mw in lowest_of([own_mw, *given_mw], periods))


def _has_ramp(entry: Line | LineSet) -> bool:
    return entry.ramp_up_mw is not None or entry.ramp_down_mw is not None
