"""Rule 8.1: where a zone's number is no market price, as it trades nothing and nothing ties it to a zone that does."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from solver.case import Bools, Case, Floats, Ints, Line, LineSet, Zone
from solver.result import Table
from solver.tolerances import SAME_MW


def unpriced_periods(case: Case, traded_mw: Floats, positions_mw: Table, flows_mw: Table) -> dict[str, list[int]]:
    """`traded_mw` goes by side, zone and period."""
    trades = (traded_mw > SAME_MW).any(axis=0)
    if trades.all():
        return {}
    # A ramp at its limit parts a zone's price from the one that its lines and its region see.
    joined = np.array([_ramps_leave_room(case, z, positions_mw[z.id], z.previous_position_mw) for z in case.zones])
    area = _areas(case, flows_mw)
    priced = trades | (joined & np.isin(area, area[trades & joined]))
    periods = {zone.id: (np.flatnonzero(~row) + 1).tolist() for zone, row in zip(case.zones, priced, strict=True)}
    return {zone: listed for zone, listed in periods.items() if listed}


def _areas(case: Case, flows_mw: Table) -> Ints:
    """By zone and period: a number that it shares with all that lines with room and regions tie it to."""
    cells = np.arange(len(case.zones) * case.periods).reshape(-1, case.periods)
    index = case.zone_index
    has_room = _lines_with_room(case, flows_mw)
    ties = [np.zeros((2, 0), dtype=np.int64)]
    ties += [cells[[index[line.from_zone], index[line.to_zone]]][:, has_room[line.id]] for line in case.lines]
    ties += [cells[[index[region.zones[0]], index[zone]]] for region in case.regions for zone in region.zones]
    ends = np.hstack(ties)
    graph = sparse.coo_matrix((np.ones(ends.shape[1]), tuple(ends)), shape=(cells.size, cells.size))
    return np.asarray(connected_components(graph, directed=False)[1]).reshape(cells.shape)


def _lines_with_room(case: Case, flows_mw: Table) -> dict[str, Bools]:
    """The periods in which a line's flow could both rise and fall. At a limit it only bounds a price on one side."""
    has_room = {}
    for line in case.lines:
        flow_mw = np.array(flows_mw[line.id])
        above_mw = case.series(line.capacity_forward_mw) - flow_mw
        below_mw = case.series(line.capacity_backward_mw) + flow_mw
        has_room[line.id] = np.minimum(above_mw, below_mw) > SAME_MW
        has_room[line.id] &= _ramps_leave_room(case, line, flow_mw, line.previous_flow_mw)
    for group in case.line_sets:
        total_mw = sum((np.array(flows_mw[name]) for name in sorted(group.lines)), np.zeros(case.periods))
        for name in group.lines:
            has_room[name] &= _ramps_leave_room(case, group, total_mw, group.previous_flow_mw)
    return has_room


def _ramps_leave_room(
    case: Case, owner: Zone | Line | LineSet, series_mw: Floats | list[float], previous_mw: float | None
) -> Bools:
    """The periods in which neither the change into them nor the one out of them stands at a ramp."""
    change_mw = np.diff(series_mw, prepend=previous_mw or 0.0)
    room_mw = np.minimum(case.series(owner.ramp_up_mw) - change_mw, case.series(owner.ramp_down_mw) + change_mw)
    into = room_mw > SAME_MW
    into[0] |= previous_mw is None
    return into & np.append(into[1:], True)
