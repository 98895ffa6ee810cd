"""The case without its orders: the market's set-up, tightened by what the TSOs gave for the day."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

from msgspec.structs import asdict, astuple, replace

from auction.domain.market.setup import LineSetSetup, LineSetup, RegionSetup, Setup, ZoneSetup
from auction.domain.network.limits import (
    CAPACITIES,
    POSITION_LIMITS,
    RAMPS,
    Capacities,
    Domain,
    LineLimits,
    Network,
    RampLimits,
    RightLimits,
    ZoneLimits,
    by_id,
    joint_constraints,
    lowest,
    lowest_of,
    spread,
)
from auction.domain.state import Opening
from solver.case import NO_LIMIT_MW, Border, Constraint, DailyRamp, Line, LineSet, LongTermRight, Region, Series, Zone
from solver.io.case_file import CaseFile
from solver.io.network_checks import unconnected

Limited = TypeVar("Limited", Zone, Line, LineSet)


def bare_case(
    setup: Setup, periods: int, networks: Mapping[str, Network] | None = None, opening: Opening | None = None
) -> CaseFile:
    """Where network data is missing, nothing may flow: see `missing_inputs` first."""
    uploads = [network for _, network in sorted((networks or {}).items())]
    zones = by_id(network.zones for network in uploads)
    lines = by_id(network.lines for network in uploads)
    line_sets = by_id(network.line_sets for network in uploads)
    domains = by_id(network.flow_based for network in uploads)
    rights = by_id(network.long_term_rights for network in uploads)
    positions_mw = opening.positions_mw if opening else {}
    flows_mw = opening.flows_mw if opening else {}
    sets = [_line_set(one, line_sets.get(one.id, []), periods, flows_mw) for one in setup.line_sets]
    return CaseFile(
        format=1,
        periods=periods,
        period_minutes=setup.period_minutes,
        zones=[
            *(_zone(zone, zones.get(zone.id, []), periods, positions_mw) for zone in setup.zones),
            *(Zone(hub.id, virtual=True) for hub in setup.hubs),
        ],
        lines=[_line(line, lines.get(line.id, []), periods, flows_mw) for line in setup.lines],
        line_sets=list(filter(None, sets)),
        flow_based=[_region(region, setup, domains.get(region.id, []), rights, periods) for region in setup.flow_based],
        rules=setup.rules,
    )


def plain_zone(zone: ZoneSetup) -> Zone:
    """A zone's set-up begins with the fields of a case's zone."""
    return Zone(*astuple(zone)[: len(Zone.__struct_fields__)])


def _zone(setup: ZoneSetup, uploads: list[ZoneLimits], periods: int, positions_mw: Mapping[str, float]) -> Zone:
    zone = _with_lowest(plain_zone(setup), uploads, POSITION_LIMITS, periods)
    if setup.ramps_waived:
        return replace(zone, ramp_up_mw=None, ramp_down_mw=None, daily_ramp=None)
    zone = _with_lowest(zone, uploads, RAMPS, periods)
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
    line = _with_lowest(line, uploads, RAMPS, periods)
    if line.id in flows_mw and _has_ramp(line):
        return replace(line, previous_flow_mw=flows_mw[line.id])
    return line


def _line_set(
    setup: LineSetSetup, uploads: list[LineLimits], periods: int, flows_mw: Mapping[str, float]
) -> LineSet | None:
    line_set = LineSet(*astuple(setup)[: len(LineSet.__struct_fields__)])
    line_set = _with_lowest(line_set, uploads, (*CAPACITIES, *RAMPS), periods)
    if setup.is_cut:
        return _unforced(line_set, periods) if line_set.has_capacity else None
    if flows_mw and all(line in flows_mw for line in line_set.lines) and _has_ramp(line_set):
        total_mw = sum(sign * flows_mw[line] for line, sign in line_set.signs.items())
        return replace(line_set, previous_flow_mw=round(total_mw, 6))
    return line_set


def _unforced(line_set: LineSet, periods: int) -> LineSet:
    """The lines that are left still share its capacities, but need not make up for those that are gone."""
    capacities_mw = {
        name: tuple(max(mw or 0.0, 0.0) for mw in spread(getattr(line_set, name), periods))
        for name in CAPACITIES
        if getattr(line_set, name) is not None
    }
    return replace(line_set, ramp_up_mw=None, ramp_down_mw=None, previous_flow_mw=None, **capacities_mw)


def _region(
    region: RegionSetup, setup: Setup, domains: list[Domain], rights: Mapping[str, list[RightLimits]], periods: int
) -> Region:
    def capacity_mw(right_id: str) -> tuple[float, ...]:
        return tuple(mw or 0.0 for mw in lowest(rights.get(right_id, ()), "capacity_mw", periods))

    own_rights = tuple(
        LongTermRight(right.id, right.from_zone, right.to_zone, capacity_mw(right.id))
        for right in filter(region.holds, setup.long_term_rights)
    )
    constraints = _constraints(region, domains, periods)
    return Region(region.id, region.zones, constraints, region.intuitive, own_rights, borders_of(region, setup))


def borders_of(region: RegionSetup, setup: Setup) -> tuple[Border, ...]:
    """None unless they join all its zones. They limit nothing, so an auction can do without them."""
    borders = tuple(filter(region.holds, setup.borders))
    return borders if borders and not unconnected(Region(region.id, region.zones, (), borders=borders)) else ()


def _constraints(region: RegionSetup, domains: list[Domain], periods: int) -> tuple[Constraint, ...]:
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
    return rows + no_exchange


def _with_lowest(entry: Limited, uploads: Sequence[RampLimits], names: Sequence[str], periods: int) -> Limited:
    limits_mw = {
        name: _tightened(getattr(entry, name), [getattr(upload, name) for upload in uploads], periods) for name in names
    }
    return replace(entry, **limits_mw)


def _tightened(own_mw: Series | None, given_mw: list[Capacities], periods: int) -> Series | None:
    """A limit that no TSO gives stands as it is written in the set-up."""
    if all(series is None for series in given_mw):
        return own_mw
    return tuple(NO_LIMIT_MW if mw is None else mw for mw in lowest_of([own_mw, *given_mw], periods))


def _has_ramp(entry: Line | LineSet) -> bool:
    return entry.ramp_up_mw is not None or entry.ramp_down_mw is not None
