"""Every separator and heuristic, in the order in which they run. `solve --stats` shows each under its name."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

from solver.search.bounds.min_income.enumeration import Enumeration
from solver.search.bounds.repair_cuts import repair_cuts_for
from solver.search.heuristics.neighbourhoods import NeighbourhoodSearch
from solver.search.heuristics.order_insertion import OrderInsertion
from solver.search.tree import Candidates, Tree
from solver.search.worker import SeparatorPlugin


class Heuristic(Protocol):
    def turn(self, step: int) -> Iterator[Candidates]:
        """After so many steps of branch and cut. Yields after each node of work."""


class HeuristicPlugin(NamedTuple):
    name: str
    make: Callable[[Tree], Heuristic]
    from_step: int  # of branch and cut


class NodeDives(NamedTuple):
    tree: Tree

    def turn(self, step: int) -> Iterator[Candidates]:
        yield self.tree.dive_from(self.tree.queue)


SEPARATORS = (SeparatorPlugin("repair cuts", repair_cuts_for),)
HEURISTICS = (
    HeuristicPlugin("node dives", NodeDives, from_step=1),
    HeuristicPlugin("neighbourhood search", NeighbourhoodSearch, from_step=40),
    HeuristicPlugin("order insertion", OrderInsertion, from_step=0),
    HeuristicPlugin("income enumeration", Enumeration, from_step=50),
)
