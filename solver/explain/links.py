"""What ties a zone's price to its neighbours' in one period, and what parts it from them."""

import numpy as np

from solver.case import Case, Line, LineSet, Region, Zone
from solver.explain.answer import LISTED, Draft, listed, mw, per_mwh
from solver.explain.facts import Facts
from solver.explain.regions import binding, tell_region
from solver.verify.violation import TOLERANCE_MW, TOLERANCE_PRICE


def price_area(facts: Facts, zone: str, t: int) -> list[str]:
    """The zones that lines with room, or a region without a binding constraint between them, hold at one level."""
    case = facts.case
    prices = facts.result.prices
    ties = [(line.from_zone, line.to_zone) for index, line in enumerate(case.lines) if _is_tied(facts, index, t)]
    for region in case.regions:
        if binding(facts, region, t) and facts.outcome.at_limit[case.zone_index[zone], t]:
            continue  # prices that are clipped to a limit are equal though the grid parts them
        ties += [
            (a, b) for a in region.zones for b in region.zones if abs(prices[a][t] - prices[b][t]) <= TOLERANCE_PRICE
        ]
    area = [zone]
    for member in area:
        area += sorted({end for tie in ties if member in tie for end in tie}.difference(area))
    return area


def _is_tied(facts: Facts, index: int, t: int) -> bool:
    outcome = facts.outcome
    rents = outcome.forward_rent[index, t], outcome.backward_rent[index, t]
    is_closed = outcome.highest_flow_mw[index, t] <= outcome.lowest_flow_mw[index, t]
    return bool(min(map(abs, rents)) <= TOLERANCE_PRICE and not is_closed and not _is_full_at_limit(facts, index, t))


def _is_full_at_limit(facts: Facts, index: int, t: int) -> bool:
    """A price limit at both ends hides that the line is congested."""
    outcome = facts.outcome
    flow_mw = outcome.flows_mw[index, t]
    ends = [outcome.source[index], outcome.sink[index]]
    room_mw = min(outcome.highest_flow_mw[index, t] - flow_mw, flow_mw - outcome.lowest_flow_mw[index, t])
    return bool(outcome.at_limit[ends, t].all() and room_mw <= TOLERANCE_MW < abs(flow_mw))


def _carrying(facts: Facts, index: int, t: int, draft: Draft) -> str:
    line = facts.case.lines[index]
    flow_mw = facts.outcome.flows_mw[index, t]
    if flow_mw < 0:
        return f"{mw(-flow_mw)} {draft.route(line.to_zone, line.from_zone)}"
    return f"{mw(flow_mw)} {draft.route(line.from_zone, line.to_zone)}"


def tell_borders(facts: Facts, zone: str, area: list[str], t: int, draft: Draft) -> None:
    """The zone's own borders first, and then a few of its area's."""
    case = facts.case
    prices = facts.result.prices
    own: list[str] = []
    further: list[str] = []
    for index, line in enumerate(case.lines):
        near, far = sorted((line.from_zone, line.to_zone), key=lambda end: (end != zone, end not in area))
        if near not in area or not facts.is_priced(far, t + 1):
            continue
        difference = prices[far][t] - prices[near][t]
        told = own if near == zone else further
        if abs(difference) <= TOLERANCE_PRICE:
            if near == zone and _is_full_at_limit(facts, index, t):
                full = f"line {line.id} is full, with {_carrying(facts, index, t, draft)}"
                told.append(
                    f"{far} is at its price limit too, and {full}."
                    if _shows_price(facts, far, draft)
                    else f"The {full}."
                )
        elif _shows_price(facts, near, draft) and _shows_price(facts, far, draft):
            way = "dearer" if difference > 0 else "cheaper"
            cause = _line_cause(facts, index, t, draft)
            told.append(f"{far} is {way} than {near} by {per_mwh(abs(difference))}: {cause}.")
            if near == zone:
                draft.say("", **{f"difference:{far}": difference})
        else:
            ends = [draft.place(near), draft.place(far)]
            where = f"Within {ends[0]}" if ends[0] == ends[1] else f"Between {listed(ends)}"
            told.append(f"{where}, {_line_cause(facts, index, t, draft)}.")
    draft.sentences += own + further[:LISTED]
    for region in case.regions:
        members = [name for name in area if name in region.zones and _shows_price(facts, name, draft)]
        if members:
            tell_region(facts, region, members[0], t, draft)
            _tell_inner_links(facts, region, area, t, draft)
    for name in area:
        held = _position_cause(facts, case.zones[case.zone_index[name]], t)
        if held:
            draft.say(f"{held}, which may part its price from the grid's.")


def _shows_price(facts: Facts, zone: str, draft: Draft) -> bool:
    """A hub's price is not published."""
    return draft.sees_all or not facts.is_hub(zone)


def _tell_inner_links(facts: Facts, region: Region, area: list[str], t: int, draft: Draft) -> None:
    """A line between two hubs of the region steers power past its constraints."""
    hubs = {zone for zone in region.zones if facts.is_hub(zone)}.difference(area)
    for index, line in enumerate(facts.case.lines):
        if binding(facts, region, t) and {line.from_zone, line.to_zone} <= hubs:
            carrying = _carrying(facts, index, t, draft)
            draft.say(f"Inside the region, the link {line.id} carries {carrying}, past its constraints.")


def _line_cause(facts: Facts, index: int, t: int, draft: Draft) -> str:
    outcome = facts.outcome
    case = facts.case
    line = facts.case.lines[index]
    flow_mw = outcome.flows_mw[index, t]
    carrying = _carrying(facts, index, t, draft)
    rising = outcome.forward_rent[index, t]
    falling = outcome.backward_rent[index, t]
    if flow_mw > TOLERANCE_MW:
        falling = -rising
    elif flow_mw < -TOLERANCE_MW:
        rising = -falling
    charges = listed(
        [f"loss of {line.loss:.2%}"] * bool(line.loss)
        + [f"tariff of {per_mwh(outcome.tariff[index, t])}"] * bool(outcome.tariff[index, t])
    )
    if max(rising, falling) <= TOLERANCE_PRICE:
        verdict = "accounts for that" if abs(flow_mw) > TOLERANCE_MW else "is more than a flow would earn"
        return f"the {charges} on line {line.id} {verdict}"
    is_full = rising > TOLERANCE_PRICE and flow_mw >= outcome.highest_flow_mw[index, t] - TOLERANCE_MW
    if is_full or (falling > TOLERANCE_PRICE and flow_mw <= outcome.lowest_flow_mw[index, t] + TOLERANCE_MW):
        if abs(flow_mw) <= TOLERANCE_MW:
            return f"line {line.id} has no capacity in that direction"
        is_forced = is_full == (flow_mw < 0)
        return f"line {line.id} is {'forced by a negative capacity to carry' if is_forced else 'full, with'} {carrying}"
    if _is_at_ramp(case, line, outcome.flows_mw[index], line.previous_flow_mw, t):
        return f"line {line.id} is held by its ramp limit at {carrying}"
    for group in (group for group in case.line_sets if line.id in group.lines):
        total_mw = outcome.set_flows_mw(group)
        forward_mw = case.series(group.capacity_forward_mw)[t]
        backward_mw = case.series(group.capacity_backward_mw)[t]
        if min(forward_mw - total_mw[t], backward_mw + total_mw[t]) <= TOLERANCE_MW:
            return f"the line set {group.id} is full at {mw(abs(total_mw[t]))}, and holds line {line.id} at {carrying}"
        if _is_at_ramp(case, group, total_mw, group.previous_flow_mw, t):
            return f"the ramp limit of the line set {group.id} holds line {line.id} at {carrying}"
    for end in (outcome.source[index], outcome.sink[index]):
        limit = _position_limit(facts, case.zones[end], t)
        if limit:
            return f"line {line.id} carries {carrying} and has room, but {case.zones[end].id} is at its {limit}"
    if outcome.at_limit[[outcome.source[index], outcome.sink[index]], t].any():
        return f"line {line.id} carries {carrying}, and a price at one of its ends is clipped to its limit"
    if any(outcome.case.zones[end].has_ramp for end in (outcome.source[index], outcome.sink[index])):
        return f"line {line.id} carries {carrying}, and a ramp limits the net position at one of its ends"
    return f"line {line.id} carries {carrying}, and runs only one way though its loss would pay in both"


def _is_at_ramp(
    case: Case, owner: Line | LineSet | Zone, series_mw: np.ndarray, previous_mw: float | None, t: int
) -> bool:
    """Into this period or out of it."""
    change_mw = np.diff(series_mw, prepend=np.nan if previous_mw is None else previous_mw)
    room_mw = np.minimum(case.series(owner.ramp_up_mw) - change_mw, case.series(owner.ramp_down_mw) + change_mw)
    return bool((room_mw[t : t + 2] <= TOLERANCE_MW).any())


def _position_limit(facts: Facts, zone: Zone, t: int) -> str | None:
    position_mw = facts.result.net_positions_mw[zone.id][t]
    for way, sign, series in (("export", 1, zone.max_export_mw), ("import", -1, zone.max_import_mw)):
        limit_mw = facts.case.series(series)[t]
        if sign * position_mw >= limit_mw - TOLERANCE_MW:
            return f"{way} limit of {mw(limit_mw)}"
    return None


def _position_cause(facts: Facts, zone: Zone, t: int) -> str | None:
    limit = _position_limit(facts, zone, t)
    if limit:
        return f"The net position of {zone.id} is at its {limit}"
    position_mw = np.array(facts.result.net_positions_mw[zone.id])
    previous_mw = zone.previous_position_mw
    if _is_at_ramp(facts.case, zone, position_mw, previous_mw, t):
        return f"The net position of {zone.id} is at its ramp limit"
    daily = zone.daily_ramp
    if daily:
        change_mw = np.diff(position_mw, prepend=position_mw[0] if previous_mw is None else previous_mw)
        for beyond_mw, reserve_mw in (
            (change_mw - daily.threshold_up_mw, daily.reserve_up_mw),
            (-change_mw - daily.threshold_down_mw, daily.reserve_down_mw),
        ):
            if beyond_mw.clip(0).sum() >= reserve_mw - TOLERANCE_MW and beyond_mw[t : t + 2].max() >= -TOLERANCE_MW:
                return f"{zone.id} has used up its daily ramping reserve"
    return None
