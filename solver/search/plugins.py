"""Every separator and heuristic, in the order in which they run. `solve --stats` shows each under its name."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

from solver.model.states import OPEN
from solver.search.bounds.min_income.enumeration import Enumeration
from solver.search.bounds.priced_curtailment import PricedCurtailment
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


class Idle:
    def turn(self, step: int) -> Iterator[Candidates]:
        return iter(())


def anneals(tree: Tree) -> bool:
    """Its model knows nothing of minimum incomes or curtailment, and needs the quick solves of Newton's method."""
    has_choices = (tree.root.states[: tree.market.order_binary_count] == OPEN).any()
    best = tree.incumbent.best
    if best is None or best.level.compare(tree.root.level):
        return False
    return bool(tree.workers[0].relaxation.is_gradual and has_choices and not len(tree.binaries.incomes))


def _annealing(tree: Tree) -> Heuristic:
    if not anneals(tree):
        return Idle()
    from solver.search.heuristics.annealing.heuristic import Annealing  # Numba is slow to import

    return Annealing(tree)


def _unless_annealing(make: Callable[[Tree], Heuristic]) -> Callable[[Tree], Heuristic]:
    """Annealing finds in one solve what these find in dozens."""
    return lambda tree: Idle() if anneals(tree) else make(tree)


SEPARATORS = (SeparatorPlugin("repair cuts", repair_cuts_for),)
HEURISTICS = (
    HeuristicPlugin("annealing", _annealing, from_step=0),
    HeuristicPlugin("node dives", _unless_annealing(NodeDives), from_step=1),
    HeuristicPlugin("neighbourhood search", _unless_annealing(NeighbourhoodSearch), from_step=40),
    HeuristicPlugin("order insertion", _unless_annealing(OrderInsertion), from_step=0),
    HeuristicPlugin("priced curtailment", PricedCurtailment, from_step=0),
    HeuristicPlugin("income enumeration", Enumeration, from_step=50),
)
