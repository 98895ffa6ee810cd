"""The best volumes within a box: local matching first, then the curtailment penalty, then welfare."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solver.case import Floats
from solver.reference.market import Market
from solver.reference.program import Box, Option

SLACK_MW = 1e-9
SAME_COST = 1e-5


@dataclass(frozen=True, eq=False)
class Rank:
    """Costs in order of priority. Less is better, and rounding noise is a tie."""

    costs: tuple[float, float, float]

    def __lt__(self, other: "Rank") -> bool:
        pairs = zip(self.costs, other.costs, strict=True)
        return next((mine < theirs for mine, theirs in pairs if abs(mine - theirs) > SAME_COST), False)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Rank) and not (self < other or other < self)


class Clearing(NamedTuple):
    box: Box  # what the decisions allow
    narrowed: Box  # the same, with no more curtailment than is needed
    x: Floats
    rank: Rank


def kept_within(market: Market, clearing: Clearing, option: Option) -> Clearing | None:
    """The same volumes under one more decision, if they fit it as they are."""
    program = market.program
    box = clearing.box.within(option)
    x = clearing.x.clip(*box)
    if (box.low > box.high).any() or np.abs(program.equations @ (x - clearing.x)).max() > SLACK_MW:
        return None
    if program.gain @ (x - clearing.x) < -SAME_COST / 100:
        return None
    return Clearing(box, clearing.narrowed.within(option), x, clearing.rank)


def clear(market: Market, box: Box) -> Clearing | None:
    curtailment = market.curtailment
    if market.case.rules.curtailment_penalty != "none" or not curtailment.served:
        uncurtailed = box.copy()
        uncurtailed.low[curtailment.served] = curtailment.wanted_mw
        best = _most_welfare(market, box, uncurtailed, 0, 0)
        if best or not curtailment.served:
            return best
    least = _least_curtailment(market, box)
    return _most_welfare(market, box, *least) if least else None


def _minimise(market: Market, box: Box, linear: Floats, square: Floats | None = None) -> Floats | None:
    equations = market.program.equations
    zero = np.zeros(len(linear))
    balanced = Box(*np.zeros((2, equations.shape[0])))
    return market.solver.best_point(zero, box, (linear, zero if square is None else square), equations, balanced)


def _most_welfare(market: Market, box: Box, narrowed: Box, missed_mw: float, penalty: float) -> Clearing | None:
    program = market.program
    x = _minimise(market, narrowed, -program.gain, program.slope / 2)
    return None if x is None else Clearing(box, narrowed, x, Rank((missed_mw, penalty, -program.welfare(x))))


def _least_curtailment(market: Market, box: Box) -> tuple[Box, float, float] | None:
    """The box that allows no more, the local matching that it misses, and its penalty."""
    program = market.program
    curtailment = market.curtailment
    x = _minimise(market, box, program.vector({curtailment.all_missed: 1}))
    if x is None:
        return None
    missed_mw = x[curtailment.all_missed]
    box = box.within({curtailment.all_missed: (0, missed_mw + SLACK_MW)})
    kind = market.case.rules.curtailment_penalty
    if kind == "none":
        return box, missed_mw, 0
    linear = np.zeros(len(x))
    square = np.zeros(len(x))
    if kind == "linear":
        linear[curtailment.all_served] = -1
    elif kind == "max_ratio":
        linear[curtailment.largest_shares] = 1
    else:
        weight = 1 / curtailment.wanted_mw if kind == "ratio" else 1
        linear[curtailment.served] = -2 * weight * curtailment.wanted_mw
        square[curtailment.served] = weight
    x = _minimise(market, box, linear, square)
    if x is None:
        return None
    box.low[linear < 0] = x[linear < 0] - SLACK_MW
    box.high[linear > 0] = x[linear > 0] + SLACK_MW
    return box, missed_mw, curtailment.penalty(x)
