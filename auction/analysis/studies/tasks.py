"""Replays and what-if studies. Each worker takes one day after another, so that a batch spreads across them all.

It does so beside Dramatiq's threads, which stay free for the live auction, and rests while that needs the cores.
"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from datetime import timedelta
from typing import Any

from msgspec.structs import replace

from auction.analysis.studies import store
from auction.analysis.studies.clearings import replay_run, solve_scenario
from auction.analysis.studies.for_tsos import foreign_margin
from auction.analysis.studies.usecases import claim, finish_replay, finish_what_if
from auction.audit.evidence import finished_run
from auction.domain.accounts.callers import SYSTEM
from auction.domain.errors import Conflict
from auction.domain.state import AuctionState, Stage
from auction.domain.studies.events import WhatIfRequested
from auction.eventlog.reading import read_blob, read_packed
from auction.housekeeping import leases
from auction.projections import auctions
from auction.projections.setups import setup_of
from auction.queries.log.evidence import evidence_of, whole_chain
from auction.runtime import clock
from auction.solving.child import Child
from auction.solving.versions import current_versions
from auction.workers.process import answer_or_cause, closing, nice_child, worker_name
from auction.workers.scheduler import Scheduler

NICENESS = 15
BEFORE_THE_GATE = timedelta(minutes=1)


def tick(scheduler: Scheduler) -> None:
    if not scheduler.is_busy_with("studies") and any(_free_days(None)) and not is_auction_busy():
        scheduler.start_beside("studies", lambda: work_off(gives_way=is_auction_busy))


def is_auction_busy() -> bool:
    """From the last minute of a gate until its run has ended, unless it waits for a person."""
    return any(map(_needs_the_cores, auctions.under_way()))


def _needs_the_cores(state: AuctionState) -> bool:
    if state.stage == Stage.OPEN:
        return state.gate_closes_at - clock.now() <= BEFORE_THE_GATE
    if state.stage == Stage.CLOSED:
        return not state.seal_problems
    is_run_due = state.stage == Stage.SEALED and state.run_wanted and setup_of(state).timetable.auto_run
    return is_run_due or bool(state.active_run)


def work_off(
    number: int | None = None,
    threads: int | None = None,
    *,
    gives_way: Callable[[], bool] = lambda: False,
    after_each: Callable[[], object] = lambda: None,
) -> None:
    """In the calling thread: what waits of one study, or of all. A day that gives way is left for later."""
    with ExitStack() as stack:
        child = None  # it serves day after day, as starting it takes longer than solving a small one
        while not (closing.is_set() or gives_way()):
            job = next((job for job in _free_days(number) if claim(*job)), None)
            if job is None:
                return
            try:
                child = child or stack.enter_context(nice_child(NICENESS))
                is_sound = _answer(child, *job, threads, gives_way)
            finally:
                leases.release(store.lease_name(*job))
            if not is_sound:
                stack.close()
                child = None
            after_each()


def _free_days(number: int | None) -> Iterator[tuple[int, str]]:
    wanted = (job for job in store.waiting() if number in (None, job[0]))
    return (job for job in wanted if not leases.is_held(store.lease_name(*job)))


def _answer(child: Child, number: int, auction_id: str, threads: int | None, gives_way: Callable[[], bool]) -> bool:
    """Whether the child ended its work in good order, and can take more."""
    study = store.all_studies()[number]
    request = study.request.event
    run = study.runs[auction_id]

    def ask(function: Callable[..., Any], arguments: Callable[[], tuple[Any, ...]]) -> Any:
        def is_wanted() -> bool:
            return store.is_waiting(number, auction_id) and not gives_way()

        return answer_or_cause(store.lease_name(number, auction_id), function, arguments, is_wanted, child)

    with suppress(Conflict):
        if isinstance(request, WhatIfRequested):
            state = auctions.load(auction_id)
            refusal = request.party and foreign_margin(request.scenario, state, request.party)
            found = refusal or ask(solve_scenario, lambda: _day(state, run, request))
            finish_what_if(SYSTEM, number, auction_id, found, worker_name())
        else:
            found = ask(replay_run, lambda: (*_log(auction_id), run, threads))
            finish_replay(SYSTEM, number, auction_id, found, current_versions())
        return child.is_idle
    return False


def _day(state: AuctionState, number: int, request: WhatIfRequested) -> tuple[Any, ...]:
    run, outcome = finished_run(state, number)
    settings = replace(run.settings, threads=1) if len(request.runs) > 1 else run.settings  # a core for each worker
    return read_blob(run.case_blob), read_blob(outcome.result_blob), settings, request.scenario


def _log(auction_id: str) -> tuple[Any, ...]:
    evidence = evidence_of(SYSTEM, auction_id)
    whole_chain(evidence)
    named = {blob for record in evidence.records for blob in record.envelope.blobs}
    return auction_id, evidence.records, {blob: read_packed(blob) for blob in named}
