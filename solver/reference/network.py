"""Rules 5 and 6 as columns: lines, ramps and flow-based regions. Node z * periods + t is zone z in period t + 1."""

from collections.abc import Iterator
from itertools import permutations
from typing import NamedTuple

import numpy as np

from solver.case import Case, ComplexOrder, Line, LineSet, Region, Zone
from solver.reference.program import Column, Option, Program, Terms, combine


class Link(NamedTuple):
    """A line in one period."""

    line: Line
    t: int
    forward: int
    backward: int
    idle: int | None  # for a lossy line: 1 where it is selected to stand idle


def nodes_of(case: Case, zone: str) -> range:
    first = case.zone_index[zone] * case.periods
    return range(first, first + case.periods)


def changes(series: list[Terms], previous_mw: float | None) -> Iterator[tuple[int, Terms, float]]:
    """The change into each period t + 1, as terms less a constant."""
    if previous_mw is not None:
        yield 0, series[0], previous_mw
    for t in range(1, len(series)):
        yield t, combine((1, series[t]), (-1, series[t - 1])), 0.0


def ramps(
    case: Case, program: Program, owner: Zone | Line | LineSet | ComplexOrder, series: list[Terms], start: float | None
) -> Option:
    """-ramp_down <= change <= ramp_up"""
    up_mw, down_mw = case.series(owner.ramp_up_mw), case.series(owner.ramp_down_mw)
    return {
        program.total(terms): (before_mw - down_mw[t], before_mw + up_mw[t])
        for t, terms, before_mw in changes(series, start)
        if min(up_mw[t], down_mw[t]) < np.inf
    }


class Network:
    def __init__(self, case: Case, program: Program) -> None:
        self.case, self.program, self.first_column = case, program, len(program.columns)
        self.links = [self._link(line, t) for line in case.lines for t in range(case.periods)]
        # More than any exchange needs. Without a bound, an interior-point method sends ever more round in a circle.
        self.most_mw = 1 + sum(column.high * abs(mw) for column in program.columns for mw in column.injects.values())
        self.exchanges: dict[tuple[str, int], dict[tuple[int, int], int]] = {}  # by region and t, then by two nodes
        self.loads: dict[str, list[list[int]]] = {}  # by region and constraint: with relief, and perhaps without
        for region in case.regions:
            self._region(region)
        carriers = list(enumerate(program.columns))[self.first_column :]
        self.exports: list[Terms] = [
            {index: -column.injects[node] for index, column in carriers if node in column.injects}
            for node in range(program.nodes)
        ]
        limits: Option = {}
        for line in case.lines:
            limits |= ramps(case, program, line, self._flows([line.id]), line.previous_flow_mw)
        for group in case.line_sets:
            limits |= ramps(case, program, group, self._flows(list(group.lines)), group.previous_flow_mw)
        for zone in case.zones:
            positions = [self.exports[node] for node in nodes_of(case, zone.id)]
            limits |= ramps(case, program, zone, positions, zone.previous_position_mw)
            self._daily_ramp(zone, positions)
        program.decisions.insert(0, [limits])

    def _link(self, line: Line, t: int) -> Link:
        case, program = self.case, self.program
        ends = nodes_of(case, line.from_zone)[t], nodes_of(case, line.to_zone)[t]
        high, low = case.series(line.capacity_forward_mw)[t], -case.series(line.capacity_backward_mw)[t]
        gain = -case.series(line.tariff)[t]
        forward, backward = (
            program.add(Column(max(least, 0), max(most, 0), gain, 0, {source: -1, sink: 1 - line.loss}, uncut=True))
            for (source, sink), least, most in ((ends, low, high), (ends[::-1], -high, -low))
        )
        idle = program.add(Column(0, 1)) if line.loss else None
        if idle is not None:
            no, yes = (0.0, 0.0), (1.0, 1.0)
            ways = [{backward: no, idle: no}, {forward: no, idle: no}, {forward: no, backward: no, idle: yes}]
            program.decisions.append(ways)
        return Link(line, t, forward, backward, idle)

    def _flows(self, names: list[str]) -> list[Terms]:
        links = [link for link in self.links if link.line.id in names]
        return [
            combine(*((1, {link.forward: 1, link.backward: -1}) for link in links if link.t == t))
            for t in range(self.case.periods)
        ]

    def _daily_ramp(self, zone: Zone, positions: list[Terms]) -> None:
        """The sum of max(0, change - threshold) is at most the reserve, each way."""
        if not (ramp := zone.daily_ramp):
            return
        for sign, threshold_mw, reserve_mw in (
            (1, ramp.threshold_up_mw, ramp.reserve_up_mw),
            (-1, ramp.threshold_down_mw, ramp.reserve_down_mw),
        ):
            used = []
            for _, terms, before_mw in changes(positions, zone.previous_position_mw):
                used.append(self.program.add(Column(0, np.inf)))
                self.program.total(combine((sign, terms), (-1, {used[-1]: 1})), high=threshold_mw + sign * before_mw)
            self.program.total(dict.fromkeys(used, 1), high=reserve_mw)

    def _region(self, region: Region) -> None:
        """An exchange from i to j loads a constraint by PTDF_i - PTDF_j, or by no less than 0 without its relief."""
        case, program = self.case, self.program
        for t in range(case.periods):
            pairs = permutations([nodes_of(case, zone)[t] for zone in region.zones], 2)
            self.exchanges[region.id, t] = {
                (i, j): program.add(Column(0, self.most_mw, injects={i: -1, j: 1}, uncut=True)) for i, j in pairs
            }
        self.loads[region.id] = []
        for row in region.constraints:
            ptdf = {nodes_of(case, zone)[row.period - 1]: row.ptdf.get(zone, 0.0) for zone in region.zones}
            load = {column: ptdf[i] - ptdf[j] for (i, j), column in self.exchanges[region.id, row.period - 1].items()}
            columns = [program.total(load, high=row.ram_mw)]
            if region.intuitive:
                columns.append(program.total({column: max(factor, 0) for column, factor in load.items()}))
                program.decisions.append([{}, {columns[1]: (-np.inf, row.ram_mw)}])
            self.loads[region.id].append(columns)
