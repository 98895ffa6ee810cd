"""Which limits of the grid bind in a result. Every page and download takes its answer from here."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
from msgspec import Struct

from solver import Case, Result
from solver.case import Floats, Line, LineSet, LongTermRight, Zone
from solver.rounding import tidy

Element = Literal["line", "region", "zone"]
LimitKind = Literal[
    "forward",
    "backward",
    "ramp_up",
    "ramp_down",
    "daily_ramp_up",
    "daily_ramp_down",
    "flow_based",
    "max_import",
    "max_export",
    "long_term_right",
]
CENT_DECIMALS = 2
REACHED_MW = 1e-3  # as near to a limit as the verifier asks


class Binding(Struct, kw_only=True):
    """A limit that holds a line, a region or a zone in one period."""

    element: Element
    element_id: str
    constraint: str  # whose limit it is: the element itself, a set of lines, a flow-based constraint or a right
    kind: LimitKind
    period: int
    limit_mw: float  # as it was given, so a capacity or a RAM may be negative
    shadow_price: float | None  # of one more MW in this period; None where the prices do not tell


def binding_limits(case: Case, result: Result) -> list[Binding]:
    found = [limit for line in case.lines for limit in _of_line(case, result, line)]
    found += _of_regions(case, result)
    found += _of_rights(case, result)
    found += [limit for zone in case.bidding_zones for limit in _of_zone(case, result, zone)]
    return found


def _of_line(case: Case, result: Result, line: Line) -> Iterator[Binding]:
    ends = [case.zones[case.zone_index[name]] for name in (line.from_zone, line.to_zone)]
    noise = 0.5 * 10.0 ** -max(CENT_DECIMALS, *(zone.price_decimals for zone in ends))
    unpriced = {period for zone in ends for period in result.unpriced.get(zone.id, ())}
    flows_mw = np.array(result.flows_mw[line.id])
    capacity_worth = np.array(result.congestion_prices.get(line.id, [0.0] * case.periods))
    other_worth = tidy(_worth_of_more_flow(case, result, line) - capacity_worth)
    capacities_mw = {
        "forward": case.series(line.capacity_forward_mw),
        "backward": case.series(line.capacity_backward_mw),
    }
    sets = [_SetFlow(case, result, line_set, line) for line_set in case.line_sets if line.id in line_set.lines]
    own_ramp = _Ramp(case, line, flows_mw, line.previous_flow_mw)
    untold = _untold_periods(case, result, line)

    def limit(constraint: str, kind: LimitKind, t: int, limit_mw: float, worth: float) -> Binding:
        return Binding(
            element="line",
            element_id=line.id,
            constraint=constraint,
            kind=kind,
            period=t + 1,
            limit_mw=float(limit_mw),
            shadow_price=None if t + 1 in untold else abs(float(worth)),
        )

    for t in range(case.periods):
        if t + 1 in unpriced and abs(flows_mw[t]) <= REACHED_MW:
            continue  # an idle line to a zone without a price keeps nothing apart
        if abs(capacity_worth[t]) >= noise:
            direction: LimitKind = "forward" if capacity_worth[t] > 0 else "backward"
            yield limit(line.id, direction, t, capacities_mw[direction][t], capacity_worth[t])
        if abs(other_worth[t]) >= noise:
            would_rise = bool(other_worth[t] > 0)
            if holding := own_ramp.holding(t, would_rise=would_rise):
                yield limit(line.id, holding[0], t, holding[1], other_worth[t])
            for summed in sets:
                for kind, limit_mw in summed.holding(t, would_rise=would_rise):
                    yield limit(summed.id, kind, t, limit_mw, other_worth[t])


def _untold_periods(case: Case, result: Result, link: Line | LongTermRight) -> set[int]:
    """Those in which the spread is not the link's worth: an end has no price, or is parted by a limit of its own."""
    found: set[int] = set()
    for zone in (case.zones[case.zone_index[name]] for name in (link.from_zone, link.to_zone)):
        found.update(result.unpriced.get(zone.id, ()))
        found.update(t + 1 for _, t, _ in _reached_position_limits(case, result, zone))
    return found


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


class _SetFlow:
    """The summed flow of a set of lines, as it holds one of them back."""

    def __init__(self, case: Case, result: Result, line_set: LineSet, line: Line) -> None:
        self.id = line_set.id
        self.is_reversed = line.id in line_set.reversed
        self.total_mw = np.sum([sign * np.array(result.flows_mw[name]) for name, sign in line_set.signs.items()], 0)
        self.ramp = _Ramp(case, line_set, self.total_mw, line_set.previous_flow_mw)
        self.forward_mw = case.series(line_set.capacity_forward_mw)
        self.backward_mw = case.series(line_set.capacity_backward_mw)

    def holding(self, t: int, *, would_rise: bool) -> Iterator[tuple[LimitKind, float]]:
        """`would_rise` is said of the line."""
        sum_would_rise = would_rise != self.is_reversed
        if sum_would_rise and self.total_mw[t] >= self.forward_mw[t] - REACHED_MW:
            yield "forward", self.forward_mw[t]
        if not sum_would_rise and -self.total_mw[t] >= self.backward_mw[t] - REACHED_MW:
            yield "backward", self.backward_mw[t]
        if holding := self.ramp.holding(t, would_rise=sum_would_rise):
            yield holding


def _of_rights(case: Case, result: Result) -> Iterator[Binding]:
    """Those that carry all that their share allows. Like a constraint's, the shadow price is of that share's MW."""
    for region in case.regions:
        for right in region.long_term_rights:
            capacities_mw = case.series(right.capacity_mw)
            allowed_mw = (1 - np.array(result.flow_based_shares[region.id])) * capacities_mw
            flows_mw = np.array(result.long_term_flows_mw[right.id])
            spreads = tidy(np.subtract(result.prices[right.to_zone], result.prices[right.from_zone]))
            untold = _untold_periods(case, result, right)
            is_full = (flows_mw > REACHED_MW) & (flows_mw >= allowed_mw - REACHED_MW)
            for t in np.flatnonzero(is_full & (spreads >= 0.5 * 10.0**-CENT_DECIMALS)).tolist():
                yield Binding(
                    element="region",
                    element_id=region.id,
                    constraint=right.id,
                    kind="long_term_right",
                    period=t + 1,
                    limit_mw=float(capacities_mw[t]),
                    shadow_price=None if t + 1 in untold else float(spreads[t]),
                )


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
    """A result has no price for a net position's limit or ramp, so one counts wherever it is reached."""
    ramp = _Ramp(case, zone, np.array(result.net_positions_mw[zone.id]), zone.previous_position_mw)
    kinds: tuple[LimitKind, ...] = ("ramp_up", "ramp_down")
    reached = [
        (kind, t, ramp.limits_mw[kind][t]) for kind in kinds for t in range(case.periods) if ramp.is_reached(kind, t)
    ]
    reached += _reached_position_limits(case, result, zone)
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


def _reached_position_limits(case: Case, result: Result, zone: Zone) -> list[tuple[LimitKind, int, float]]:
    positions_mw = np.array(result.net_positions_mw[zone.id])
    sides: dict[LimitKind, tuple[Floats, Floats]] = {
        "max_import": (-positions_mw, case.series(zone.max_import_mw)),
        "max_export": (positions_mw, case.series(zone.max_export_mw)),
    }
    return [
        (kind, t, limits_mw[t])
        for kind, (used_mw, limits_mw) in sides.items()
        for t in np.flatnonzero(used_mw >= limits_mw - REACHED_MW).tolist()
    ]


def _used_up(kind: LimitKind, beyond_mw: Floats, reserve_mw: float) -> list[tuple[LimitKind, int, float]]:
    """The steps that reach the threshold, on a day that leaves nothing of the reserve."""
    if np.nansum(beyond_mw.clip(0)) < reserve_mw - REACHED_MW:
        return []
    return [(kind, t, reserve_mw) for t in np.flatnonzero(beyond_mw >= -REACHED_MW).tolist()]
