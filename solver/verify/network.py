"""Rule 5: capacities, limits, ramps and the balance of each zone, and that no allowed flows earn more rent."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from solver.case import DailyRamp, Floats, Ints, LineSet
from solver.verify.choice import Choice, largest_moves
from solver.verify.flow_based import RegionOutcome
from solver.verify.outcome import Outcome
from solver.verify.ramps import Changes, check_ramps
from solver.verify.violation import TOLERANCE_MW, Violation, number, where

RULE = "5-lines"
LIMIT_RULE = "5-limits"
SHARE_UNITS = 1000  # a share moves in thousandths, which weigh about as much as one MW
FINEST_SPREAD = 1e-12
FINE_SPREAD = 1e-3  # between the factors of a constraint


def check_network(outcome: Outcome) -> Iterator[Violation]:
    network = _Network(outcome)
    broken = [*_capacities(outcome), *_balances(outcome), *network.flow_ramps(), *network.position_ramps()]
    broken += [*network.position_limits(), *network.set_capacities()]
    yield from broken
    if not broken:
        yield from network.congestion_rent()


def check_hubs(outcome: Outcome) -> Iterator[Violation]:
    for hub, t in where(outcome.is_hub[:, None] & (np.abs(outcome.positions_mw) > TOLERANCE_MW)):
        text = f"has a net position of {number(outcome.positions_mw[hub, t])} MW in period {t + 1}, not 0"
        yield Violation("5-hubs", f"hub {outcome.zone_ids[hub]!r} {text}")


def _capacities(outcome: Outcome) -> Iterator[Violation]:
    flows = outcome.flows_mw
    lowest = outcome.lowest_flow_mw
    highest = outcome.highest_flow_mw
    for line, t in where((flows < lowest - TOLERANCE_MW) | (flows > highest + TOLERANCE_MW)):
        yield Violation(
            RULE,
            f"line {outcome.line_ids[line]!r} carries {number(flows[line, t])} MW in period {t + 1}, "
            f"outside [{number(lowest[line, t])}, {number(highest[line, t])}]",
        )


def _balances(outcome: Outcome) -> Iterator[Violation]:
    regional = {zone for region in outcome.case.regions for zone in region.zones}
    lines_only = np.array([zone not in regional for zone in outcome.zone_ids])[:, None]
    for zone, t in where(lines_only & (np.abs(outcome.regional_mw) > TOLERANCE_MW)):
        position_mw = outcome.positions_mw[zone, t]
        yield Violation(
            RULE,
            f"zone {outcome.zone_ids[zone]!r} has a net position of {number(position_mw)} MW in period {t + 1}, "
            f"but its lines export {number(position_mw - outcome.regional_mw[zone, t])} MW",
        )


class _Network:
    """The network's decisions, each a row of columns with one column a period.

    They are each line's flow each way, the zones' positions in a flow-based domain, the daily reserves in use, the
    flows on long-term rights, and the share of each region that is left to its rights.
    """

    def __init__(self, outcome: Outcome) -> None:
        case = outcome.case
        self.outcome = outcome
        self.periods = case.periods
        self.width = 0
        self.forward = self._columns(len(case.lines))
        self.backward = self._columns(len(case.lines))
        self.regional = self._columns(len(case.zones))
        self.rights = self._columns(len(case.long_term_rights))
        self.shares = self._columns(len(case.regions))
        self.reserve_up = self._columns(len(case.zones))
        self.reserve_down = self._columns(len(case.zones))
        self.size_mw = np.ones(self.width)
        self.choice = Choice(np.zeros(self.width), np.zeros(self.width), np.zeros(self.width), self.size_mw)
        self.flows = self.pick(self.forward) - self.pick(self.backward)
        self.positions = self.pick(self.regional)
        for near, far, sent in (
            (outcome.source, outcome.sink, self.forward),
            (outcome.sink, outcome.source, self.backward),
        ):
            self.positions += self._into_zones(near, sent, 1.0) - self._into_zones(far, sent, outcome.kept)
        senders = np.array([case.zone_index[right.from_zone] for right in case.long_term_rights], dtype=np.int64)
        receivers = np.array([case.zone_index[right.to_zone] for right in case.long_term_rights], dtype=np.int64)
        self.positions += self._into_zones(senders, self.rights, 1.0) - self._into_zones(receivers, self.rights, 1.0)

    def _columns(self, rows: int) -> Ints:
        first = self.width
        self.width += rows * self.periods
        return np.arange(first, self.width).reshape(rows, self.periods)

    def pick(self, columns: Ints) -> sparse.csr_array:
        places = (np.arange(columns.size), columns.ravel())
        return sparse.csr_array((np.ones(columns.size), places), shape=(columns.size, self.width))

    def _into_zones(self, zones: Ints, columns: Ints, factor: Floats | float) -> sparse.csr_array:
        rows = zones[:, None] * self.periods + np.arange(self.periods)
        factors = np.broadcast_to(factor, columns.shape).ravel()
        return sparse.csr_array((factors, (rows.ravel(), columns.ravel())), shape=(self.regional.size, self.width))

    def _day(self, terms: sparse.csr_array, index: int) -> sparse.csr_array:
        return terms[index * self.periods : (index + 1) * self.periods]

    def flow_ramps(self) -> Iterator[Violation]:
        case = self.outcome.case
        flows_mw = self.outcome.flows_mw
        for index in np.flatnonzero(self.outcome.tied_lines).tolist():
            line = case.lines[index]
            changes = Changes.of(flows_mw[index], self._day(self.flows, index), line.previous_flow_mw)
            yield from check_ramps(case, line, changes, self.choice, RULE, f"the flow on line {line.id!r}")
        for group in case.line_sets:
            changes = Changes.of(self.outcome.set_flows_mw(group), self._set_flows(group), group.previous_flow_mw)
            yield from check_ramps(case, group, changes, self.choice, RULE, f"the flow on line set {group.id!r}")

    def _set_flows(self, group: LineSet) -> sparse.csr_array:
        return sum(sign * self._day(self.flows, self.outcome.line_index[name]) for name, sign in group.signs.items())

    def set_capacities(self) -> Iterator[Violation]:
        case = self.outcome.case
        for group in case.line_sets:
            if group.has_capacity:
                limits_mw = (-case.series(group.capacity_backward_mw), case.series(group.capacity_forward_mw))
                name = f"the flow on line set {group.id!r}"
                yield from self._within(name, self.outcome.set_flows_mw(group), self._set_flows(group), limits_mw)

    def position_limits(self) -> Iterator[Violation]:
        outcome = self.outcome
        for index, zone in enumerate(outcome.case.zones):
            if zone.has_position_limit:
                limits_mw = (outcome.lowest_position_mw[index], outcome.highest_position_mw[index])
                name = f"the net position of zone {zone.id!r}"
                yield from self._within(name, outcome.positions_mw[index], self._day(self.positions, index), limits_mw)

    def _within(
        self, name: str, series_mw: Floats, terms: sparse.csr_array, limits_mw: tuple[Floats, Floats]
    ) -> Iterator[Violation]:
        """Report values beyond the limits, and hold the choice's moves within them."""
        lowest_mw, highest_mw = limits_mw
        self.choice.limit(terms, highest_mw - series_mw)
        self.choice.limit(-terms, series_mw - lowest_mw)
        for t in where((series_mw < lowest_mw - TOLERANCE_MW) | (series_mw > highest_mw + TOLERANCE_MW)):
            allowed = f"[{number(lowest_mw[t])}, {number(highest_mw[t])}]"
            yield Violation(LIMIT_RULE, f"{name} is {number(series_mw[t])} MW in period {t + 1}, outside {allowed}")

    def position_ramps(self) -> Iterator[Violation]:
        case = self.outcome.case
        positions_mw = self.outcome.positions_mw
        for index, zone in enumerate(case.zones):
            if not zone.has_ramp:
                continue
            changes = Changes.of(positions_mw[index], self._day(self.positions, index), zone.previous_position_mw)
            yield from check_ramps(case, zone, changes, self.choice, RULE, f"the net position of zone {zone.id!r}")
            if zone.daily_ramp:
                yield from self._daily_ramp(index, zone.daily_ramp, changes)

    def _daily_ramp(self, zone: int, ramp: DailyRamp, changes: Changes) -> Iterator[Violation]:
        for way, sign, threshold_mw, reserve_mw, reserves in (
            ("up", 1, ramp.threshold_up_mw, ramp.reserve_up_mw, self.reserve_up),
            ("down", -1, ramp.threshold_down_mw, ramp.reserve_down_mw, self.reserve_down),
        ):
            beyond_mw = sign * changes.values_mw - threshold_mw
            columns = reserves[zone, changes.first_period - 1 :]
            used_mw = np.maximum(beyond_mw, 0)
            used = self.pick(columns)
            self.choice.room_down[columns] = used_mw
            self.choice.room_up[columns] = np.inf
            self.size_mw[columns] = 0
            self.choice.limit(sign * changes.terms - used, used_mw - beyond_mw)
            self.choice.limit(
                sparse.csr_array(np.ones((1, len(columns)))) @ used, np.array([reserve_mw - used_mw.sum()])
            )
            if used_mw.sum() > reserve_mw + TOLERANCE_MW:
                text = f"uses {number(used_mw.sum())} MW of its daily reserve {way}, which is {number(reserve_mw)} MW"
                yield Violation(RULE, f"zone {self.outcome.zone_ids[zone]!r} {text}")

    def congestion_rent(self) -> Iterator[Violation]:
        outcome = self.outcome
        self._free_lines()
        for region, shares in zip(outcome.case.regions, self.shares, strict=True):
            if not region.intuitive:  # an intuitive region's prices fit its exchanges, which rule 6 checks
                view = RegionOutcome(outcome, region)
                self._free_region(view, shares)
                self._free_rights(view, shares)
        # A price at a limit stands for any price beyond it, at which such a move would not pay.
        self.choice.limit(self.positions, np.where(outcome.at_ceiling, 0, np.inf).ravel())
        self.choice.limit(-self.positions, np.where(outcome.at_floor, 0, np.inf).ravel())
        move = self.choice.better_move()
        if move is None:
            return
        moved = largest_moves(move * self.size_mw)
        rule = "6-flow-based" if moved[0] >= self.regional[0, 0] else RULE
        if np.isin(moved, self.rights).any():
            rule = "6-rights"
        changes = "; ".join(self._describe(column, move[column]) for column in moved)
        yield Violation(rule, f"the prices do not fit the flows, as this would earn more rent: {changes}")

    def _free_lines(self) -> None:
        outcome = self.outcome
        choice = self.choice
        burning_pays = (1 - outcome.kept) * (outcome.prices[outcome.source] + outcome.prices[outcome.sink])
        stays_idle = (burning_pays + 2 * outcome.tariff < 0) & (np.abs(outcome.flows_mw) <= TOLERANCE_MW)
        for way, columns, rent in ((1, self.forward, outcome.forward_rent), (-1, self.backward, outcome.backward_rent)):
            ends = np.maximum(0, way * np.array([outcome.lowest_flow_mw, outcome.highest_flow_mw]))
            least_mw = ends.min(axis=0)
            sent_mw = np.maximum(0, way * outcome.flows_mw)
            most_mw = np.where(stays_idle | (way * outcome.flows_mw < -TOLERANCE_MW), least_mw, ends.max(axis=0))
            choice.gain[columns] = rent
            choice.room_down[columns] = sent_mw - least_mw
            choice.room_up[columns] = most_mw - sent_mw

    def _free_region(self, region: RegionOutcome, shares: Ints) -> None:
        choice = self.choice
        columns = self.regional[region.zones]
        choice.gain[columns] = -region.prices
        choice.room_down[columns] = np.inf
        choice.room_up[columns] = np.inf
        total = sum(self.pick(day) for day in columns)
        # Positions sum to 0, so only differences between factors count. The LP would lose fine ones in its tolerances.
        spread = np.ptp(region.ptdf, axis=1)
        is_fine = (spread > FINEST_SPREAD) & (spread < FINE_SPREAD)
        offset = np.where(is_fine, region.ptdf.min(axis=1), 0.0)
        unit = np.where(is_fine, spread, 1.0)
        factors = (region.ptdf - offset[:, None]) / unit[:, None]
        reference = np.median(region.reference_prices, axis=0)
        reference -= np.bincount(region.t, offset * region.shadow_prices, self.periods)
        choice.hold(total, -reference)
        places = (np.repeat(np.arange(len(region.t)), len(region.zones)), columns.T[region.t].ravel())
        loads = sparse.csr_array((factors.ravel(), places), shape=(len(region.t), self.width))
        if region.region.long_term_rights:  # what the rights gain in share, the constraints lose in RAM
            loads += sparse.diags_array(region.whole_ram_mw / unit / SHARE_UNITS) @ self.pick(shares[region.t])
        room_mw = region.ram_mw - region.load_mw
        choice.limit(loads, np.where(room_mw > TOLERANCE_MW, room_mw / unit, 0.0), region.shadow_prices * unit)

    def _free_rights(self, region: RegionOutcome, shares: Ints) -> None:
        rights = region.region.long_term_rights
        if not rights:
            return
        choice = self.choice
        columns = self.rights[[self.outcome.case.long_term_rights.index(right) for right in rights]]
        choice.gain[columns] = region.right_spreads
        choice.room_down[columns] = region.right_flows_mw
        choice.room_up[columns] = np.inf
        choice.room_down[shares] = SHARE_UNITS * (1 - region.share)
        choice.room_up[shares] = SHARE_UNITS * region.share
        self.size_mw[shares] = 0
        capacities_mw = region.right_capacities_mw
        granted = sparse.diags_array(capacities_mw.ravel() / SHARE_UNITS) @ self.pick(np.tile(shares, len(rights)))
        room_mw = (1 - region.share) * capacities_mw - region.right_flows_mw
        choice.limit(self.pick(columns) - granted, room_mw.ravel(), region.right_spreads.ravel())

    def _describe(self, column: int, move: float) -> str:
        outcome = self.outcome
        row, t = divmod(column, self.periods)
        amount = "more" if move > 0 else "less"
        lines = len(outcome.line_ids)

        def priced(zone: int) -> str:
            return f"{outcome.zone_ids[zone]!r} (price {number(outcome.prices[zone, t])})"

        if column in self.rights:
            right = outcome.case.long_term_rights[row - self.rights[0, 0] // self.periods]
            start, end = (priced(outcome.case.zone_index[zone]) for zone in (right.from_zone, right.to_zone))
            return f"{amount} on right {right.id!r} from {start} to {end} in period {t + 1}"
        if row >= 2 * lines:
            return f"{amount} regional export from {priced(row - 2 * lines)} in period {t + 1}"
        line = row % lines
        sender, receiver = (outcome.source[line], outcome.sink[line])[:: 1 if row < lines else -1]
        return (
            f"{amount} on line {outcome.line_ids[line]!r} from {priced(sender)} to {priced(receiver)} in period {t + 1}"
        )
