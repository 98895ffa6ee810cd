"""Rule 5 as columns: lines, and the limits and ramps of lines, line sets and net positions."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from solver.case import Case, ComplexOrder, Floats, Line, LineSet, Zone
from solver.reference.program import NO, YES, Column, Option, Program, Terms, cells_of, combine
from solver.reference.regions import FlowBased


class Link(NamedTuple):
    """A line in one period."""

    line: Line
    t: int
    forward: int
    backward: int
    idle: int | None  # for a lossy line: 1 where it is selected to stand idle

    def directions(self) -> list[Option]:
        """A lossy line runs forward, runs backward, or stands idle."""
        if self.idle is None:
            return []
        return [
            {self.backward: NO, self.idle: NO},
            {self.forward: NO, self.idle: NO},
            {self.forward: NO, self.backward: NO, self.idle: YES},
        ]


def changes(series: Sequence[Terms], previous_mw: float | None) -> Iterator[tuple[int, Terms, float]]:
    """The change into each period t + 1, as terms less a constant."""
    if previous_mw is not None:
        yield 0, series[0], previous_mw
    for t in range(1, len(series)):
        yield t, combine((1, series[t]), (-1, series[t - 1])), 0.0


def ramps(
    case: Case,
    program: Program,
    owner: Zone | Line | LineSet | ComplexOrder,
    series: Sequence[Terms],
    previous_mw: float | None,
) -> Option:
    """-ramp_down <= change <= ramp_up"""
    up_mw = case.series(owner.ramp_up_mw)
    down_mw = case.series(owner.ramp_down_mw)
    return {
        program.total(terms): (before_mw - down_mw[t], before_mw + up_mw[t])
        for t, terms, before_mw in changes(series, previous_mw)
        if min(up_mw[t], down_mw[t]) < np.inf
    }


class Network:
    def __init__(self, case: Case, program: Program) -> None:
        self.case = case
        self.program = program
        first = len(program.columns)
        self.links = [self._link(line, t) for line in case.lines for t in range(case.periods)]
        self.regions = [FlowBased(case, program, region) for region in case.regions]
        self.exports: list[dict[int, float]] = [{} for _ in range(program.cells)]  # the net positions, by cell
        for column in range(first, len(program.columns)):
            for cell, power_mw in program.columns[column].injects.items():
                self.exports[cell][column] = -power_mw
        self.limits: Option = {}
        self._limit_flows()
        self._limit_positions()
        program.decisions.insert(0, [self.limits])

    def _link(self, line: Line, t: int) -> Link:
        case = self.case
        start = cells_of(case, line.from_zone)[t]
        end = cells_of(case, line.to_zone)[t]
        highest_mw = case.series(line.capacity_forward_mw)[t]
        lowest_mw = -case.series(line.capacity_backward_mw)[t]

        def one_way(source: int, sink: int, least_mw: float, most_mw: float) -> int:
            injects = {source: -1, sink: 1 - line.loss}
            gain = -case.series(line.tariff)[t]
            return self.program.add(Column(max(least_mw, 0), max(most_mw, 0), gain, injects=injects, unclipped=True))

        forward = one_way(start, end, lowest_mw, highest_mw)
        backward = one_way(end, start, -highest_mw, -lowest_mw)
        link = Link(line, t, forward, backward, self.program.add(Column(0, 1)) if line.loss else None)
        if line.loss:
            self.program.decisions.append(link.directions())
        return link

    def _limit_flows(self) -> None:
        case = self.case
        flows: dict[str, list[Terms]] = {line.id: [] for line in case.lines}
        for link in self.links:
            flows[link.line.id].append({link.forward: 1, link.backward: -1})
        for line in case.lines:
            self.limits |= ramps(case, self.program, line, flows[line.id], line.previous_flow_mw)
        for group in case.line_sets:
            signs = group.signs.items()
            summed = [combine(*((sign, flows[name][t]) for name, sign in signs)) for t in range(case.periods)]
            self.limits |= ramps(case, self.program, group, summed, group.previous_flow_mw)
            if group.has_capacity:
                self._bound(summed, -case.series(group.capacity_backward_mw), case.series(group.capacity_forward_mw))

    def _limit_positions(self) -> None:
        case = self.case
        for zone in case.zones:
            positions = [self.exports[cell] for cell in cells_of(case, zone.id)]
            self.limits |= ramps(case, self.program, zone, positions, zone.previous_position_mw)
            self._daily_ramp(zone, positions)
            if zone.has_position_limit:
                self._bound(positions, -case.series(zone.max_import_mw), case.series(zone.max_export_mw))

    def _bound(self, series: Sequence[Terms], lowest_mw: Floats, highest_mw: Floats) -> None:
        for t, terms in enumerate(series):
            self.program.total(terms, lowest_mw[t], highest_mw[t])

    def _daily_ramp(self, zone: Zone, positions: Sequence[Terms]) -> None:
        """The sum of max(0, change - threshold) is at most the reserve, each way."""
        ramp = zone.daily_ramp
        if ramp is None:
            return
        for sign, threshold_mw, reserve_mw in (
            (1, ramp.threshold_up_mw, ramp.reserve_up_mw),
            (-1, ramp.threshold_down_mw, ramp.reserve_down_mw),
        ):
            used = [
                self.program.excess((combine((sign, terms)), threshold_mw + sign * before_mw))
                for _, terms, before_mw in changes(positions, zone.previous_position_mw)
            ]
            self.program.total(dict.fromkeys(used, 1), high=reserve_mw)
