"""Move every auction along its timetable."""

from datetime import timedelta

from auction.domain.accounts.callers import SYSTEM
from auction.domain.gate import calendar
from auction.domain.state import AuctionState, Stage
from auction.housekeeping import leases
from auction.models import AuctionRow
from auction.projections import auctions, books, setups
from auction.runtime import clock
from auction.solving.child import start_spare
from auction.usecases import notices
from auction.usecases.gate import closure, sealing
from auction.usecases.market import setups as market
from auction.usecases.results import publication
from auction.usecases.runs import attempts
from auction.workers.scheduler import Scheduler
from auction.workers.tasks import diagnosis
from auction.workers.tasks.runs import execute_run

HORIZON_DAYS = 16  # beyond the earliest opening, in any time zone
LARGE_BOOK = 10_000


def tick(scheduler: Scheduler) -> None:
    with scheduler.contained("opening auctions"):
        open_due_auctions()
    for state in auctions.under_way():
        with scheduler.contained(f"auction {state.id}"):
            while advance(state):
                state = auctions.load(state.id)
            run = state.active_run
            if run and run.status == "queued":
                scheduler.dispatch(execute_run, state.id, run.number, run.attempt + 1, urgent=True)
            diagnosis.dispatch_if_due(scheduler, state)


def open_due_auctions() -> None:
    now = clock.now()
    known = setups.configurations()
    days = [now.date() + timedelta(days=ahead) for ahead in range(HORIZON_DAYS)]
    due = {
        day
        for day in days
        if (entry := setups.in_force(known, day))
        and calendar.is_due_to_open(setups.setup_in(entry.setup_blob), day, now)
    }
    for day in sorted(due.difference(AuctionRow.objects.filter(day__in=due).values_list("day", flat=True))):
        market.open_auction(SYSTEM, day)


def advance(state: AuctionState) -> bool:
    """Take the auction's next step, if one is due."""
    timetable = setups.setup_of(state).timetable
    run = state.active_run
    if state.stage == Stage.OPEN and clock.now() >= state.gate_closes_at:
        closure.close_gate_at_deadline(SYSTEM, state.id)
    elif state.stage == Stage.CLOSED and not state.seal_problems:
        if timetable.auto_run and large_books(state):
            start_spare()
        sealing.seal_case(SYSTEM, state.id)
    elif state.stage == Stage.SEALED and state.run_wanted and timetable.auto_run:
        attempts.request_run(SYSTEM, state.id)
    elif run and run.status == "running" and not leases.is_held(attempts.lease_name(state.id, run.number, run.attempt)):
        attempts.lose_attempt(SYSTEM, state.id, run.number, run.attempt, "its worker fell silent")
    elif state.stage == Stage.VERIFIED and timetable.auto_publish and not state.publishable_runs[-1].is_held:
        publication.publish_result(SYSTEM, state.id)
    elif notices.is_overdue_in_silence(state, clock.now()):
        notices.announce_overdue(SYSTEM, state.id)
    else:
        if state.stage == Stage.OPEN and state.gate_closes_at - clock.now() < timedelta(days=1):
            for party in large_books(state):
                books.tally_of(state, party)  # read and summed up now, so that the seal is quick
        return False
    return True


def large_books(state: AuctionState) -> list[str]:
    return [party for party, book in state.books.items() if book.size >= LARGE_BOOK]
