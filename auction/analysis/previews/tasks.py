"""Keep each auction's trial clearing and options up to date, without getting in the way of a run."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import dramatiq
import msgspec

from auction.analysis.previews import store
from auction.analysis.previews.options import price_each
from auction.analysis.previews.reports import Alert, Option, Trial, inputs_digest
from auction.analysis.previews.store import Kind
from auction.analysis.previews.trial import clear_on_trial
from auction.domain.errors import Conflict
from auction.domain.fallbacks.kinds import Decoupling
from auction.domain.state import ENDED, AuctionState
from auction.housekeeping import leases
from auction.projections import auctions
from auction.runtime import clock
from auction.solving.child import ChildDied, ChildFailed
from auction.workers.process import closing, in_child
from auction.workers.scheduler import Scheduler

STILL_S = 2.0  # a trial waits for a lull in the submissions
LONGEST_WAIT_S = 30.0
NICENESS = 10  # a preview gives way to a real run


class Previewing:
    def __init__(self) -> None:
        self._stale_since: dict[str, float] = {}

    def tick(self, scheduler: Scheduler) -> None:
        now = time.monotonic()
        for state in auctions.under_way():
            if _due_options(state):
                _send(scheduler, state, "options")
            if not _is_trial_due(state):
                self._stale_since.pop(state.id, None)
            elif _is_still(state) or now - self._stale_since.setdefault(state.id, now) >= LONGEST_WAIT_S:
                self._stale_since.pop(state.id, None)
                _send(scheduler, state, "trial")


def _send(scheduler: Scheduler, state: AuctionState, kind: Kind) -> None:
    if not leases.is_held(_lease_name(kind)):
        scheduler.dispatch(make_preview, state.id, kind, state.last_event)


def _is_still(state: AuctionState) -> bool:
    return state.changed_at is None or abs((clock.now() - state.changed_at).total_seconds()) >= STILL_S


def _is_trial_due(state: AuctionState) -> bool:
    if not store.wants_trial(state):
        return False
    row = store.stored(state.id, "trial")
    return row is None or row.inputs != inputs_digest(state)


def _due_options(state: AuctionState) -> list[Decoupling]:
    row = store.stored(state.id, "options")
    wanted = store.wanted_options(state, row)
    return [] if row and row.inputs == inputs_digest(state, wanted) else wanted


def _lease_name(kind: Kind) -> str:
    """One of each kind at a time, in the whole installation."""
    return f"preview:{kind}"


@dramatiq.actor(queue_name="previews")
def make_preview(auction_id: str, kind: Kind, event: int = 0) -> None:
    """`event` only tells one message from the next."""
    if closing.is_set() or not leases.acquire(_lease_name(kind)):
        return
    try:
        with suppress(Conflict):
            (_make_trial if kind == "trial" else _make_options)(auctions.load(auction_id))
    finally:
        leases.release(_lease_name(kind))


def _make_trial(state: AuctionState) -> None:
    if not _is_trial_due(state):
        return
    try:
        trial = clear_on_trial(state, _solver(state.id, "trial", store.wants_trial))
    except (ChildDied, ChildFailed) as failure:
        alert = Alert(kind="unsolved", message=f"the solver could not finish the trial: {failure}")
        trial = Trial(at=clock.now(), event=state.last_event, status="unknown", prices={}, findings=[alert])
    store.store(state.id, "trial", inputs=inputs_digest(state), report=msgspec.json.encode(trial).decode())


def _make_options(state: AuctionState) -> None:
    if not (wanted := _due_options(state)):
        return
    try:
        options = price_each(state, wanted, _solver(state.id, "options", lambda state: state.stage not in ENDED))
    except (ChildDied, ChildFailed) as failure:
        reason = f"the solver could not finish: {failure}"
        options = [Option(decoupling=one, title=one.title, status="unknown", reason=reason) for one in wanted]
    store.store(state.id, "options", inputs=inputs_digest(state, wanted), report=msgspec.json.encode(options).decode())


def _solver(auction_id: str, kind: Kind, is_wanted: Callable[[AuctionState], bool]) -> Callable[..., Any]:
    def solve(function: Callable[..., Any], *arguments: Any) -> Any:
        lease = _lease_name(kind)
        return in_child(lease, function, lambda: arguments, lambda: is_wanted(auctions.load(auction_id)), NICENESS)

    return solve
