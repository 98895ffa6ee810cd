"""Would another allowed choice earn more at the final prices?

The choices are linear, so one is best exactly when no small move from it gains. Most results are cleared by
arithmetic alone: any guess at the limits' dual values bounds the gain from above. An LP decides the rest.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from solver.case import Bools, Floats
from solver.verify.violation import TOLERANCE_MW, TOLERANCE_PRICE

NEGLIGIBLE_GAIN = 1e-4  # EUR an hour, beyond what the price tolerance excuses
HUGE_DUAL = 1e6  # EUR/MWh
FAR = 50.0  # a limit with this much room cannot stop a small move


@dataclass
class Choice:
    """Decisions, each with its gain a unit and its room to fall and to rise. A unit is `size_mw` MW."""

    gain: Floats
    room_down: Floats
    room_up: Floats
    size_mw: Floats | float = 1.0
    tolerance: float = TOLERANCE_MW
    _limits: list[tuple[sparse.csr_array, Floats, Floats]] = field(default_factory=list)

    def limit(self, terms: sparse.csr_array, room_up: Floats, dual: Floats | float = 0.0) -> None:
        """Each row of `terms` @ move may rise by its room at most. `dual` guesses what a unit of room is worth."""
        near = np.flatnonzero(room_up < FAR)
        if len(near):
            duals = np.broadcast_to(np.maximum(dual, 0), room_up.shape)
            self._limits.append((terms[near], self._usable(room_up[near]), duals[near]))

    def hold(self, terms: sparse.csr_array, dual: Floats | float = 0.0) -> None:
        """No row of `terms` @ move may change."""
        no_room = np.zeros(terms.shape[0])
        self.limit(terms, no_room, dual)
        self.limit(-terms, no_room, -dual)

    def better_move(self) -> Floats | None:
        """A move of up to one unit in each decision that earns more, or None if the choice is the best."""
        none = (sparse.csr_array((0, len(self.gain))), np.zeros(0), np.zeros(0))
        matrices, rooms, duals = zip(none, *self._limits, strict=True)
        terms = sparse.vstack(matrices, format="csr")
        room = np.concatenate(rooms)
        dual = np.concatenate(duals)
        down, up = (np.minimum(self._usable(side), 1) for side in (self.room_down, self.room_up))
        excuse = np.broadcast_to(TOLERANCE_PRICE * self.size_mw, self.gain.shape)
        rest = self.gain - terms.T @ dual
        by_decision = np.maximum(rest - excuse, 0) * up + np.maximum(-rest - excuse, 0) * down
        if by_decision.sum() + dual @ room <= NEGLIGIBLE_GAIN:
            return None
        free = _tied_to(terms, (by_decision > 0) | (abs(terms).T @ (dual * room) > 0), movable=up + down > 0)
        if not free.any():
            return None
        # Huge duals mean limits that nearly cancel. Their weighted sum follows from them, and shows the LP the rest.
        weights = np.where(dual > HUGE_DUAL, dual, 0.0)
        if weights.any():
            terms = sparse.vstack([terms, sparse.csr_array([terms.T @ weights])], format="csr")
            room = np.append(room, weights @ room)
        move = np.zeros(len(self.gain))
        move[free] = _best_move(self.gain[free], excuse[free], down[free], up[free], terms[:, free], room)
        return move if self.gain @ move - excuse @ np.abs(move) > NEGLIGIBLE_GAIN else None

    def _usable(self, room: Floats) -> Floats:
        return np.where(room > self.tolerance, room, 0.0)


def _tied_to(terms: sparse.csr_array, suspect: Bools, movable: Bools) -> Bools:
    """The movable decisions that limits tie to a suspect one, directly or through others."""
    pattern = abs(terms)
    reached = suspect & movable
    while True:
        wider = reached | (movable & (pattern.T @ (pattern @ reached.astype(float)) > 0))
        if (wider == reached).all():
            return reached
        reached = wider


def _best_move(gain: Floats, excuse: Floats, down: Floats, up: Floats, terms: sparse.csr_array, room: Floats) -> Floats:
    used = np.flatnonzero(np.diff(terms.indptr))
    if not len(used):
        return np.asarray(up * (gain > excuse) - down * (gain < -excuse))
    from scipy.optimize import linprog  # slow to import, and seldom needed

    cost = np.r_[excuse - gain, excuse + gain]
    most = np.r_[up, down]
    rows = sparse.hstack([terms[used], -terms[used]])
    for method in ("highs-ds", "highs-ipm"):
        best = linprog(cost, rows, room[used], bounds=np.c_[np.zeros(len(most)), most], method=method)
        if best.status == 0:
            return np.asarray(best.x[: len(gain)] - best.x[len(gain) :])
    raise ArithmeticError(f"the verifier's LP failed: {best.message}")


def largest_moves(move: Floats, count: int = 4) -> list[int]:
    """The decisions to name in a message."""
    ranked = np.argsort(-np.abs(move), kind="stable")[:count]
    return [int(index) for index in ranked if abs(move[index]) > 1e-9]
