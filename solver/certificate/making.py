"""Find a good certificate: the duals of the relaxation in which every order may be accepted in part."""

import numpy as np

from solver.case import Case, Floats, Ints, Line, LineSet, Zone
from solver.certificate.document import LARGEST, Certificate, Values
from solver.model.market import Market
from solver.model.relaxation import Relaxation
from solver.record import constraint_order
from solver.result import Result
from solver.work import NumericalFailure, Stopped, Work

CLOSE_EUR_PER_CURVE = 1e-4


def make_certificate(case: Case, result: Result, time_limit_s: float = 600.0) -> Certificate:
    """Where the relaxation cannot be solved in time, the result's own prices give a looser one."""
    market = Market(case)
    box = market.box(market.open_states(), market.scarcity.unlimited)
    try:
        relaxation = Relaxation(market.program, box, Work(time_limit_s))
        if point := relaxation.solve_closely(box, CLOSE_EUR_PER_CURVE * len(market.plain.curves)):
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
    return Certificate(format=1, zones=result.prices, regions=references, constraints=result.shadow_prices)


def _from_duals(market: Market, duals: Floats) -> Certificate:
    case, grid, blocks = market.case, market.grid, market.blocks
    certificate, limits = Certificate(format=1), 0.0 - duals  # what a row's upper limit is worth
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
        child, parent = blocks.ids[blocks.child[link]], blocks.ids[blocks.parent[link]]
        certificate.links.setdefault(child, {})[parent] = float(limits[blocks.link_rows[link]])
    groups = {block.id: block.exclusive_group for block in case.blocks}
    for index in np.flatnonzero((blocks.group >= 0) & ~blocks.flexible).tolist():
        certificate.groups[groups[blocks.ids[index]] or ""] = float(limits[blocks.group_rows[blocks.group[index]]])
    _note_ramps(market, limits, certificate)
    _note_gradients(market, limits, certificate)
    return certificate


def _note(table: Values, name: str, values: Floats) -> None:
    if values.any():
        table[name] = values.tolist()


def _note_ramps(market: Market, limits: Floats, certificate: Certificate) -> None:
    """A series' column of the last period stands in the last row of each of its ramps, in the order of their making."""
    program, periods = market.program, market.case.periods

    def note(column: int, owners: list[tuple[Values, str]]) -> None:
        rows: Ints = np.sort(program.by_column[:, [column]].indices)
        for (table, name), last in zip(owners, rows[~program.equalities[rows]].tolist(), strict=False):
            _note(table, name, limits[last + 1 - periods : last + 1])

    line_sets = sorted(filter(_has_ramp, market.case.line_sets), key=lambda group: group.id)
    for line, columns in zip(market.network.lines, market.network.forward, strict=True):
        shared = [(certificate.line_set_ramps, group.id) for group in line_sets if line.id in group.lines]
        if owners := [(certificate.line_ramps, line.id)] * _has_ramp(line) + shared:
            note(columns[-1], owners)
    for zone in market.grid.zones:
        reserves = [(certificate.reserves_up, zone.id), (certificate.reserves_down, zone.id)] * bool(zone.daily_ramp)
        if owners := [(certificate.zone_ramps, zone.id)] * _has_ramp(zone) + reserves:
            note(program.matrix[market.grid.cell(zone.id, periods)].indices.max(), owners)


def _has_ramp(item: Zone | Line | LineSet) -> bool:
    return item.ramp_up_mw is not None or item.ramp_down_mw is not None


def _note_gradients(market: Market, limits: Floats, certificate: Certificate) -> None:
    """Of a sub-order's rows, only the gradients have words: +1 for the change into its period, -1 for the next."""
    program, orders = market.program, market.complex
    prices = np.zeros((orders.count, market.case.periods))
    entries = program.by_column[:, orders.columns].tocoo()
    for at in np.flatnonzero((entries.row >= program.cells) & (limits[entries.row] != 0)).tolist():
        row, sub = int(entries.row[at]), entries.col[at]
        if program.describe(True, row, 0.0, True):
            prices[orders.owner[sub], orders.period[sub] + int(entries.data[at] < 0)] = limits[row]
    for name, values in zip(orders.ids, prices, strict=True):
        _note(certificate.gradients, name, values)
