"""The phases of the search, one node of work at a time. Nothing here looks at the clock or at the limits."""

from collections.abc import Callable, Generator, Iterator
from functools import cache, partial
from itertools import islice

import numpy as np

from solver.case import Floats
from solver.clearing.allocation import Allocation
from solver.clearing.selection import Clearing, Solution
from solver.model.market import Market
from solver.model.relaxation import Relaxation, dual_bound
from solver.model.states import OFF, States
from solver.search.binaries import Binaries
from solver.search.bounds.min_income.subnetworks import Subnetworks
from solver.search.branching.pseudo_costs import PseudoCosts
from solver.search.heuristics.dive import dive
from solver.search.heuristics.neighbourhoods import neighbourhoods
from solver.search.heuristics.order_insertion import Newcomers, admitting
from solver.search.heuristics.reinsertion import reinsert
from solver.search.incumbent import Incumbent, is_no_worse
from solver.search.node import Node
from solver.search.node_queue import NodeQueue
from solver.search.root import LARGE_GRID, solve_root
from solver.search.worker import Common, Worker
from solver.work import NumericalFailure, OverBudget, T, Work

FIRST_INTERVAL, LAST_INTERVAL = 8, 1024  # nodes between two turns of the heuristics
NODES_NEARBY = 40
# Counted work for the root and the first dive: a few times what ordinary books of each size need.
ALLOWANCE, ALLOWANCE_AN_ORDER = 3e7, 200
ALLOWANCE_A_CURVE, ALLOWANCE_A_PAIR_OF_CURVES = 8e5, 300
ADMISSIONS_A_TURN = 8
PLUNGING_SHARE = 0.2
# Selections without a gain, once a heuristic rule keeps the gap from closing. A PUN search makes each one dear.
PATIENCE, PATIENCE_WITH_PUN = 100, 20


def _allowance_for(market: Market) -> float:
    """Less what is foreseen: a pivot for each exclusive group, among all the blocks."""
    curves, orders = len(market.plain.curves), len(market.plain.orders)
    granted = (
        ALLOWANCE + ALLOWANCE_AN_ORDER * orders + (ALLOWANCE_A_CURVE + ALLOWANCE_A_PAIR_OF_CURVES * curves) * curves
    )
    return granted - len(market.blocks.group_rows) * market.blocks.count


class Search:
    def __init__(self, market: Market, work: Work) -> None:
        self.market, self.work = market, work
        self.incumbent, self.binaries = Incumbent(market.hours), Binaries(market)
        self.queue, self.pseudo_costs = NodeQueue(market, self.incumbent), PseudoCosts(self.binaries.size_mw)
        self._loose_bound = np.inf  # whatever the curtailment
        self._early_bound = np.inf  # likewise, at the cheapest selection's prices
        # The cheapest selections, by how many of the first binaries each rejects.
        self._untried = [part.stop for part in (market.of_blocks, market.of_complex) if self.binaries.free[part].any()]
        self._allowance = _allowance_for(market)
        self._started = False
        self._idle = 0  # selections cleared since the last gain

    def nodes(self) -> Iterator[Solution | None]:
        """Yields after each node, with a solution that beats the best. The caller makes it `incumbent.best`."""
        market, queue = self.market, self.queue
        try:
            solved = yield from self._after_cheapest_if_slow(partial(solve_root, market, self.work))
        except NumericalFailure:
            yield from self._cheapest()
            raise
        self._started = True
        if solved is None:
            return
        relaxation, level, point = solved
        queue.push(root := Node(market.open_states(), level, point.bound))
        common = Common(self.binaries, self.incumbent, cache(partial(Subnetworks, market, self.work)), root, point)
        # A large LP takes seconds to move between the nodes and the best solution, so one stays at each.
        is_large = market.grid.cells >= LARGE_GRID
        workers = [Worker(common, Clearing(market, relaxation), relaxation.copy() if is_large else relaxation)]
        first = yield from self._after_cheapest_if_slow(partial(self._dive, workers[0].clearing, root))
        yield self._offer(workers[0], [first])
        if self.incumbent.best is None:
            yield from self._cheapest()

        if is_large:
            workers.append(Worker(common, Clearing(market, relaxation.copy()), workers[0].relaxation.copy()))
        nearby, interval, next_turn = neighbourhoods(market, self.incumbent), FIRST_INTERVAL, FIRST_INTERVAL
        newcomers = Newcomers(market, self.work)
        tree = self._branch_and_cut(workers, queue, PLUNGING_SHARE)
        if market.complex.optional.any():  # the root's income bounds lower the gap more than any new solution
            yield from islice(tree, 1)
        yield from self._admit_orders(workers, newcomers)
        for count, found in enumerate(tree, 1):
            yield found
            if self._idle > (PATIENCE_WITH_PUN if market.pun.count else PATIENCE) and queue and self._is_stuck():
                return
            if count == next_turn and queue:
                before = self.incumbent.best
                yield self._dives(workers, queue)
                if count >= NODES_NEARBY and (states := next(nearby, None)) is not None:
                    yield from self._search_nearby(workers, states)
                yield from self._admit_orders(workers, newcomers)
                interval = min(2 * interval, LAST_INTERVAL) if self.incumbent.best is before else FIRST_INTERVAL
                next_turn += interval

    def _after_cheapest_if_slow(self, step: Callable[[], T]) -> Generator[Solution | None, None, T]:
        """Take a step. If that uses up the allowance, offer the cheapest selection first, and take the step again."""
        if self._untried and self._allowance > 0:
            self.work.allowance = self._allowance
            try:
                return step()
            except OverBudget:
                pass
            finally:
                self._allowance, self.work.allowance = self.work.allowance, np.inf
        yield from self._cheapest()
        return step()

    def _cheapest(self) -> Iterator[Solution | None]:
        """A dive without the blocks that the rules do not need. Failing that, one without complex orders either.

        Those go last because rule 3 lets each rejected one back in alone, which is slow.
        """
        untried, self._untried = self._untried, []
        market, calm = self.market, self.market.scarcity.calm
        for count in untried:
            states = market.open_states()
            states[np.flatnonzero(self.binaries.free[:count])] = OFF
            clearing = Clearing(market, Relaxation(market.program, market.box(states, calm), self.work))
            if (found := self._dive(clearing, Node(states, calm, np.inf))) is not None:
                found = reinsert(clearing, found)
                self._early_bound = self._bound_at(found.prices.allocation.duals)
            yield found
            if self.incumbent.best is not None:
                return

    def _branch_and_cut(
        self, workers: list[Worker], queue: NodeQueue, plunging_share: float
    ) -> Iterator[Solution | None]:
        count = plunged = 0
        while queue:
            count += 1
            plunge = queue.is_plunging or plunged < plunging_share * count - 1
            plunged += plunge
            _, splits = self._each_worker(workers, queue, lambda worker, node: worker.work_on(node, self.pseudo_costs))
            for split in splits:
                if split.node.branch is not None and split.fall is not None and np.isfinite(split.fall):
                    self.pseudo_costs.observe(*split.node.branch, split.fall)
                self._idle += split.cleared
                queue.take_in(split, plunge and split is splits[0])
            yield self._offer(workers[0], [split.solution for split in splits])

    def _search_nearby(self, workers: list[Worker], states: States) -> Iterator[Solution | None]:
        queue = NodeQueue(self.market, self.incumbent)
        if self.incumbent.best is not None:
            queue.push(Node(states, self.incumbent.best.level, self.bound()[0]))
        yield self._dives(workers, queue)
        yield from islice(self._branch_and_cut(workers, queue, 1.0), NODES_NEARBY)

    def _admit_orders(self, workers: list[Worker], newcomers: Newcomers) -> Iterator[Solution | None]:
        """Dive with one more order held in, for each of the rejected ones that promise a gain."""
        for _ in range(ADMISSIONS_A_TURN):
            if (best := self.incumbent.best) is None:
                return
            if not (binaries := newcomers.take(best, self.bound()[0] - best.welfare, len(workers))):
                return
            nodes = [Node(admitting(self.market, best, binary), best.level, np.inf) for binary in binaries]
            jobs = zip((worker.clearing for worker in workers), nodes, binaries, strict=False)
            found = self.work.side_by_side([partial(self._dive, *job) for job in jobs])
            newcomers.note(binaries, found)
            yield self._offer(workers[0], found)

    def _dives(self, workers: list[Worker], queue: NodeQueue) -> Solution | None:
        nodes, found = self._each_worker(workers, queue, lambda worker, node: self._dive(worker.near_the_nodes(), node))
        for node in nodes:
            queue.push(node)
        return self._offer(workers[0], found)

    def _each_worker(
        self, workers: list[Worker], queue: NodeQueue, job: Callable[[Worker, Node], T]
    ) -> tuple[list[Node], list[T]]:
        """Give the next nodes to the workers. If the work is cut short, the nodes stay open."""
        nodes: list[Node] = []
        while len(nodes) < len(workers) and queue:
            nodes.append(queue.pop())
        try:
            return nodes, self.work.side_by_side([partial(job, *pair) for pair in zip(workers, nodes, strict=False)])
        except BaseException:
            for node in nodes:
                queue.push(node)
            raise

    def _dive(self, clearing: Clearing, node: Node, favoured: int | None = None) -> Solution | None:
        try:
            return dive(clearing, self.binaries, node.states, node.level, self.incumbent.cutoff(node.level), favoured)
        except NumericalFailure:
            self.work.fallbacks += 1
            return None

    def _offer(self, worker: Worker, solutions: list[Solution | None]) -> Solution | None:
        best = None
        for solution in solutions:
            if solution and self.incumbent.is_improved_by(solution) and not (best and is_no_worse(best, solution)):
                best = solution
        if best is None:
            return None
        best, self._idle = reinsert(worker.clearing, best), 0
        if best.level is not self.market.scarcity.calm and self._loose_bound == np.inf:
            self._loose_bound = self._bound_with_any_curtailment(best.prices.allocation)
        return best

    def _bound_with_any_curtailment(self, near: Allocation) -> float:
        program, box = self.market.program, self.market.box(self.market.open_states(), self.market.scarcity.unlimited)
        try:
            if point := Relaxation(program, box, self.work, near.duals).solve_closely(box, self.incumbent.margin * 100):
                return point.bound
        except NumericalFailure:
            self.work.fallbacks += 1
        return self._bound_at(near.duals)

    def _bound_at(self, duals: Floats) -> float:
        """For every selection and any curtailment."""
        program, box = self.market.program, self.market.box(self.market.open_states(), self.market.scarcity.unlimited)
        duals = np.where(np.isinf(np.where(duals > 0, box.row_low, box.row_high)), 0.0, duals)
        return dual_bound(program, box, duals, program.reduced_costs(duals))

    def _is_stuck(self) -> bool:
        """Can no more branching lower the bound?"""
        top = self.queue.peek()
        return self.incumbent.best is not None and any(
            level.compare(top.level) < 0 or (not level.compare(top.level) and bound >= top.bound)
            for level, bound in self.queue.unresolved
            if bound > self.incumbent.cutoff(level)
        )

    def bound(self) -> tuple[float, bool]:
        """The most welfare that a result with the best one's penalty can have, and whether that penalty is least."""
        best, parts = self.incumbent.best, self.queue.parts()
        if best is None:
            return max((bound for _, bound in parts), default=-np.inf if self._started else np.inf), True
        loose_bound = min(self._loose_bound, self._early_bound)
        if not self._started:
            return max(loose_bound, best.welfare), best.level is self.market.scarcity.calm
        orders = [level.compare(best.level) for level, _ in parts]
        if min(orders, default=0) < 0:
            return max(loose_bound, best.welfare), False
        same = (bound for order, (_, bound) in zip(orders, parts, strict=True) if order == 0)
        return max(min(max(same, default=-np.inf), loose_bound), best.welfare), True
