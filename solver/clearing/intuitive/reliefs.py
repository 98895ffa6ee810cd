"""Rule 6, intuitive mode: a search over which constraints lose their relief, for where the heuristic fails.

Each choice of constraints gives one convex program, and an intuitive result is the optimum of one of them. The search
takes over one troubled period at a time and counts through its choices, while the heuristic keeps the other periods.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from solver.case import Floats, Ints
from solver.clearing.allocation import Allocation
from solver.model.market import Market
from solver.model.network.regions import FlowRegion
from solver.model.program import Box
from solver.tolerances import SAME_PRICE

MAX_CONSTRAINTS = 6  # of one period: those with the least room

Place = tuple[FlowRegion, int]  # a region in a period, from 0


@dataclass(eq=False)
class Choice:
    """The n-th of a period's `constraints` loses its relief if the n-th bit of `number` is set."""

    constraints: Ints
    number: int = 0

    @property
    def dropped(self) -> Ints:
        return self.constraints[(self.number >> np.arange(len(self.constraints))) % 2 == 1]


@dataclass(eq=False)
class Reliefs:
    """What the search has `decided`, and what the last attempt to clear has shown."""

    decided: dict[Place, Choice] = field(default_factory=dict)
    troubled: list[Place] = field(default_factory=list)
    first: Allocation | None = None  # before any constraint lost its relief

    def boxes(self, market: Market, box: Box) -> Iterator[Box]:
        """The next box to try, each time that an attempt has failed."""
        while self._advance(market):
            tightened = box.copy()
            for (region, _), choice in self.decided.items():
                region.drop_relief(tightened, choice.dropped)
            self.troubled = []
            yield tightened

    def _advance(self, market: Market) -> bool:
        """False once no choice is left."""
        if self.first is not None and self.troubled and not self.decided.keys() & set(self.troubled):
            self.decided[self.troubled[0]] = Choice(_tightest(self.first, *self.troubled[0]))
            return True
        while self.decided:
            place, choice = next(reversed(self.decided.items()))
            choice.number += 1
            if choice.number < 2 ** len(choice.constraints):
                return True
            del self.decided[place]
            if not _periods_are_tied(market):
                break
        return False


def _tightest(allocation: Allocation, region: FlowRegion, period: int) -> Ints:
    constraints = np.flatnonzero(region.period == period)
    room_mw = region.ram_mw[constraints] - allocation.activity[region.rows[constraints]]
    return constraints[np.argsort(room_mw.round(6), kind="stable")[:MAX_CONSTRAINTS]]


def _periods_are_tied(market: Market) -> bool:
    """Can a choice in one period or region mend another?"""
    if not market.preserved.separate_periods or len(market.intuitive) > 1:
        return True
    return bool(market.complex.has_gradient.any() or (market.blocks.min_ratio < 1).any())


def priced_both_ways(market: Market, duals: Floats) -> bool:
    """A negative margin must still be met once its relief is gone, but prices may rest on only one of the two."""
    return any((np.maximum(duals[r.rows], duals[r.strict_rows]) < -SAME_PRICE).any() for r in market.intuitive)


def with_same_reliefs(market: Market, box: Box, adjusted: Box) -> Box | None:
    """`box`, where the constraints have lost their relief as in `adjusted`. None if that changes nothing."""
    tightened = box.copy()
    for region in market.intuitive:
        lost = adjusted.row_high[region.strict_rows] < box.row_high[region.strict_rows]
        region.drop_relief(tightened, np.flatnonzero(lost))
    return None if np.array_equal(tightened.row_high, box.row_high) else tightened
