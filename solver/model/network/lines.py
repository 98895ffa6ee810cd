"""Rule 5: lines, and the ramps of lines, line sets and net positions."""

import numpy as np

from solver.case import Bools, Case, Floats, Ints, Line, LineSet, Zone
from solver.model.grid import Grid
from solver.model.program import Box, Builder, Label
from solver.model.states import BACKWARD, FORWARD, IDLE, States
from solver.tolerances import SAME_MW

Terms = list[tuple[Ints, float]]  # a series, as a sum of columns (one a period) times factors


class Network:
    def __init__(self, case: Case, grid: Grid, builder: Builder) -> None:
        self._case, self._builder = case, builder
        # The row in which a node meets the network: its own balance, unless a ramp stands between the two.
        self.hub = np.arange(grid.nodes)
        self.ramped = np.zeros(len(grid.zones), dtype=bool)
        for zone in grid.zones:
            if zone.ramp_up_mw is not None or zone.ramp_down_mw is not None or zone.daily_ramp:
                self.ramped[grid.index[zone.id]] = True
                self._add_position(zone, grid.nodes_of(zone.id))

        self.lines = sorted(case.lines, key=lambda line: (line.from_zone, line.to_zone, line.id))
        shape = len(self.lines), case.periods
        self.forward, self.backward = np.full(shape, -1), np.full(shape, -1)  # without loss or tariff, no backward
        self.source = np.array([grid.nodes_of(line.from_zone) for line in self.lines], dtype=np.int64).reshape(shape)
        self.sink = np.array([grid.nodes_of(line.to_zone) for line in self.lines], dtype=np.int64).reshape(shape)
        self.tariff = np.array([case.series(line.tariff) for line in self.lines]).reshape(shape)
        self.loss = np.array([np.full(case.periods, line.loss) for line in self.lines]).reshape(shape)
        self.least_mw = -np.array([case.series(line.capacity_backward_mw) for line in self.lines]).reshape(shape)
        self.most_mw = np.array([case.series(line.capacity_forward_mw) for line in self.lines]).reshape(shape)
        height = builder.height
        flows = {line.id: self._add_line(number, line) for number, line in enumerate(self.lines)}
        for group in sorted(case.line_sets, key=lambda group: group.id):
            terms = [term for name in sorted(group.lines) for term in flows[name]]
            self._add_ramp(f"line set {group.id}", group, terms, group.previous_flow_mw)
        self.has_ramps = bool(self.ramped.any()) or builder.height > height
        # A lossy line's direction is a switch in every period in which it may stand idle.
        self.lossy = (self.loss > 0) & (self.least_mw <= 0) & (self.most_mw >= 0) & (self.least_mw < self.most_mw)
        self.lossy_forward, self.lossy_backward = self.forward[self.lossy], self.backward[self.lossy]

    def _add_line(self, number: int, line: Line) -> Terms:
        """The sending end loses the flow, and the far end gains (1 - loss) of it."""
        builder, source, sink = self._builder, self.hub[self.source[number]], self.hub[self.sink[number]]
        least, most, tariff = self.least_mw[number], self.most_mw[number], self.tariff[number]
        if line.loss or tariff.any():
            forward = builder.columns(least.clip(0), most.clip(0), tariff, _flow_label(line, 1))
            backward = builder.columns((-most).clip(0), (-least).clip(0), tariff, _flow_label(line, -1))
            builder.put([sink, source], backward, [[-1.0], [1 - line.loss]])
            self.backward[number] = backward
            terms = [(forward, 1.0), (backward, -1.0)]
        else:
            forward = builder.columns(least, most, 0.0, _flow_label(line, 1))
            terms = [(forward, 1.0)]
        builder.put([source, sink], forward, [[-1.0], [1 - line.loss]])
        self.forward[number] = forward
        self._add_ramp(f"line {line.id}", line, terms, line.previous_flow_mw)
        return terms

    def _add_position(self, zone: Zone, nodes: Ints) -> None:
        builder = self._builder
        position = builder.columns(np.full(len(nodes), -np.inf), np.inf)
        self.hub[nodes] = builder.rows(np.zeros(len(nodes)), 0.0)
        builder.put([nodes, self.hub[nodes]], position, [[-1.0], [1.0]])
        self._add_ramp(f"the net position of {zone.id}", zone, [(position, 1.0)], zone.previous_position_mw)
        if daily := zone.daily_ramp:
            self._add_reserve(zone, position, 1.0, daily.threshold_up_mw, daily.reserve_up_mw)
            self._add_reserve(zone, position, -1.0, daily.threshold_down_mw, daily.reserve_down_mw)

    def _add_reserve(self, zone: Zone, position: Ints, way: float, threshold_mw: float, reserve_mw: float) -> None:
        """change in one direction - excess <= threshold, and the day's sum of excesses <= reserve"""
        builder, limit = self._builder, np.full(len(position), float(threshold_mw))
        limit[0] = np.inf if zone.previous_position_mw is None else threshold_mw + way * zone.previous_position_mw
        rows, excess = builder.rows(-np.inf, limit), builder.columns(0.0, np.full(len(position), reserve_mw + 1.0))
        self._put_changes(rows, [(position, way)])
        builder.put(rows, excess, -1.0)
        direction = "upward" if way > 0 else "downward"
        text = f"{zone.id} has a daily {direction} reserve of {reserve_mw:g} MW beyond {threshold_mw:g} MW a period"
        builder.put(builder.rows(-np.inf, reserve_mw, lambda *_: text), excess, 1.0)

    def _add_ramp(self, name: str, item: Line | LineSet | Zone, terms: Terms, previous_mw: float | None) -> None:
        """-ramp_down <= value in a period - value in the one before <= ramp_up"""
        if item.ramp_up_mw is None and item.ramp_down_mw is None:
            return
        up, down = self._case.series(item.ramp_up_mw), self._case.series(item.ramp_down_mw)
        low, high = -down, up.copy()
        low[0], high[0] = (-np.inf, np.inf) if previous_mw is None else (previous_mw - down[0], previous_mw + up[0])

        def label(t: int, _: float, upper: bool) -> str:
            change = f"rise by at most {up[t]:g}" if upper else f"fall by at most {down[t]:g}"
            return f"{name} may {change} MW into period {t + 1}" + ("" if t else f", from {previous_mw:g} MW")

        self._put_changes(self._builder.lazy_rows(low, high, label), terms)

    def _put_changes(self, rows: Ints, terms: Terms) -> None:
        for columns, factor in terms:
            self._builder.put(rows, columns, factor)
            self._builder.put(rows[1:], columns[:-1], -factor)

    def restrict(self, box: Box, states: States) -> None:
        box.high[self.lossy_forward[(states == IDLE) | (states == BACKWARD)]] = 0.0
        box.high[self.lossy_backward[(states == IDLE) | (states == FORWARD)]] = 0.0

    def plain_lines(self, grid: Grid) -> tuple[Bools, Ints]:
        """Which lines are full whenever the prices at their ends differ; and every line's two zones."""
        ends = np.array([self.source[:, 0], self.sink[:, 0]])
        in_sets = {name for group in self._case.line_sets for name in group.lines}
        free = [line.ramp_up_mw is None and line.ramp_down_mw is None and line.id not in in_sets for line in self.lines]
        plain = np.array(free, dtype=bool) & (self.backward[:, 0] < 0)
        plain &= (np.ptp(grid.floor[ends], axis=0) == 0) & (np.ptp(grid.ceiling[ends], axis=0) == 0)
        return plain & ~self.ramped[ends // grid.periods].any(axis=0), ends // grid.periods

    def unused_directions(self, x: Floats, indifferent: Bools) -> Ints:
        """One column of each lossy line: the one against its flow, or against the flow that it might take."""
        forward, backward = self.lossy_forward, self.lossy_backward
        runs_backward = (x[backward] > SAME_MW) | ((x[forward] <= SAME_MW) & ~indifferent[forward])
        return np.where(runs_backward, forward, backward)

    def flows_mw(self, x: Floats) -> Floats:
        return np.asarray(x[self.forward] - np.where(self.backward >= 0, x[self.backward], 0.0))

    def burn_cost(self, prices: Floats) -> Floats:
        """What sending 1 MW each way would cost, for each switch. Where it is negative, burning power would pay."""
        return np.asarray((self.loss * (prices[self.source] + prices[self.sink]) + 2 * self.tariff)[self.lossy])


def _flow_label(line: Line, way: int) -> Label:
    def label(t: int, bound: float, upper: bool) -> str:
        ends = (line.from_zone, line.to_zone)[::way]
        if bound < 0 or (bound == 0 and not upper):
            ends, bound, upper = ends[::-1], abs(bound), not upper
        verb = "can carry at most" if upper else "must carry"
        return f"line {line.id} {verb} {bound:g} MW from {ends[0]} to {ends[1]} in period {t + 1}"

    return label
