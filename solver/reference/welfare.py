"""The best volumes within a box: local matching first, then the curtailment penalty, then welfare."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solver.case import Floats
from solver.reference.market import Market
from solver.reference.program import Box

LEEWAY_MW = 1e-9


@dataclass(frozen=True, eq=False)
class Rank:
    """Costs in order of priority. Less is better, and rounding noise is a tie."""

    costs: tuple[float, float, float]

    def __lt__(self, other: "Rank") -> bool:
        pairs = zip(self.costs, other.costs, strict=True)
        return next((mine < theirs for mine, theirs in pairs if abs(mine - theirs) > 1e-5), False)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Rank) and not (self < other or other < self)


class Clearing(NamedTuple):
    box: Box  # what the decisions allow
    narrowed: Box  # the same, with no more curtailment than is needed
    x: Floats
    rank: Rank


def clear(market: Market, box: Box, parent: Clearing | None = None) -> Clearing | None:
    program = market.program
    if (box.low > box.high).any():
        return None
    if parent:  # its volumes may fit the narrower box as they are
        x = parent.x.clip(*box)
        if np.abs(program.equations @ x).max() < 1e-9 and program.welfare(x) >= program.welfare(parent.x) - 1e-9:
            narrowed = Box(np.maximum(box.low, parent.narrowed.low), np.minimum(box.high, parent.narrowed.high))
            return Clearing(box, narrowed, x, parent.rank)
    calm = box.within({column: (total_mw, np.inf) for column, total_mw in market.served.values()})
    penalised = market.case.rules.curtailment_penalty != "none" or not market.served
    if penalised and (best := _most_welfare(market, box, calm, 0, 0)):
        return best
    least = _least_curtailment(market, box) if market.served else None
    return _most_welfare(market, box, *least) if least else None


def _most_welfare(market: Market, box: Box, narrowed: Box, missed_mw: float, penalty: float) -> Clearing | None:
    program = market.program
    x = program.minimise(narrowed, -program.gain, program.slope / 2)
    return None if x is None else Clearing(box, narrowed, x, Rank((missed_mw, penalty, -program.welfare(x))))


def _least_curtailment(market: Market, box: Box) -> tuple[Box, float, float] | None:
    program, kind = market.program, market.case.rules.curtailment_penalty
    unit, zero = np.eye(len(program.columns)), np.zeros(len(program.columns))
    if (x := program.minimise(box, unit[market.all_missed], zero)) is None:
        return None
    missed_mw = x[market.all_missed]
    box = box.within({market.all_missed: (0, missed_mw + LEEWAY_MW)})
    if kind == "none":
        return box, missed_mw, 0
    columns, total_mw = map(np.array, zip(*market.served.values(), strict=True))
    if kind == "linear":
        columns, total_mw = np.array([market.all_served]), total_mw.sum(keepdims=True)
    weight = 1 / total_mw if kind == "ratio" else np.ones(len(columns))
    if (x := program.minimise(box, -2 * weight * total_mw @ unit[columns], weight @ unit[columns])) is None:
        return None
    box = box.within({column: (float(x[column]) - LEEWAY_MW, np.inf) for column in columns})
    return box, missed_mw, float(np.sqrt(weight @ (total_mw - x[columns]) ** 2))
