"""The program without its binaries, and the bound that any duals prove for it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from solver.case import Floats
from solver.model.program import Box, Program
from solver.tolerances import NOISE_MW, NOISE_PRICE
from solver.work import Work

FARTHEST_MW = 1e7  # stands in for an absent bound, against reduced costs that are zero but for rounding
ALLOCATION_EUR_PER_CURVE = 2e-3


@dataclass(frozen=True, eq=False)
class Point:
    x: Floats
    duals: Floats
    reduced: Floats
    bound: float  # no solution within the box has more welfare, in EUR an hour


def dual_bound(program: Program, box: Box, duals: Floats, reduced: Floats) -> float:
    """Weak duality: at any duals, let every curve, column and row take what is best for itself alone."""
    curves, count = program.curves, len(program.curves)
    price = program.curve_prices(reduced)
    surplus, least, most = curves.at(curves.all, price)
    held = np.flatnonzero((most < box.low[:count] - NOISE_MW) | (least > box.high[:count] + NOISE_MW))
    if len(held):
        supply = np.clip(least[held], box.low[held], box.high[held])
        surplus[held] = price[held] * supply - curves.price_for(held, supply)[1]
    best = np.where(reduced[count:] > 0, box.low[count:], box.high[count:]).clip(-FARTHEST_MW * 1e2, FARTHEST_MW * 1e2)
    best[np.abs(best) > FARTHEST_MW] *= np.abs(reduced[count:][np.abs(best) > FARTHEST_MW]) > NOISE_PRICE
    rows = np.where(duals > 0, box.row_low, np.where(duals < 0, box.row_high, 0.0))
    cost = (reduced[count:] * best).sum() + (duals * rows).sum() + program.constant
    return float((program.span * surplus).sum() - cost)


class Relaxation(ABC):
    """Solves the program in one box after another, each time from what it has found before."""

    program: Program
    work: Work
    is_gradual = False  # does a rough optimum take far less work than a close one?

    @abstractmethod
    def solve(self, box: Box) -> Point | None:
        """A rough optimum, or None where a checked ray proves that the box holds no solution."""

    @abstractmethod
    def refined(self, point: Point | None, box: Box, tolerance: float, cutoff: float) -> Point | None:
        """Go on until the last point's welfare is within a tolerance of its bound, or that falls to the cutoff."""

    @abstractmethod
    def copy(self) -> "Relaxation":
        """A second one that goes on from where this one stands."""

    def for_proposals(self) -> "Relaxation":
        """A copy for a heuristic. Where the proof would be dear, its None shows nothing."""
        return self.copy()

    def solve_closely(self, box: Box, tolerance: float, cutoff: float = -np.inf) -> Point | None:
        """The tolerance and the cutoff are in EUR an hour."""
        return self.refined(self.solve(box), box, tolerance, cutoff)

    def solve_for_allocation(self, box: Box) -> Point | None:
        """As closely as it pays, for one who needs the exact optimum."""
        return self.solve_closely(box, ALLOCATION_EUR_PER_CURVE * len(self.program.curves))
