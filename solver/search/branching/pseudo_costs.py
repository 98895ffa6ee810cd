"""Which binary to branch on: the one whose two sides have so far cost the bound the most."""

import numpy as np

from solver.case import Floats, Ints
from solver.search.node import Split
from solver.tolerances import CLEAR_MW


class PseudoCosts:
    def __init__(self, size_mw: Floats) -> None:
        # Until a binary is tried, its size stands in: moving twice the power costs about four times as much.
        self._guess = np.maximum(size_mw, CLEAR_MW) ** 2
        self._sum = np.zeros((2, len(size_mw)))
        self._count = np.zeros((2, len(size_mw)))
        self._seen = 1e-12
        self._guessed = 1e-12

    def inform(self, binaries: Ints, costs: Floats) -> None:
        """Estimates of what a whole change of some binaries costs, which count as one trial of each side."""
        self._sum[:, binaries] += costs
        self._count[:, binaries] += 1
        self._seen += float(costs.sum())
        self._guessed += float(self._guess[binaries].sum())

    def learn_from(self, split: Split) -> None:
        if split.node.branch is None or split.fall is None or not np.isfinite(split.fall):
            return
        binary, state, distance = split.node.branch
        cost = max(split.fall, 0.0) / _weight(max(distance, 0.02))
        self._sum[state, binary] += cost
        self._count[state, binary] += 1
        self._seen += float(cost)
        self._guessed += self._guess[binary]

    def falls(self, binaries: Ints, value: Floats) -> Floats:
        """The expected fall of the bound, for off and for on."""
        count = self._count[:, binaries]
        guess = self._guess[binaries] * self._seen / self._guessed
        cost = np.where(count > 0, self._sum[:, binaries] / np.maximum(count, 1), guess)
        return np.asarray(cost * _weight(np.array([value, 1 - value])))


def _weight(distance: Floats | float) -> Floats:
    """The fall of the bound grows faster than the distance, and slower than its square."""
    return np.asarray(distance * np.sqrt(distance))
