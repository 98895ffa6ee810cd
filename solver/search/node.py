"""A node of the search tree, and what becomes of it. Welfare and bounds are in EUR an hour."""

from dataclasses import dataclass, field

import numpy as np

from solver.case import Floats, Ints
from solver.clearing.selection import Solution
from solver.model.curtailment.penalty import Level
from solver.model.states import States


@dataclass(frozen=True, eq=False)
class Flips:
    """The selections other than a refused one, by the first of these binaries in which they differ from it."""

    binaries: Ints
    states: States  # as they stand in the refused selection
    bounds: Floats  # falling


@dataclass(eq=False, slots=True)
class Node:
    states: States
    level: Level
    bound: float
    flips: Flips | None = None
    branch: tuple[int, int, float] | None = None  # binary, state and distance from the parent's point


@dataclass(eq=False)
class Split:
    """Every solution of the node is in a child, or is covered by one of the two bounds, or is the `solution`."""

    node: Node
    cutoff: float
    children: list[Node] = field(default_factory=list)  # the most promising one last
    dropped: float = -np.inf  # at most the cutoff
    unresolved: float = -np.inf  # of what was given up without a proof that it holds nothing better
    solution: Solution | None = None
    fall: float | None = None  # of the bound, by the decision that made this node
    cleared: bool = False

    def drops(self, bound: float) -> bool:
        if bound <= self.cutoff:
            self.dropped = max(self.dropped, bound)
        return bound <= self.cutoff
