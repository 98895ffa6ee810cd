"""Find a good certificate: the duals of the relaxation in which every order may be accepted in part."""

import numpy as np

from solver.case import Case, Floats, Line, LineSet, Zone
from solver.certificate.document import LARGEST, Certificate, Values
from solver.model.market import Market
from solver.model.sampled import SampledRelaxation
from solver.record import constraint_order
from solver.result import Result
from solver.work import NumericalFailure, Stopped, Work

CLOSE_EUR_PER_CURVE = 1e-4


def make_certificate(case: Case, result: Result, time_limit_s: float = 600.0) -> Certificate:
    """Where the relaxation cannot be solved in time, the result's own prices give a looser one."""
    market = Market(case)
    box = market.box(market.open_states(), market.scarcity.unlimited)
    try:
        relaxation = SampledRelaxation(market.program, box, Work(time_limit_s))
        point = relaxation.solve_closely(box, CLOSE_EUR_PER_CURVE * len(market.plain.curves))
        if point:
            return _from_duals(market, point.duals.clip(-LARGEST, LARGEST))
    except (NumericalFailure, Stopped):
        pass
    return _from_result(case, result)


def _from_result(case: Case, result: Result) -> Certificate:
    references = {}
    for region in case.regions:
        prices = np.array([result.prices[zone] for zone in region.zones]).mean(axis=0)
        for row, shadow_price in zip(region.constraints, result.shadow_prices[region.id], strict=True):
            prices[row.period - 1] += shadow_price * sum(row.ptdf.values()) / len(region.zones)
        references[region.id] = prices.tolist()
    values = {order.id: [float(np.median(result.prices[order.zone]))] * case.periods for order in case.storage_orders}
    return Certificate(
        format=1, zones=result.prices, regions=references, constraints=result.shadow_prices, storage=values
    )


def _from_duals(market: Market, duals: Floats) -> Certificate:
    case = market.case
    grid = market.grid
    blocks = market.blocks
    certificate = Certificate(format=1)
    limits = 0.0 - duals  # what a row's upper limit is worth
    in_regions = {zone for region in case.regions for zone in region.zones}
    for zone in grid.zones:
        if zone.id not in in_regions:
            _note(certificate.zones, zone.id, duals[market.network.terminal[grid.cells_of(zone.id)]])
    written = {region.id: region for region in case.regions}
    for region in market.regions:
        _note(certificate.regions, region.id, region.reference_prices(duals))
        shadow_prices = limits[region.rows] * region.scale
        _note(
            certificate.constraints,
            region.id,
            shadow_prices[np.argsort(constraint_order(written[region.id]), kind="stable")],
        )
    for link in np.flatnonzero(limits[blocks.link_rows] > 0).tolist():
        child = blocks.ids[blocks.child[link]]
        parent = blocks.ids[blocks.parent[link]]
        certificate.links.setdefault(child, {})[parent] = float(limits[blocks.link_rows[link]])
    groups = {block.id: block.exclusive_group for block in case.blocks}
    for index in np.flatnonzero((blocks.group >= 0) & ~blocks.flexible).tolist():
        certificate.groups[groups[blocks.ids[index]] or ""] = float(limits[blocks.group_rows[blocks.group[index]]])
    _note_limits(market, duals, certificate)
    return certificate


def _note(table: Values, name: str, values: Floats) -> None:
    if values.any():
        table[name] = values.tolist()


def _note_limits(market: Market, duals: Floats, certificate: Certificate) -> None:
    network = market.network
    limits = 0.0 - duals
    tables = {Line: certificate.line_ramps, LineSet: certificate.line_set_ramps, Zone: certificate.zone_ramps}
    for owner, rows in network.ramp_rows.items():
        _note(tables[type(owner)], owner.id, limits[rows])
    for (zone, way), rows in network.reserve_rows.items():
        _note(certificate.reserves_up if way > 0 else certificate.reserves_down, zone, limits[rows])
    for line_set, rows in network.set_capacity_rows.items():
        _note(certificate.line_set_limits, line_set, limits[rows])
    for zone, columns in network.limited_positions.items():
        _note(certificate.zone_limits, zone, market.program.by_column[:, columns].T @ duals)
    for name, rows in zip(market.complex.ids, market.complex.gradient_rows, strict=True):
        _note(certificate.gradients, name, np.where(rows >= 0, limits[rows], 0.0))
    for name, rows in zip(market.storage.ids, market.storage.level_rows, strict=True):
        _note(certificate.storage, name, limits[rows])
