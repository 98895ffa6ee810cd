"""One attempt at a run: a child process solves, and this end records what it finds."""

import logging
import math
import time

import dramatiq
from django.conf import settings

from auction.domain.accounts.callers import SYSTEM
from auction.domain.errors import Conflict
from auction.eventlog.group_commit import group_commit
from auction.eventlog.reading import read_blob
from auction.housekeeping import leases
from auction.models import RunProgress
from auction.projections import auctions
from auction.solving import clearing
from auction.solving.child import POLL_S, ChildDied, ChildFailed, spare_or_new
from auction.solving.versions import current_versions
from auction.usecases.runs import attempts
from auction.workers.process import closing, worker_name
from solver import Found, Progress

PROGRESS_S = 1.0
GRACE_S = 120.0  # beyond its time limit or a stop, for loading, the step in hand and the verifier
logger = logging.getLogger(__name__)


class _Closing(Exception):
    pass


@dramatiq.actor(queue_name="runs")
def execute_run(auction_id: str, number: int, attempt: int) -> None:
    run = auctions.load(auction_id).run(number)
    if run.status != "queued" or run.attempt + 1 != attempt or closing.is_set():
        return
    try:
        attempts.start_attempt(SYSTEM, auction_id, number, attempt, worker_name(), current_versions())
        _Attempt(auction_id, number, attempt).execute()
    except Conflict as conflict:
        logger.info("auction %s: %s", auction_id, conflict)


class _Attempt:
    def __init__(self, auction_id: str, number: int, attempt: int) -> None:
        self.key = auction_id, number, attempt
        self.asked_at = time.monotonic()
        self.renewed_at = self.asked_at
        self.progress_at = self.asked_at
        self.due_at = math.inf

    def execute(self) -> None:
        try:
            attempts.finish_run(SYSTEM, *self.key, *self.solve())
        except ChildDied as death:
            attempts.lose_attempt(SYSTEM, *self.key, f"the solver {death}")
        except ChildFailed as failure:
            attempts.lose_attempt(SYSTEM, *self.key, f"the solver failed: {failure}", retry=False)
        except _Closing:
            attempts.lose_attempt(SYSTEM, *self.key, "its worker was shut down")

    def solve(self) -> clearing.Packed:
        with spare_or_new() as child:
            logger.info("run started", extra={"auction": self.key[0], "run": self.key[1], "pid": child.process.pid})
            run = auctions.load(self.key[0]).run(self.key[1])
            case_text = read_blob(run.case_blob)
            self.due_at = time.monotonic() + run.settings.time_limit_s + GRACE_S
            if run.salvage and run.best:
                best = read_blob(run.best.record_blob)
                return child.call(clearing.salvage, case_text, run.incumbents, best, should_stop=self.should_stop)
            return child.call(
                clearing.search, case_text, run.settings, on_message=self.note, should_stop=self.should_stop
            )

    def note(self, message: Found | Progress) -> None:
        if isinstance(message, Found):
            attempts.record_incumbent(SYSTEM, *self.key, message)
        elif time.monotonic() - self.progress_at >= PROGRESS_S and math.isfinite(message.bound_eur):
            self.progress_at = time.monotonic()
            figures = {name: getattr(message, name) for name in ("seconds", "nodes", "welfare_eur", "bound_eur")}
            with group_commit():
                RunProgress.objects.create(auction=self.key[0], run=self.key[1], attempt=self.key[2], **figures)

    def should_stop(self) -> bool:
        """Also keeps the lease. It raises, which ends the child, once the attempt is no longer wanted."""
        if closing.is_set():
            raise _Closing
        now = time.monotonic()
        if now - self.asked_at < POLL_S:
            return False
        self.asked_at = now
        if now - self.renewed_at >= settings.LEASE_S / 10:
            self.renewed_at = now
            leases.renew(attempts.lease_name(*self.key))
        if is_stopped := attempts.live_run(auctions.load(self.key[0]), *self.key[1:]).stop_requested:
            self.due_at = min(self.due_at, now + GRACE_S)
        if now > self.due_at:
            raise ChildDied("did not end when it should have, and was killed")
        return is_stopped
