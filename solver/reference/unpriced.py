"""Rule 8.1: a zone is unpriced where it trades nothing, and nothing ties its price to that of a zone that does."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from solver.case import Bools, Case, Floats, Line, LineSet, Zone
from solver.reference.market import Market
from solver.reference.program import AT_BOUND, cells_of


def unpriced(market: Market, x: Floats, positions_mw: Floats, flows_mw: dict[str, Floats]) -> dict[str, list[int]]:
    """`positions_mw` goes by cell."""
    case = market.case
    trades = _traded_mw(market, x) > AT_BOUND
    follows = np.concatenate([_zone_has_room(case, zone, positions_mw[cells_of(case, zone.id)]) for zone in case.zones])
    neighbours = defaultdict(list)
    for one, other in _ties(market, flows_mw):
        neighbours[one].append(other)
        neighbours[other].append(one)
    reached = trades & follows
    waiting = np.flatnonzero(reached).tolist()
    while waiting:
        for cell in neighbours.pop(waiting.pop(), ()):
            reached[cell] = True
            waiting.append(cell)
    priced = trades | (reached & follows)
    periods = {zone.id: np.flatnonzero(~priced[cells_of(case, zone.id)]) + 1 for zone in case.bidding_zones}
    return {zone: listed.tolist() for zone, listed in periods.items() if len(listed)}


def _traded_mw(market: Market, x: Floats) -> Floats:
    """By cell. Blocks count one by one, as those of a loop may cancel."""
    orders = x.copy()
    orders[[column for terms in market.network.exports for column in terms]] = 0
    traded_mw = abs(market.program.injections) @ orders
    for block in (block for loop in market.case.loops.values() for block in loop):
        for period, power_mw in block.quantities_mw.items():
            traded_mw[cells_of(market.case, block.zone)[period - 1]] += power_mw * x[market.blocks[block.id]]
    return np.asarray(traded_mw)


def _ties(market: Market, flows_mw: dict[str, Floats]) -> Iterator[tuple[int, int]]:
    """Pairs of cells in one region, or at the ends of a line whose flow could both rise and fall."""
    case = market.case
    has_room = {line.id: _flow_has_room(case, line, flows_mw[line.id]) for line in case.lines}
    for group in case.line_sets:
        summed_mw = np.sum([sign * flows_mw[name] for name, sign in group.signs.items()], axis=0)
        for name in group.lines:
            has_room[name] &= _flow_has_room(case, group, summed_mw)
    for line in case.lines:
        for t in np.flatnonzero(has_room[line.id]).tolist():
            yield cells_of(case, line.from_zone)[t], cells_of(case, line.to_zone)[t]
    for region in market.network.regions:
        yield from ((cells[0], cell) for cells in region.cells for cell in cells)


def _flow_has_room(case: Case, owner: Line | LineSet, flow_mw: Floats) -> Bools:
    inside = _is_inside(flow_mw, case.series(owner.capacity_backward_mw), case.series(owner.capacity_forward_mw))
    return inside & _ramps_have_room(case, owner, flow_mw, owner.previous_flow_mw)


def _zone_has_room(case: Case, zone: Zone, position_mw: Floats) -> Bools:
    inside = _is_inside(position_mw, case.series(zone.max_import_mw), case.series(zone.max_export_mw))
    return inside & _ramps_have_room(case, zone, position_mw, zone.previous_position_mw)


def _ramps_have_room(case: Case, owner: Zone | Line | LineSet, series_mw: Floats, previous_mw: float | None) -> Bools:
    """Both into a period and out of it."""
    rise_mw = np.diff(series_mw, prepend=previous_mw or 0)
    into = _is_inside(rise_mw, case.series(owner.ramp_down_mw), case.series(owner.ramp_up_mw))
    into[0] |= previous_mw is None
    return into & np.r_[into[1:], True]


def _is_inside(values_mw: Floats, below_mw: Floats, above_mw: Floats) -> Bools:
    return (values_mw > AT_BOUND - below_mw) & (values_mw < above_mw - AT_BOUND)
