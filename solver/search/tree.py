"""The search tree: what its phases and heuristics share once the root is solved."""

import math
from collections.abc import Callable, Iterator
from functools import partial

from solver.clearing.selection import Solution
from solver.search.branching.pseudo_costs import PseudoCosts
from solver.search.heuristics.dive import try_dive
from solver.search.node import Node
from solver.search.node_queue import NodeQueue
from solver.search.worker import Common, Worker
from solver.work import T

Candidates = list[Solution | None]  # what one node of work has found, by worker


class Tree:
    def __init__(self, common: Common, queue: NodeQueue, workers: list[Worker], bound: Callable[[], float]) -> None:
        self.market = common.binaries.market
        self.binaries = common.binaries
        self.incumbent = common.incumbent
        self.work = workers[0].clearing.work
        self.root = common.root
        self.root_point = common.point
        self.queue = queue
        self.workers = workers
        self.bound = bound
        self.pseudo_costs = PseudoCosts(self.binaries.size_mw)
        self.cleared = 0  # selections
        self.proved_bound = math.inf  # by a second search, for the incumbent's level of curtailment

    def branch_and_cut(self, queue: NodeQueue, plunging_share: float) -> Iterator[Candidates]:
        """Best bound first. In a share of the steps, the most promising child comes next instead."""
        steps = 0
        plunges = 0
        while queue:
            steps += 1
            plunge = queue.is_plunging or plunges < plunging_share * steps - 1
            plunges += plunge
            _, splits = self._each_worker(queue, lambda worker, node: worker.work_on(node, self.pseudo_costs))
            for split in splits:
                self.pseudo_costs.learn_from(split)
                self.cleared += split.cleared
                queue.take_in(split, plunge and split is splits[0])
            yield [split.solution for split in splits]

    def dive_from(self, queue: NodeQueue) -> Candidates:
        """One dive from each of the next nodes, which stay open."""
        nodes, found = self._each_worker(
            queue, lambda worker, node: try_dive(worker.near_the_nodes(), self.binaries, self.incumbent, node)
        )
        for node in nodes:
            queue.push(node)
        return found

    def _each_worker(self, queue: NodeQueue, job: Callable[[Worker, Node], T]) -> tuple[list[Node], list[T]]:
        """Give the next nodes to the workers. If the work is cut short, the nodes stay open."""
        nodes: list[Node] = []
        while len(nodes) < len(self.workers) and queue:
            nodes.append(queue.pop())
        jobs = [partial(job, worker, node) for worker, node in zip(self.workers, nodes, strict=False)]
        try:
            return nodes, self.work.side_by_side(jobs)
        except BaseException:
            for node in nodes:
                queue.push(node)
            raise
