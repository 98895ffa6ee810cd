"""Place the standing orders that are due, and read what members owe for final days."""

import time
from collections import deque

from auction.domain.accounts.callers import SYSTEM
from auction.projections import auctions, cash, standing
from auction.projections.standing import Due
from auction.usecases.members.standing import place_standing_order
from auction.workers.scheduler import Scheduler

TURN_S = 0.2  # then the other routines get their turn: one gate opens just as another closes
LOOK_AGAIN_S = 60


def read_statements(scheduler: Scheduler) -> None:
    """Or the first submission after a day has become final would wait for it."""
    cash.read_statements()


class PlacingStandingOrders:
    """It looks for what is due only when a gate or a standing order is new, and now and then for what failed."""

    def __init__(self) -> None:
        self._seen: object = None
        self._due: deque[Due] = deque()

    def tick(self, scheduler: Scheduler) -> None:
        began = time.monotonic()
        if not self._due and (last_started := standing.last_started()):
            gates = [(state.id, state.gate_closes_at) for state in auctions.under_way()]
            current = (last_started, gates, began // LOOK_AGAIN_S)
            if current != self._seen:
                self._due.extend(standing.due())
                self._seen = current
        while self._due and time.monotonic() - began < TURN_S:
            with scheduler.contained("placing a standing order"):
                place_standing_order(SYSTEM, self._due.popleft())
