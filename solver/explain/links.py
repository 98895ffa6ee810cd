"""What ties a zone's price to its neighbours' in one period, and what parts it from them."""

import numpy as np

from solver.case import Case, Constraint, Line, LineSet, Region, Zone
from solver.explain.answer import LISTED, Draft, listed, mw, per_mwh
from solver.explain.facts import Facts
from solver.verify.violation import TOLERANCE_MW, TOLERANCE_PRICE


def price_area(facts: Facts, zone: str, t: int) -> list[str]:
    """The zones that lines with room, or a region without a binding constraint between them, hold at one level."""
    case, prices = facts.case, facts.result.prices
    ties = [(line.from_zone, line.to_zone) for index, line in enumerate(case.lines) if _is_tied(facts, index, t)]
    for region in case.regions:
        if _binding(facts, region, t) and facts.outcome.at_limit[case.zone_index[zone], t]:
            continue  # prices that are cut to a limit are equal though the grid parts them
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
    flow_mw, ends = outcome.flows_mw[index, t], [outcome.source[index], outcome.sink[index]]
    room_mw = min(outcome.highest_flow_mw[index, t] - flow_mw, flow_mw - outcome.lowest_flow_mw[index, t])
    return bool(outcome.at_limit[ends, t].all() and room_mw <= TOLERANCE_MW < abs(flow_mw))


def _binding(facts: Facts, region: Region, t: int) -> list[tuple[Constraint, float]]:
    """With their shadow prices."""
    rows = zip(region.constraints, facts.result.shadow_prices.get(region.id, ()), strict=False)
    return [(row, price) for row, price in rows if row.period == t + 1 and price > 1e-9]


def _carrying(facts: Facts, index: int, t: int) -> str:
    line, flow_mw = facts.case.lines[index], facts.outcome.flows_mw[index, t]
    return "{} from {} to {}".format(mw(abs(flow_mw)), *(line.from_zone, line.to_zone)[:: 1 if flow_mw >= 0 else -1])


def tell_borders(facts: Facts, zone: str, area: list[str], t: int, draft: Draft) -> None:
    """The zone's own borders first, and then a few of its area's."""
    case, prices, own, further = facts.case, facts.result.prices, list[str](), list[str]()
    for index, line in enumerate(case.lines):
        ends = [line.from_zone, line.to_zone]
        near, far = ends[:: 1 if ends[0] == zone or (ends[1] != zone and ends[0] in area) else -1]
        if not facts.is_priced(far, t + 1):
            continue
        if near in area and abs(difference := prices[far][t] - prices[near][t]) > TOLERANCE_PRICE:
            gap = f"{far} is {'dearer' if difference > 0 else 'cheaper'} than {near} by {per_mwh(abs(difference))}"
            (own if near == zone else further).append(f"{gap}: {_line_cause(facts, index, t)}.")
            if near == zone:
                draft.say("", **{f"difference:{far}": difference})
        elif near == zone and _is_full_at_limit(facts, index, t):
            own.append(
                f"{far} is at its price limit too, and line {line.id} is full, with {_carrying(facts, index, t)}."
            )
    draft.sentences += own + further[:LISTED]
    for region in case.regions:
        if members := [name for name in area if name in region.zones]:
            _tell_region(facts, region, members[0], t, draft)
    for name in area:
        if cause := _position_cause(facts, case.zones[case.zone_index[name]], t):
            draft.say(f"{cause}, which may part its price from the grid's.")


def _line_cause(facts: Facts, index: int, t: int) -> str:
    outcome, case, line = facts.outcome, facts.case, facts.case.lines[index]
    flow_mw, carrying = outcome.flows_mw[index, t], _carrying(facts, index, t)
    rising, falling = outcome.forward_rent[index, t], outcome.backward_rent[index, t]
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
    for group in case.line_sets:
        total_mw = outcome.table(facts.result.flows_mw, group.lines).sum(axis=0)
        if line.id in group.lines and _is_at_ramp(case, group, total_mw, group.previous_flow_mw, t):
            return f"the ramp limit of the line set {group.id} holds line {line.id} at {carrying}"
    if outcome.at_limit[[outcome.source[index], outcome.sink[index]], t].any():
        return f"line {line.id} carries {carrying}, and a price at one of its ends is cut to its limit"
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


def _position_cause(facts: Facts, zone: Zone, t: int) -> str | None:
    position_mw, previous_mw = np.array(facts.result.net_positions_mw[zone.id]), zone.previous_position_mw
    if _is_at_ramp(facts.case, zone, position_mw, previous_mw, t):
        return f"The net position of {zone.id} is at its ramp limit"
    if daily := zone.daily_ramp:
        change_mw = np.diff(position_mw, prepend=position_mw[0] if previous_mw is None else previous_mw)
        for beyond_mw, reserve_mw in (
            (change_mw - daily.threshold_up_mw, daily.reserve_up_mw),
            (-change_mw - daily.threshold_down_mw, daily.reserve_down_mw),
        ):
            if beyond_mw.clip(0).sum() >= reserve_mw - TOLERANCE_MW and beyond_mw[t : t + 2].max() >= -TOLERANCE_MW:
                return f"{zone.id} has used up its daily ramping reserve"
    return None


def _tell_region(facts: Facts, region: Region, zone: str, t: int, draft: Draft) -> None:
    prices, binding = facts.result.prices, _binding(facts, region, t)
    priced = [name for name in region.zones if facts.is_priced(name, t + 1)]
    apart = sorted(priced, key=lambda name: -abs(prices[name][t] - prices[zone][t]))
    for other in apart[:LISTED] if binding else ():
        if abs(difference := prices[other][t] - prices[zone][t]) <= TOLERANCE_PRICE:
            break
        parts = [(row.id, p * (row.ptdf.get(zone, 0.0) - row.ptdf.get(other, 0.0))) for row, p in binding]
        parts = sorted((part for part in parts if abs(part[1]) > TOLERANCE_PRICE), key=lambda part: -abs(part[1]))
        causes = [f"the binding constraint {name} makes {per_mwh(part)}" for name, part in parts[:LISTED]]
        if abs(rest := difference - sum(part for _, part in parts[:LISTED])) > 0.01:
            ends = [facts.case.zone_index[zone], facts.case.zone_index[other]]
            possible = {
                "other constraints": parts[LISTED:],
                "the intuitive rule": region.intuitive,
                "a price limit": facts.outcome.at_limit[ends, t].any(),
                "ramps": any(facts.case.zones[end].has_ramp for end in ends),
            }
            why = " or ".join(name for name, applies in possible.items() if applies) or "other constraints"
            causes.append(f"{per_mwh(rest)} are due to {why}")
        draft.say(
            f"In the flow-based region {region.id}, the price of {other} less that of {zone} is {per_mwh(difference)}. "
            f"Of that, {listed(causes)}.",
            **{f"difference:{other}": difference},
        )
