"""Which limits of the grid bind in a result. Every page and download takes its answer from here."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
from msgspec import Struct

from solver import Case, Result
from solver.case import Floats, Line, LineSet, Zone
from solver.rounding import tidy

Element = Literal["line", "region", "zone"]
LimitKind = Literal["forward", "backward", "ramp_up", "ramp_down", "daily_ramp_up", "daily_ramp_down", "flow_based"]
CENT_DECIMALS = 2
REACHED_MW = 1e-3  # as near to a limit as the verifier asks


class Binding(Struct, kw_only=True):
    """A limit that holds a line, a region or a zone in one period."""

    element: Element
    element_id: str
    constraint: str  # whose limit it is: the element itself, a set of lines, or a flow-based constraint
    kind: LimitKind
    period: int
    limit_mw: float  # as it was given, so a capacity or a RAM may be negative
    shadow_price: float | None  # of one more MW in this period; None where the prices do not tell


def binding_limits(case: Case, result: Result) -> list[Binding]:
    found = [limit for line in case.lines for limit in _of_line(case, result, line)]
    found += _of_regions(case, result)
    found += [limit for zone in case.zones for limit in _of_zone(case, result, zone)]
    return found


def _of_line(case: Case, result: Result, line: Line) -> Iterator[Binding]:
    ends = [case.zones[case.zone_index[name]] for name in (line.from_zone, line.to_zone)]
    noise = 0.5 * 10.0 ** -max(CENT_DECIMALS, *(zone.price_decimals for zone in ends))
    unpriced = {period for zone in ends for period in result.unpriced.get(zone.id, ())}
    flows_mw = np.array(result.flows_mw[line.id])
    capacity_worth = np.array(result.congestion_prices.get(line.id, [0.0] * case.periods))
    ramp_worth = tidy(_worth_of_more_flow(case, result, line) - capacity_worth)
    capacities_mw = {
        "forward": case.series(line.capacity_forward_mw),
        "backward": case.series(line.capacity_backward_mw),
    }
    ramps = [_Ramp(case, line, flows_mw, line.previous_flow_mw)]
    for line_set in case.line_sets:
        if line.id in line_set.lines:
            total_mw = np.sum([result.flows_mw[name] for name in line_set.lines], axis=0)
            ramps.append(_Ramp(case, line_set, total_mw, line_set.previous_flow_mw))

    def limit(constraint: str, kind: LimitKind, t: int, limit_mw: float, worth: float) -> Binding:
        return Binding(
            element="line",
            element_id=line.id,
            constraint=constraint,
            kind=kind,
            period=t + 1,
            limit_mw=float(limit_mw),
            shadow_price=None if t + 1 in unpriced else abs(float(worth)),
        )

    for t in range(case.periods):
        if t + 1 in unpriced and abs(flows_mw[t]) <= REACHED_MW:
            continue  # an idle line to a zone without a price keeps nothing apart
        if abs(capacity_worth[t]) >= noise:
            direction: LimitKind = "forward" if capacity_worth[t] > 0 else "backward"
            yield limit(line.id, direction, t, capacities_mw[direction][t], capacity_worth[t])
        if abs(ramp_worth[t]) >= noise:
            for ramp in ramps:
                if holding := ramp.holding(t, would_rise=ramp_worth[t] > 0):
                    yield limit(ramp.owner_id, holding[0], t, holding[1], ramp_worth[t])


def _worth_of_more_flow(case: Case, result: Result, line: Line) -> Floats:
    """The spread that the loss and the tariff do not explain. It is negative where less flow would pay."""
    source = np.array(result.prices[line.from_zone])
    sink = np.array(result.prices[line.to_zone])
    flows_mw = np.array(result.flows_mw[line.id])
    forward = (1 - line.loss) * sink - source - case.series(line.tariff)
    backward = (1 - line.loss) * source - sink - case.series(line.tariff)
    idle = np.maximum(forward, 0) - np.maximum(backward, 0)
    return np.select([flows_mw > REACHED_MW, flows_mw < -REACHED_MW], [forward, -backward], idle)


class _Ramp:
    """Where a flow or a net position changes by all that it may. Index t is the step into period t + 1."""

    def __init__(self, case: Case, owner: Line | LineSet | Zone, values_mw: Floats, previous_mw: float | None) -> None:
        self.owner_id = owner.id
        self.change_mw = np.diff(values_mw, prepend=np.nan if previous_mw is None else previous_mw)
        self.limits_mw = {"ramp_up": case.series(owner.ramp_up_mw), "ramp_down": case.series(owner.ramp_down_mw)}

    def is_reached(self, kind: LimitKind, t: int) -> bool:
        sign = 1 if kind == "ramp_up" else -1
        return t < len(self.change_mw) and bool(sign * self.change_mw[t] >= self.limits_mw[kind][t] - REACHED_MW)

    def holding(self, t: int, *, would_rise: bool) -> tuple[LimitKind, float] | None:
        """A value cannot rise if it came up as fast as it may, or must go down as fast as it may."""
        coming: LimitKind = "ramp_up" if would_rise else "ramp_down"
        leaving: LimitKind = "ramp_down" if would_rise else "ramp_up"
        for kind, step in ((coming, t), (leaving, t + 1)):
            if self.is_reached(kind, step):
                return kind, self.limits_mw[kind][step]
        return None


def _of_regions(case: Case, result: Result) -> Iterator[Binding]:
    for region in case.regions:
        for row, price in zip(region.constraints, result.shadow_prices.get(region.id, ()), strict=False):
            if price:
                yield Binding(
                    element="region",
                    element_id=region.id,
                    constraint=row.id,
                    kind="flow_based",
                    period=row.period,
                    limit_mw=row.ram_mw,
                    shadow_price=price,
                )


def _of_zone(case: Case, result: Result, zone: Zone) -> Iterator[Binding]:
    """A result has no price for a net position's ramp, so one counts wherever it is reached."""
    ramp = _Ramp(case, zone, np.array(result.net_positions_mw[zone.id]), zone.previous_position_mw)
    kinds: tuple[LimitKind, ...] = ("ramp_up", "ramp_down")
    reached = [
        (kind, t, ramp.limits_mw[kind][t]) for kind in kinds for t in range(case.periods) if ramp.is_reached(kind, t)
    ]
    if daily := zone.daily_ramp:
        reached += _used_up("daily_ramp_up", ramp.change_mw - daily.threshold_up_mw, daily.reserve_up_mw)
        reached += _used_up("daily_ramp_down", -ramp.change_mw - daily.threshold_down_mw, daily.reserve_down_mw)
    for kind, t, limit_mw in reached:
        yield Binding(
            element="zone",
            element_id=zone.id,
            constraint=zone.id,
            kind=kind,
            period=t + 1,
            limit_mw=float(limit_mw),
            shadow_price=None,
        )


def _used_up(kind: LimitKind, beyond_mw: Floats, reserve_mw: float) -> list[tuple[LimitKind, int, float]]:
    """The steps that reach the threshold, on a day that leaves nothing of the reserve."""
    if np.nansum(beyond_mw.clip(0)) < reserve_mw - REACHED_MW:
        return []
    return [(kind, t, reserve_mw) for t in np.flatnonzero(beyond_mw >= -REACHED_MW).tolist()]
