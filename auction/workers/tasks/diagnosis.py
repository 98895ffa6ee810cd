"""After a run without a result, look for the submission that causes it."""

from contextlib import suppress

import dramatiq

from auction.domain.accounts.callers import SYSTEM
from auction.domain.errors import Conflict
from auction.domain.state import AuctionState
from auction.eventlog.reading import read_blob
from auction.housekeeping import leases
from auction.projections import auctions
from auction.solving.blame import blame_for_run
from auction.usecases.runs.diagnosis import record_diagnosis, require_undiagnosed, undiagnosed_run
from auction.workers.process import answer_or_cause, closing
from auction.workers.scheduler import Scheduler


def _lease_name(auction_id: str, number: int) -> str:
    return f"diagnosis:{auction_id}:{number}"


def dispatch_if_due(scheduler: Scheduler, state: AuctionState) -> None:
    if (run := undiagnosed_run(state)) and not leases.is_held(_lease_name(state.id, run.number)):
        scheduler.dispatch(diagnose_run, state.id, run.number, urgent=True)


@dramatiq.actor(queue_name="studies", priority=5)  # after a day's own run
def diagnose_run(auction_id: str, number: int) -> None:
    lease = _lease_name(auction_id, number)
    if closing.is_set() or not leases.acquire(lease):
        return

    def case_hash() -> str:
        """It raises, which ends the child, once the operators have moved on."""
        return require_undiagnosed(auctions.load(auction_id), number).case_blob

    try:
        with suppress(Conflict):
            case_text = read_blob(case_hash())
            found = answer_or_cause(lease, blame_for_run, lambda: (case_text,), is_wanted=case_hash)
            record_diagnosis(SYSTEM, auction_id, number, found)
    finally:
        leases.release(lease)
