"""The search as its phases: root, first solution, cuts, branch and cut, heuristics and stop.

It goes one node of work at a time. Nothing here looks at the clock or at the limits: the caller just stops asking.
"""

from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from functools import cache, partial
from itertools import islice

import numpy as np

from solver.clearing.selection import Clearing, Solution
from solver.limits import StepKind
from solver.model.grid import LARGE_GRID
from solver.model.market import Market
from solver.model.relaxation import Relaxation
from solver.model.sampled import SampledRelaxation
from solver.model.states import OFF
from solver.search.allowance import allowance_for
from solver.search.binaries import Binaries
from solver.search.bounds.any_curtailment import bound_at, bound_near
from solver.search.bounds.min_income.subnetworks import Subnetworks
from solver.search.heuristics.dive import try_dive
from solver.search.heuristics.reinsertion import reinsert
from solver.search.incumbent import Incumbent
from solver.search.islands import islands_of
from solver.search.node import Node
from solver.search.node_queue import NodeQueue
from solver.search.plugins import HEURISTICS, SEPARATORS, Heuristic
from solver.search.root import root_states, solve_root
from solver.search.statistics import Statistics
from solver.search.tree import Candidates, Tree
from solver.search.worker import COARSEST_EUR, Common, Worker
from solver.work import NumericalFailure, OverBudget, T, Work

WORKERS = 4  # on a large grid, however many threads there are, so that threads change no incumbent
ISLAND_NODES = 250
PLUNGING_SHARE = 0.2
FIRST_INTERVAL = 8  # steps of branch and cut between two turns of the heuristics
LAST_INTERVAL = 1024
PATIENCE = 100  # selections without a gain, once no branching can lower the bound
PATIENCE_WITH_PUN = 20  # a PUN search makes each one dear

Nodes = Iterator[bool]  # after each node of work: has it given a new incumbent?


class Search:
    def __init__(
        self,
        market: Market,
        work: Work,
        accepts: Callable[[Solution], bool],
        start: Solution | None = None,
        statistics: Statistics | None = None,
    ) -> None:
        """A better solution becomes the incumbent if the caller `accepts` it. Else its welfare stays in the bound."""
        self.market = market
        self._statistics = statistics or Statistics()
        self._work = work
        self._accepts = accepts
        self._incumbent = Incumbent(market.hours, start)
        self._binaries = Binaries(market)
        self._queue = NodeQueue(market, self._incumbent)
        self._is_large = market.grid.cells >= LARGE_GRID
        self._allowance = allowance_for(market)
        self._has_root = False
        self._cleared_at_last_gain = 0
        self._fixes_islands = True
        self._islands_gap = 0.0  # the most that fixing their selections has given up
        self._loose_bound = np.inf  # for the incumbent's curtailment or any less
        self._early_bound = np.inf  # likewise, at the cheapest selection's prices
        # The cheapest selections, by how many of the first binaries each rejects.
        self._untried = [part.stop for part in (market.of_blocks, market.of_complex) if self._binaries.free[part].any()]

    @property
    def best(self) -> Solution | None:
        return self._incumbent.best

    def nodes(self) -> Nodes:
        """Ends once the node queue is empty, or the search has stalled."""
        yield from self._phases()
        if self._islands_gap > self._incumbent.margin and not self._queue:  # so start again, with the islands open
            self._loose_bound = self.bound()[0]
            self._islands_gap = 0.0
            self._fixes_islands = False
            self._has_root = False
            self._queue = NodeQueue(self.market, self._incumbent)
            yield from self._phases()

    def _phases(self) -> Nodes:
        root = yield from self._root()
        if root is None:
            return
        tree = yield from self._first_solution(*root)
        steps = tree.branch_and_cut(self._queue, PLUNGING_SHARE)
        if self.market.complex.optional.any():  # the root's income bounds lower the gap more than any new solution
            yield from self._run("phase", "root cuts", tree, islice(steps, 1))
        heuristics = [plugin.make(tree) for plugin in HEURISTICS]
        yield from self._heuristics(tree, heuristics, 0)

        interval = next_turn = FIRST_INTERVAL
        for step, improved in enumerate(self._run("phase", "branch and cut", tree, steps), 1):
            yield improved
            if self._has_stalled(tree):
                return
            if step == next_turn and self._queue:
                before = self.best
                yield from self._heuristics(tree, heuristics, step)
                interval = min(2 * interval, LAST_INTERVAL) if self.best is before else FIRST_INTERVAL
                next_turn += interval

    def bound(self) -> tuple[float, bool]:
        """The most welfare that a result with the incumbent's penalty can have, and whether that penalty is least."""
        best = self.best
        bounds = self._queue.bounds()
        if best is None:
            return max((bound for _, bound in bounds), default=-np.inf if self._has_root else np.inf), True
        loose_bound = min(self._loose_bound, self._early_bound)
        if not self._has_root:
            return max(loose_bound, best.welfare), best.level is self.market.scarcity.calm
        ranked = [(level.compare(best.level), bound) for level, bound in bounds]
        if any(rank < 0 for rank, _ in ranked):
            return max(loose_bound, best.welfare), False
        same_level_bound = max((bound for rank, bound in ranked if rank == 0), default=-np.inf)
        return max(min(max(same_level_bound, best.welfare) + self._islands_gap, loose_bound), best.welfare), True

    def _root(self) -> Generator[bool, None, tuple[Common, Relaxation] | None]:
        """None where even the relaxation has no solution."""
        try:
            solved = yield from self._in_allowance("root", partial(solve_root, self.market, self._work, self._is_large))
        except NumericalFailure:
            yield from self._cheapest_selection()
            raise
        self._has_root = True
        if solved is None:
            return None
        relaxation, level, point = solved
        root = Node(root_states(self.market, relaxation.is_gradual), level, point.bound)
        self._queue.push(root)
        subnetworks = cache(partial(Subnetworks, self.market, self._work))
        common = Common(self._binaries, self._incumbent, subnetworks, SEPARATORS, self._statistics, root, point)
        return common, relaxation

    def _first_solution(self, common: Common, relaxation: Relaxation) -> Generator[bool, None, Tree]:
        clearing = Clearing(self.market, relaxation)
        workers = [self._worker(common, clearing, relaxation)]
        dive = partial(try_dive, clearing, self._binaries, self._incumbent, common.root)
        found = yield from self._in_allowance("first dive", dive)
        improved = self._offer(clearing, [found])
        self._statistics.add("phase", "first dive", found=improved)
        yield improved
        if self.best is None:
            yield from self._cheapest_selection()
        if relaxation.is_gradual:
            yield from self._islands(common.root)
            common = self._finish_root(common, relaxation)
            workers = [self._worker(common, clearing, relaxation)]
            yield False
        for _ in range(WORKERS - 1 if self._is_large else 0):
            workers.append(self._worker(common, Clearing(self.market, relaxation.copy()), workers[0].relaxation))
        return Tree(common, self._queue, workers, lambda: self.bound()[0])

    def _islands(self, root: Node) -> Nodes:
        """Search each alone, where a node is cheap, and fix its best selection. Its own gap then adds to the bound."""
        if not self._is_calm or not self._fixes_islands:
            return
        self._loose_bound = min(self._loose_bound, root.bound)  # which holds without the islands' gap
        for island in islands_of(self.market):
            with self._statistics.timing("phase", "islands"), suppress(NumericalFailure):
                search = Search(Market(island.case, self._work.check), self._work, lambda _: True)
                for _ in islice(search.nodes(), ISLAND_NODES):
                    self._work.check()
                if search.best is not None and search._is_calm:
                    self._islands_gap += search.bound()[0] - search.best.welfare
                    root.states[island.binaries] = search.best.states[: len(island.binaries)]
            self._statistics.add("phase", "islands", calls=1)
            yield False

    @property
    def _is_calm(self) -> bool:
        return self.best is not None and self.best.level is self.market.scarcity.calm

    def _finish_root(self, common: Common, relaxation: Relaxation) -> Common:
        """The first dive set out from a rough point. The workers should all start from a close one."""
        root = common.root
        with self._statistics.timing("phase", "root"):
            point = relaxation.solve_closely(self.market.box(root.states, root.level), COARSEST_EUR)
        if point is None:
            return common  # a worker finds the same, and goes on with more curtailment
        self._queue.pop().bound = min(root.bound, point.bound)
        self._queue.push(root)
        return common._replace(point=point)

    def _worker(self, common: Common, clearing: Clearing, at_the_nodes: Relaxation) -> Worker:
        """A large LP takes seconds to move between the nodes and the incumbent, so one stays at each."""
        needs_two = self._is_large and isinstance(at_the_nodes, SampledRelaxation)
        return Worker(common, clearing, at_the_nodes.copy() if needs_two else clearing.relaxation)

    def _in_allowance(self, name: str, phase: Callable[[], T]) -> Generator[bool, None, T]:
        """If a phase uses up the allowance, the cheapest selection comes first, and the phase starts again."""
        self._statistics.add("phase", name, calls=1)
        if self._untried and self._allowance > 0:
            self._work.allowance = self._allowance
            try:
                with self._statistics.timing("phase", name):
                    return phase()
            except OverBudget:
                pass
            finally:
                self._allowance = self._work.allowance
                self._work.allowance = np.inf
        yield from self._cheapest_selection()
        with self._statistics.timing("phase", name):
            return phase()

    def _cheapest_selection(self) -> Nodes:
        """A dive without the blocks that the rules do not need. Failing that, one without complex orders either.

        Those go last because rule 3 lets each rejected one back in alone, which is slow.
        """
        market = self.market
        calm = market.scarcity.calm
        while self._untried and self.best is None:
            states = market.open_states()
            states[np.flatnonzero(self._binaries.free[: self._untried.pop(0)])] = OFF
            with self._statistics.timing("phase", "cheapest selection"):
                clearing = Clearing(market, SampledRelaxation(market.program, market.box(states, calm), self._work))
                found = try_dive(clearing, self._binaries, self._incumbent, Node(states, calm, np.inf))
                if found is not None:
                    found = reinsert(clearing, found)
                    self._early_bound = bound_at(market, found.prices.allocation.duals)
            improved = found is not None and self._take(found)
            self._statistics.add("phase", "cheapest selection", calls=1, found=improved)
            yield improved

    def _heuristics(self, tree: Tree, heuristics: list[Heuristic], step: int) -> Nodes:
        for plugin, heuristic in zip(HEURISTICS, heuristics, strict=True):
            if step >= plugin.from_step:
                yield from self._run("heuristic", plugin.name, tree, heuristic.turn(step))

    def _has_stalled(self, tree: Tree) -> bool:
        patience = PATIENCE_WITH_PUN if self.market.pun.count else PATIENCE
        return tree.cleared - self._cleared_at_last_gain > patience and self._queue.is_stuck()

    def _run(self, kind: StepKind, name: str, tree: Tree, steps: Iterator[Candidates]) -> Nodes:
        while True:
            with self._statistics.timing(kind, name):
                candidates = next(steps, None)
            if candidates is None:
                return
            improved = self._offer(tree.workers[0].clearing, candidates)
            self._loose_bound = min(self._loose_bound, tree.proved_bound + self._islands_gap)
            if improved:
                self._cleared_at_last_gain = tree.cleared
            self._statistics.add(kind, name, calls=1, found=improved)
            yield improved

    def _offer(self, clearing: Clearing, candidates: Candidates) -> bool:
        best = self._incumbent.best_gain_among(candidates)
        if best is None:
            return False
        with self._statistics.timing("phase", "recording"):
            best = reinsert(clearing, best)
            if best.level is not self.market.scarcity.calm and self._loose_bound == np.inf:
                tolerance = 100 * self._incumbent.margin
                self._loose_bound = bound_near(self.market, best.prices.allocation.duals, tolerance, self._work)
        return self._take(best)

    def _take(self, solution: Solution) -> bool:
        with self._statistics.timing("phase", "recording"):
            accepted = self._accepts(solution)
        self._statistics.add("phase", "recording", calls=1)
        if accepted:
            self._incumbent.best = solution
        else:
            self._queue.leave_unresolved(solution.level, solution.welfare)
        return accepted
