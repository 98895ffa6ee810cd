"""Which switch to branch on: the one whose two sides have so far cost the bound the most."""

import numpy as np

from solver.case import Floats, Ints


class PseudoCosts:
    def __init__(self, size_mw: Floats) -> None:
        # Until a switch is tried, its size stands in: moving twice the power costs about four times as much.
        self._guess = np.maximum(size_mw, 1e-3) ** 2
        self._sum, self._count = np.zeros((2, len(size_mw))), np.zeros((2, len(size_mw)))
        self._seen = self._guessed = 1e-12

    def observe(self, switch: int, state: int, distance: float, fall: float) -> None:
        cost = max(fall, 0.0) / max(distance, 0.02) ** 1.5
        self._sum[state, switch] += cost
        self._count[state, switch] += 1
        self._seen += cost
        self._guessed += self._guess[switch]

    def falls(self, switches: Ints, value: Floats) -> Floats:
        """The expected fall of the bound, for off and for on."""
        count, guess = self._count[:, switches], self._guess[switches] * self._seen / self._guessed
        cost = np.where(count > 0, self._sum[:, switches] / np.maximum(count, 1), guess)
        return np.asarray(cost * np.array([value, 1 - value]) ** 1.5)
