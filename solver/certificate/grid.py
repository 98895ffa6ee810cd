"""The most that the network could earn at the certificate's prices, and the price that each zone's orders meet."""

import numpy as np

from solver.case import Case, Floats, Line, Region, Zone
from solver.certificate.document import Certificate, values_of
from solver.certificate.tally import Tally, charge_changes, charge_limits, charge_ramps, from_second_period


def add_grid(case: Case, certificate: Certificate, tally: Tally) -> Floats:
    """Returns the prices by zone and period.

    Positions have no bounds, so nothing may be earned on them. The prices are therefore derived, not given.
    """
    at_grid = {zone.id: values_of(certificate.zones, zone.id, case.periods) for zone in case.zones}
    at_grid |= _add_regions(case, certificate, tally)
    charges = {line.id: np.zeros(case.periods) for line in case.lines}
    for group in case.line_sets:
        prices = values_of(certificate.line_set_ramps, group.id, case.periods)
        charge = charge_ramps(case, group, prices, group.previous_flow_mw, tally)
        prices = values_of(certificate.line_set_limits, group.id, case.periods)
        capacities_mw = (case.series(group.capacity_backward_mw), case.series(group.capacity_forward_mw))
        charge = charge + charge_limits(prices, *capacities_mw, tally)
        for name, sign in group.signs.items():
            charges[name] += sign * charge
    for line in case.lines:
        prices = values_of(certificate.line_ramps, line.id, case.periods)
        charge = charges[line.id] + charge_ramps(case, line, prices, line.previous_flow_mw, tally)
        _add_line(case, line, at_grid[line.from_zone], at_grid[line.to_zone], charge, tally)
    return np.array([at_grid[zone.id] - _position_charge(case, zone, certificate, tally) for zone in case.zones])


def _add_regions(case: Case, certificate: Certificate, tally: Tally) -> dict[str, Floats]:
    """price = reference - sum of PTDF x shadow price, at which a region earns at most the sum of shadow price x RAM.

    An intuitive region allows less than a plain one, so the same bound holds.
    """
    at_grid: dict[str, Floats] = {}
    for region in case.regions:
        reference = values_of(certificate.regions, region.id, case.periods)
        at_grid |= {zone: reference.copy() for zone in region.zones}
        shadow_prices = values_of(certificate.constraints, region.id, len(region.constraints))
        rents = [Tally() if region.long_term_rights else tally for _ in range(case.periods)]
        for index in np.flatnonzero(shadow_prices > 0).tolist():
            row = region.constraints[index]
            rents[row.period - 1].add(shadow_prices[index] * row.ram_mw)
            for zone, factor in row.ptdf.items():
                at_grid[zone][row.period - 1] -= factor * shadow_prices[index]
        if region.long_term_rights:
            _add_rights(case, region, at_grid, np.array([rent.total for rent in rents]), tally)
    return at_grid


def _add_rights(case: Case, region: Region, at_grid: dict[str, Floats], flow_based_rent: Floats, tally: Tally) -> None:
    """On the convex hull of two domains, the rent is at most the larger of the rents on each."""
    rights_rent = np.zeros(case.periods)
    for right in region.long_term_rights:
        capacity_mw = case.series(right.capacity_mw)
        source = at_grid[right.from_zone]
        sink = at_grid[right.to_zone]
        rights_rent += capacity_mw * np.maximum(sink - source, 0)
        tally.add(0.0, capacity_mw * (abs(source) + abs(sink)))
    tally.add(np.maximum(flow_based_rent, rights_rent))


def _add_line(case: Case, line: Line, source: Floats, sink: Floats, charge: Floats, tally: Tally) -> None:
    """The rent is linear on either side of no flow, so it is greatest there or at a limit."""
    least_mw = -case.series(line.capacity_backward_mw)
    most_mw = case.series(line.capacity_forward_mw)
    flows_mw = np.array([least_mw, most_mw, np.clip(0.0, least_mw, most_mw)])
    tariff = case.series(line.tariff)
    forward = (1 - line.loss) * sink - source - tariff - charge
    backward = (1 - line.loss) * source - sink - tariff + charge
    rent = np.where(flows_mw > 0, forward, backward) * np.abs(flows_mw)
    tally.add(rent.max(axis=0), np.abs(flows_mw).max(axis=0) * (abs(source) + abs(sink) + tariff + abs(charge)))


def _position_charge(case: Case, zone: Zone, certificate: Certificate, tally: Tally) -> Floats:
    previous_mw = zone.previous_position_mw
    charge = charge_ramps(case, zone, values_of(certificate.zone_ramps, zone.id, case.periods), previous_mw, tally)
    prices = values_of(certificate.zone_limits, zone.id, case.periods)
    charge = charge + charge_limits(prices, case.series(zone.max_import_mw), case.series(zone.max_export_mw), tally)
    daily = zone.daily_ramp
    if daily is not None:
        for way, table, threshold_mw, reserve_mw in (
            (1, certificate.reserves_up, daily.threshold_up_mw, daily.reserve_up_mw),
            (-1, certificate.reserves_down, daily.threshold_down_mw, daily.reserve_down_mw),
        ):
            # sum of price x (change - threshold) <= highest price x reserve
            prices = from_second_period(values_of(table, zone.id, case.periods).clip(0), previous_mw)
            tally.add(np.append(prices * threshold_mw, prices.max() * reserve_mw))
            charge = charge + charge_changes(way * prices, previous_mw, tally)
    return charge
