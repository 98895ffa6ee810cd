"""Rule 8.1: where a zone's number is no market price, as it trades nothing and nothing ties it to a zone that does."""

import numpy as np

from solver.case import Bools, Case, Floats, Ints, Line, LineSet, Series, Zone
from solver.result import Table
from solver.tolerances import SAME_MW


def unpriced_periods(case: Case, traded_mw: Floats, positions_mw: Table, flows_mw: Table) -> dict[str, list[int]]:
    """`traded_mw` goes by side, zone and period."""
    trades = (traded_mw > SAME_MW).any(axis=0)
    if trades.all():
        return {}
    # A ramp or a limit that binds parts a zone's price from the one that its lines and its region see.
    joined = np.array([_position_has_room(case, zone, np.array(positions_mw[zone.id])) for zone in case.zones])
    area = _areas(case, flows_mw)
    priced = trades | (joined & np.isin(area, area[trades & joined]))
    periods = {zone.id: (np.flatnonzero(~row) + 1).tolist() for zone, row in zip(case.zones, priced, strict=True)}
    return {zone.id: periods[zone.id] for zone in case.bidding_zones if periods[zone.id]}


def _areas(case: Case, flows_mw: Table) -> Ints:
    """By zone and period: a number that it shares with all that lines with room and regions tie it to."""
    cells = np.arange(len(case.zones) * case.periods).reshape(-1, case.periods)
    index = case.zone_index
    has_room = _lines_with_room(case, flows_mw)
    ties = [np.zeros((2, 0), dtype=np.int64)]
    ties += [cells[[index[line.from_zone], index[line.to_zone]]][:, has_room[line.id]] for line in case.lines]
    ties += [cells[[index[region.zones[0]], index[zone]]] for region in case.regions for zone in region.zones]
    ends = np.hstack(ties)
    # The least number spreads along the ties. SciPy's graphs would take longer to load than a real day takes to solve.
    area = cells.ravel().copy()
    while (area[ends[0]] != area[ends[1]]).any():
        np.minimum.at(area, ends, area[ends[::-1]])
    return area.reshape(cells.shape)


def _position_has_room(case: Case, zone: Zone, position_mw: Floats) -> Bools:
    within = _limits_leave_room(case, position_mw, zone.max_export_mw, zone.max_import_mw)
    return within & _ramps_leave_room(case, zone, position_mw, zone.previous_position_mw)


def _lines_with_room(case: Case, flows_mw: Table) -> dict[str, Bools]:
    """The periods in which a line's flow could both rise and fall. At a limit it only bounds a price on one side."""
    has_room = {line.id: _flow_has_room(case, line, np.array(flows_mw[line.id])) for line in case.lines}
    for line_set in case.line_sets:
        flows = (sign * np.array(flows_mw[name]) for name, sign in sorted(line_set.signs.items()))
        set_has_room = _flow_has_room(case, line_set, sum(flows, np.zeros(case.periods)))
        for name in line_set.lines:
            has_room[name] &= set_has_room
    return has_room


def _flow_has_room(case: Case, owner: Line | LineSet, flow_mw: Floats) -> Bools:
    within = _limits_leave_room(case, flow_mw, owner.capacity_forward_mw, owner.capacity_backward_mw)
    return within & _ramps_leave_room(case, owner, flow_mw, owner.previous_flow_mw)


def _limits_leave_room(case: Case, series_mw: Floats, up_mw: Series | None, down_mw: Series | None) -> Bools:
    return np.asarray(np.minimum(case.series(up_mw) - series_mw, case.series(down_mw) + series_mw) > SAME_MW)


def _ramps_leave_room(case: Case, owner: Zone | Line | LineSet, series_mw: Floats, previous_mw: float | None) -> Bools:
    """The periods in which neither the change into them nor the one out of them stands at a ramp."""
    change_mw = np.diff(series_mw, prepend=previous_mw or 0.0)
    into = _limits_leave_room(case, change_mw, owner.ramp_up_mw, owner.ramp_down_mw)
    into[0] |= previous_mw is None
    return into & np.append(into[1:], True)
