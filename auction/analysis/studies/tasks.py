"""Replays and what-if studies. Each day is a message of its own, so that a batch spreads across the workers."""

from contextlib import suppress
from itertools import islice
from typing import Any

import dramatiq

from auction.analysis.studies import store
from auction.analysis.studies.clearings import replay_run, solve_scenario
from auction.analysis.studies.usecases import claim, finish_replay, finish_what_if
from auction.audit.evidence import finished_run
from auction.domain.accounts.callers import SYSTEM
from auction.domain.errors import Conflict
from auction.domain.studies.events import WhatIfRequested
from auction.eventlog.reading import read_blob, read_packed
from auction.housekeeping import leases
from auction.projections import auctions
from auction.queries.log.evidence import evidence_of, whole_chain
from auction.solving.versions import current_versions
from auction.workers.process import answer_or_cause, closing, worker_name
from auction.workers.scheduler import Scheduler

OFFERED = 16  # days at a time, so that a large batch never floods the broker


def tick(scheduler: Scheduler) -> None:
    free = (job for job in store.waiting() if not leases.is_held(store.lease_name(*job)))
    for job in islice(free, OFFERED):
        scheduler.dispatch(execute_study, *job)


@dramatiq.actor(queue_name="studies", priority=10)  # a day's own run goes first
def execute_study(number: int, auction_id: str, threads: int | None = None) -> None:
    if closing.is_set() or not claim(number, auction_id):
        return
    study = store.all_studies()[number]
    lease = store.lease_name(number, auction_id)
    request = study.request.event
    run = study.runs[auction_id]
    try:
        with suppress(Conflict):
            if isinstance(request, WhatIfRequested):
                found = answer_or_cause(lease, solve_scenario, lambda: (*_day(auction_id, run), request.scenario))
                finish_what_if(SYSTEM, number, auction_id, found, worker_name())
            else:
                found = answer_or_cause(lease, replay_run, lambda: (*_log(auction_id), run, threads))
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
