"""Replays and what-if studies. Each day is a message of its own, so that a batch spreads across the workers."""

import time
from collections.abc import Callable
from contextlib import suppress
from itertools import islice
from typing import Any

import dramatiq
from django.conf import settings

from auction.analysis.studies import store
from auction.analysis.studies.clearings import replay_run, solve_scenario
from auction.analysis.studies.usecases import claim, finish_replay, finish_what_if
from auction.audit.evidence import Fault, finished_run
from auction.domain.accounts.callers import SYSTEM
from auction.domain.errors import Conflict, Unavailable
from auction.domain.studies.events import WhatIfRequested
from auction.eventlog.reading import read_blob, read_packed
from auction.housekeeping import leases
from auction.projections import auctions
from auction.queries.log.evidence import evidence_of, whole_chain
from auction.solving.child import Child, ChildDied, ChildFailed
from auction.solving.versions import current_versions
from auction.workers import scheduler
from auction.workers.tasks.runs import worker_name

OFFERED = 16  # days at a time, so that a large batch never floods the broker
LOOK_EVERY_S = 0.3
_due = [0.0]


def tick() -> None:
    if time.monotonic() >= _due[0]:
        _due[0] = time.monotonic() + LOOK_EVERY_S
        free = (job for job in store.waiting() if not leases.is_held(store.lease_name(*job)))
        for job in islice(free, OFFERED):
            scheduler.dispatch(execute_study, *job)


@dramatiq.actor(queue_name="studies", priority=10)  # a day's own run goes first
def execute_study(number: int, auction_id: str, threads: int | None = None) -> None:
    if scheduler.closing.is_set() or not claim(number, auction_id):
        return
    study = store.all_studies()[number]
    lease = store.lease_name(number, auction_id)
    request = study.request.event
    run = study.runs[auction_id]
    try:
        with suppress(Conflict):
            if isinstance(request, WhatIfRequested):
                found = in_child(lease, solve_scenario, lambda: (*_day(auction_id, run), request.scenario))
                finish_what_if(SYSTEM, number, auction_id, found, worker_name())
            else:
                found = in_child(lease, replay_run, lambda: (*_log(auction_id), run, threads))
                finish_replay(SYSTEM, number, auction_id, found, current_versions())
    finally:
        leases.release(lease)


def work_off(number: int | None = None, threads: int | None = None) -> None:
    """In the calling thread: what waits of one study, or of all."""
    for job in store.waiting():
        if number in (None, job[0]):
            execute_study(*job, threads)


def _day(auction_id: str, number: int) -> tuple[Any, ...]:
    run, outcome = finished_run(auctions.load(auction_id), number)
    return read_blob(run.case_blob), read_blob(outcome.result_blob), run.settings


def _log(auction_id: str) -> tuple[Any, ...]:
    evidence = evidence_of(SYSTEM, auction_id)
    whole_chain(evidence)
    named = {blob for record in evidence.records for blob in record.envelope.blobs}
    return auction_id, evidence.records, {blob: read_packed(blob) for blob in named}


def in_child(
    lease: str,
    function: Callable[..., Any],
    arguments: Callable[[], tuple[Any, ...]],
    still_wanted: Callable[[], object] = lambda: None,
) -> Any:
    """The function's answer, or a text that says why there is none. `still_wanted` may raise, to end the child."""
    renewed_at = time.monotonic()

    def keep_lease() -> bool:
        nonlocal renewed_at
        if scheduler.closing.is_set():
            raise Conflict("closing", "The worker is shutting down, and leaves the study to another.")
        if time.monotonic() - renewed_at >= settings.LEASE_S / 10:
            renewed_at = time.monotonic()
            leases.renew(lease)
            still_wanted()
        return False

    try:
        with Child() as child:
            return child.call(function, *arguments(), should_stop=keep_lease)
    except ChildDied as death:
        return f"the solver {death}"
    except ChildFailed as failure:
        return f"the solver failed: {failure}"
    except (Fault, Unavailable) as damage:
        return f"the log is damaged: {damage}"
