"""Rule 5: lines, with their losses and tariffs."""

import numpy as np

from solver.case import Bools, Case, Floats, Ints, Line, LineSet, Zone
from solver.model.builder import Builder
from solver.model.grid import Grid
from solver.model.preserves import Preserves
from solver.model.program import Box, Label
from solver.model.states import BACKWARD, FORWARD, IDLE, States
from solver.tolerances import SAME_MW

Terms = list[tuple[Ints, float]]  # a series, as a sum of columns (one a period) times factors


class Network:
    """Its arrays go by line and period."""

    lossy_forward: Ints  # columns, by binary
    lossy_backward: Ints

    def __init__(self, case: Case, grid: Grid) -> None:
        self.case = case
        self.grid = grid
        self.lines = sorted(case.lines, key=lambda line: (line.from_zone, line.to_zone, line.id))
        self.line_sets = sorted(case.line_sets, key=lambda line_set: line_set.id)
        self.index = {line.id: number for number, line in enumerate(self.lines)}
        shape = len(self.lines), case.periods
        self.source = np.array([grid.cells_of(line.from_zone) for line in self.lines], dtype=np.int64).reshape(shape)
        self.sink = np.array([grid.cells_of(line.to_zone) for line in self.lines], dtype=np.int64).reshape(shape)
        self.end_zones = np.array([self.source[:, 0], self.sink[:, 0]]) // case.periods  # by end, then by line
        self.tariff = np.array([case.series(line.tariff) for line in self.lines]).reshape(shape)
        self.loss = np.array([np.full(case.periods, line.loss) for line in self.lines]).reshape(shape)
        self.least_mw = -np.array([case.series(line.capacity_backward_mw) for line in self.lines]).reshape(shape)
        self.most_mw = np.array([case.series(line.capacity_forward_mw) for line in self.lines]).reshape(shape)
        # A lossy line's direction is a binary in every period in which it may stand idle.
        self.lossy = (self.loss > 0) & (self.least_mw <= 0) & (self.most_mw >= 0) & (self.least_mw < self.most_mw)
        self.forward = np.full(shape, -1)  # columns
        self.backward = np.full(shape, -1)  # without loss or tariff there is none
        # By cell: the row in which it meets the network. That is its balance, unless a rule stands between the two.
        self.terminal = np.arange(grid.cells)
        # Each entry goes by period. The certificate reads their duals.
        self.set_capacity_rows: dict[str, Ints] = {}
        self.limited_positions: dict[str, Ints] = {}  # columns
        self.ramp_rows: dict[Line | LineSet | Zone, Ints] = {}
        self.reserve_rows: dict[tuple[str, float], Ints] = {}  # by zone, and 1 for up or -1 for down

    def flow_terms(self, line_id: str) -> Terms:
        number = self.index[line_id]
        both = [(self.forward[number], 1.0), (self.backward[number], -1.0)]
        return both if self.backward[number, 0] >= 0 else both[:1]

    def summed_terms(self, line_set: LineSet) -> Terms:
        return [
            (columns, sign * factor)
            for line_id, sign in sorted(line_set.signs.items())
            for columns, factor in self.flow_terms(line_id)
        ]

    def away_from(self, zones: list[bool]) -> Bools:
        """By line: does it end in none of these zones?"""
        return np.asarray(~np.array(zones)[self.end_zones].any(axis=0))

    def outside(self, line_sets: list[LineSet]) -> Bools:
        """By line: is it in none of these sets?"""
        members = {line_id for line_set in line_sets for line_id in line_set.lines}
        return np.array([line.id not in members for line in self.lines], dtype=bool)

    def restrict(self, box: Box, states: States) -> None:
        box.high[self.lossy_forward[(states == IDLE) | (states == BACKWARD)]] = 0.0
        box.high[self.lossy_backward[(states == IDLE) | (states == FORWARD)]] = 0.0

    def unused_directions(self, x: Floats, indifferent: Bools) -> Ints:
        """One column of each lossy line: the one against its flow, or against the flow that it might take."""
        forward = self.lossy_forward
        backward = self.lossy_backward
        runs_backward = (x[backward] > SAME_MW) | ((x[forward] <= SAME_MW) & ~indifferent[forward])
        return np.where(runs_backward, forward, backward)

    def flows_mw(self, x: Floats) -> Floats:
        return np.asarray(x[self.forward] - np.where(self.backward >= 0, x[self.backward], 0.0))

    def burn_cost(self, prices: Floats) -> Floats:
        """What sending 1 MW each way would cost, for each binary. Where it is negative, burning power would pay."""
        summed = (prices[self.source] + prices[self.sink])[self.lossy]
        return np.asarray(self.loss[self.lossy] * summed + 2 * self.tariff[self.lossy])


def add_lines(builder: Builder, network: Network) -> Preserves:
    """The sending end loses the flow, and the far end gains (1 - loss) of it."""
    for number, line in enumerate(network.lines):
        source = network.terminal[network.source[number]]
        sink = network.terminal[network.sink[number]]
        least_mw = network.least_mw[number]
        most_mw = network.most_mw[number]
        tariff = network.tariff[number]
        if line.loss or tariff.any():
            forward = builder.columns(least_mw.clip(0), most_mw.clip(0), tariff, _flow_label(line, 1))
            backward = builder.columns((-most_mw).clip(0), (-least_mw).clip(0), tariff, _flow_label(line, -1))
            builder.put([sink, source], backward, [[-1.0], [1 - line.loss]])
            network.backward[number] = backward
        else:
            forward = builder.columns(least_mw, most_mw, 0.0, _flow_label(line, 1))
        builder.put([source, sink], forward, [[-1.0], [1 - line.loss]])
        network.forward[number] = forward
    network.lossy_forward = network.forward[network.lossy]
    network.lossy_backward = network.backward[network.lossy]

    free_of_charge = network.backward[:, 0] < 0
    limits = np.array([network.grid.floor, network.grid.ceiling])
    same_limits = (limits[:, network.source[:, 0]] == limits[:, network.sink[:, 0]]).all(axis=0)
    return Preserves(
        monotone_prices=bool(free_of_charge.all()),
        separate_periods=True,
        clipped_optimum=True,
        best_choices=True,
        own_prices=True,
        full_lines=free_of_charge & same_limits,
    )


def put_position(builder: Builder, network: Network, zone_id: str, columns: Ints) -> None:
    """Lead a zone's whole net position through these columns, to new terminals."""
    cells = network.grid.cells_of(zone_id)
    terminals = builder.rows(np.zeros(len(cells)), 0.0)
    builder.put([network.terminal[cells], terminals], columns, [[-1.0], [1.0]])
    network.terminal[cells] = terminals


def _flow_label(line: Line, way: int) -> Label:
    def label(t: int, bound: float, upper: bool) -> str:
        ends = (line.from_zone, line.to_zone)[::way]
        if bound < 0 or (bound == 0 and not upper):
            ends = ends[::-1]
            bound = abs(bound)
            upper = not upper
        verb = "can carry at most" if upper else "must carry"
        return f"line {line.id} {verb} {bound:g} MW from {ends[0]} to {ends[1]} in period {t + 1}"

    return label
