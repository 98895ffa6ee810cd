"""The open nodes of the search. Every node that is dropped leaves its bound, so the gap stays a proof."""

import heapq

import numpy as np

from solver.model.curtailment.penalty import Level
from solver.model.market import Market
from solver.search.incumbent import Incumbent
from solver.search.node import Node, Split

QUEUE_BYTES = 400_000_000  # beyond this the search goes depth first, which adds next to nothing
BYTES_A_NODE = 600


class NodeQueue:
    def __init__(self, market: Market, incumbent: Incumbent) -> None:
        self.incumbent = incumbent
        self._calm = market.scarcity.calm
        self._unresolved: list[tuple[Level, float]] = []
        self._dropped: list[tuple[Level, float]] = []
        self._heap: list[tuple[float, float, float, int, Node]] = []
        self._stack: list[Node] = []
        self._pushed = 0
        self._room = QUEUE_BYTES // (BYTES_A_NODE + market.binary_count)

    def __bool__(self) -> bool:
        while self._stack and self._drops(self._stack[-1]):
            self._stack.pop()
        while self._heap and self._drops(self._heap[0][-1]):
            heapq.heappop(self._heap)
        return bool(self._heap or self._stack)

    def peek(self) -> Node:
        """The least curtailment first, and then the best bound."""
        return self._stack[-1] if self._stack else self._heap[0][-1]

    def pop(self) -> Node:
        return self._stack.pop() if self._stack else heapq.heappop(self._heap)[-1]

    def push(self, node: Node, next_up: bool = False) -> None:
        if self._drops(node):
            return
        self._pushed += 1
        if next_up or len(self._heap) >= self._room:
            self._stack.append(node)
        else:
            heapq.heappush(self._heap, (node.level.yielded_mw, node.level.penalty, -node.bound, -self._pushed, node))

    def take_in(self, split: Split, plunge: bool) -> None:
        """With `plunge`, the most promising child comes next, whatever its bound."""
        _raise(self._dropped, split.node.level, split.dropped)
        self.leave_unresolved(split.node.level, split.unresolved)
        for child in split.children:
            self.push(child, plunge and child is split.children[-1] and child.flips is None)

    def leave_unresolved(self, level: Level, bound: float) -> None:
        _raise(self._unresolved, level, bound)

    @property
    def is_plunging(self) -> bool:
        return bool(self._stack)

    def is_stuck(self) -> bool:
        """Is there an open node, and can no branching lower the bound that the unresolved ones have left?"""
        if not self or self.incumbent.best is None:
            return False
        top = self.peek()
        return any(
            (level.compare(top.level), top.bound) <= (0, bound)
            for level, bound in self._unresolved
            if bound > self.incumbent.cutoff(level)
        )

    def bounds(self) -> list[tuple[Level, float]]:
        """Levels and bounds that cover every solution which is not ruled out."""
        nodes = list(self._stack)
        if self._heap:
            first = self._heap[0][-1]
            best = self.incumbent.best
            # Levels that are equal but for rounding do not stand in the order of their bounds.
            mixed = best is not None and best.level is not self._calm and not first.level.compare(best.level)
            nodes += [entry[-1] for entry in self._heap] if mixed else [first]
        return [(node.level, node.bound) for node in nodes] + self._unresolved + self._dropped

    def _drops(self, node: Node) -> bool:
        cutoff = self.incumbent.cutoff(node.level)
        if node.bound <= cutoff < np.inf:
            _raise(self._dropped, node.level, node.bound)
        return node.bound <= cutoff


def _raise(bounds: list[tuple[Level, float]], level: Level, bound: float) -> None:
    if bound == -np.inf:
        return
    for index, (other, known) in enumerate(bounds):
        if not other.compare(level):
            bounds[index] = other, max(bound, known)
            return
    bounds.append((level, bound))
