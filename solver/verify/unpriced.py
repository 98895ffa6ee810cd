"""Rule 8.1: `unpriced` lists the zones and periods that have no market price, and no others.

A volume or a room within the tolerance may be read either way.
"""

from collections.abc import Iterator

import numpy as np

from solver.case import Bools, Case, Floats, Line, LineSet, Zone
from solver.verify.outcome import Outcome
from solver.verify.violation import TOLERANCE_MW, Violation, where

RULE = "8-unpriced"
ROUNDING_MW = 1e-7


def check_unpriced(outcome: Outcome, optional: bool) -> Iterator[Violation]:
    """Where the list is `optional`, a result may leave it out altogether."""
    if optional and not outcome.result.unpriced:
        return
    listed = np.zeros(outcome.prices.shape, dtype=bool)
    for name, periods in outcome.result.unpriced.items():
        listed[outcome.case.zone_index[name], np.array(periods, dtype=np.int64) - 1] = True
    markets = ~outcome.is_hub[:, None]
    if listed.any():
        for zone, t in where(listed & markets & _priced(outcome, TOLERANCE_MW)):
            text = "but it trades, or a line with room or a region ties it to a zone that does"
            yield Violation(RULE, f"`unpriced` lists {outcome.zone_ids[zone]!r} in period {t + 1}, {text}")
    for zone, t in where(~listed & markets & ~_priced(outcome, ROUNDING_MW)):
        text = "where it trades nothing, and nothing ties it to a zone that does"
        yield Violation(RULE, f"`unpriced` lacks {outcome.zone_ids[zone]!r} in period {t + 1}, {text}")


def _priced(outcome: Outcome, least_mw: float) -> Bools:
    """By zone and period. A volume or a room counts if it is above `least_mw`."""
    case = outcome.case
    trades: Bools = outcome.ledger[0].max(axis=0) > least_mw
    if trades.all():
        return trades
    positions = zip(case.zones, outcome.positions_mw, strict=True)
    ramp_room_mw = outcome.stack(_ramp_room_mw(case, z, series, z.previous_position_mw) for z, series in positions)
    follows_network = np.minimum(ramp_room_mw, outcome.position_room_mw) > least_mw
    open_lines = _line_room_mw(outcome) > least_mw
    regions = [[case.zone_index[zone] for zone in region.zones] for region in case.regions]
    reached = trades & follows_network
    while True:
        count = reached.sum()
        for near, far in ((outcome.source, outcome.sink), (outcome.sink, outcome.source)):
            np.logical_or.at(reached, far, reached[near] & open_lines)
        for members in regions:
            reached[members] = reached[members].any(axis=0)
        if reached.sum() == count:
            return trades | (reached & follows_network)


def _line_room_mw(outcome: Outcome) -> Floats:
    """By line and period: how far the flow alone could move, in the direction in which that is less."""
    case = outcome.case
    flows_mw = outcome.flows_mw
    room_mw: Floats = np.minimum(outcome.highest_flow_mw - flows_mw, flows_mw - outcome.lowest_flow_mw)
    for index, line in enumerate(case.lines):
        room_mw[index] = np.minimum(room_mw[index], _ramp_room_mw(case, line, flows_mw[index], line.previous_flow_mw))
    for group in case.line_sets:
        members = [outcome.line_index[name] for name in group.lines]
        total_mw = outcome.set_flows_mw(group)
        rooms_mw = [
            _ramp_room_mw(case, group, total_mw, group.previous_flow_mw),
            case.series(group.capacity_forward_mw) - total_mw,
            case.series(group.capacity_backward_mw) + total_mw,
        ]
        room_mw[members] = np.minimum(room_mw[members], np.min(rooms_mw, axis=0))
    return room_mw


def _ramp_room_mw(case: Case, owner: Zone | Line | LineSet, series_mw: Floats, previous_mw: float | None) -> Floats:
    """How far one period's value could move either way, with its neighbours where they are."""
    rise_mw = np.diff(series_mw, prepend=np.nan if previous_mw is None else previous_mw)
    step_room_mw = np.minimum(case.series(owner.ramp_up_mw) - rise_mw, case.series(owner.ramp_down_mw) + rise_mw)
    step_room_mw = np.append(np.where(np.isnan(step_room_mw), np.inf, step_room_mw), np.inf)
    return np.minimum(step_room_mw[:-1], step_room_mw[1:])
