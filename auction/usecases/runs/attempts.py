"""A run and its attempts. A worker writes under its attempt's number, so one that was given up for lost is refused."""

from collections.abc import Sequence

from auction.domain.accounts.callers import Caller, Role
from auction.domain.errors import Conflict
from auction.domain.fallbacks.events import DelayAnnounced
from auction.domain.log.blobs import Blob
from auction.domain.log.records import Record
from auction.domain.market.setup import RunSettings
from auction.domain.plausibility.events import ResultHeld
from auction.domain.results.prices import market_prices
from auction.domain.results.review import breaches
from auction.domain.runs.events import (
    AttemptLost,
    AttemptStarted,
    IncumbentFound,
    RunFailed,
    RunFinished,
    RunRequested,
    StopRequested,
)
from auction.domain.state import AuctionState, Outcome, RecordedIncumbent, Run, Stage
from auction.eventlog.reading import read_blob
from auction.housekeeping import leases
from auction.projections.setups import setup_of
from auction.usecases.writing import Writer, given_reason, use_case, writing
from solver import Found, parse_result

SEARCHES_BEFORE_SALVAGE = 2  # then the best recorded incumbent is rebuilt instead
MAX_ATTEMPTS = 8


def lease_name(auction_id: str, run: int, attempt: int) -> str:
    return f"run:{auction_id}:{run}:{attempt}"


@use_case(Role.OPERATOR, Role.SYSTEM)
def request_run(caller: Caller, auction_id: str, settings: RunSettings | None = None) -> Record:
    with writing(caller) as log:
        state = log.state(auction_id)
        state.require_stage("start a run", Stage.SEALED, Stage.VERIFIED)
        if caller.role == Role.SYSTEM and not state.run_wanted:
            raise Conflict("overtaken", f"Auction {auction_id} has had its run.")
        assert state.seal
        requested = RunRequested(
            run=len(state.runs) + 1,
            case_blob=state.seal.case_blob,
            seal_event=state.seal.event,
            settings=settings or setup_of(state).run,
        )
        return log.emit(requested, state, [state.seal.case_blob])


@use_case(Role.OPERATOR)
def stop_run(caller: Caller, auction_id: str, number: int, reason: str) -> Record:
    """The run ends with the best that it has found."""
    with writing(caller) as log:
        state = log.state(auction_id)
        run = state.run(number)
        if not run.is_active:
            raise Conflict("run_ended", f"Run {number} has already ended.")
        record = log.emit(StopRequested(run=number, reason=given_reason(reason)), state)
        if run.status == "queued" and not run.best:
            log.emit(RunFailed(run=number, cause="it was stopped before it found a result"), state)
        return record


@use_case(Role.SYSTEM)
def start_attempt(
    caller: Caller, auction_id: str, number: int, attempt: int, worker: str, versions: dict[str, str]
) -> Record:
    with writing(caller) as log:
        state = log.state(auction_id)
        run = state.run(number)
        if run.status != "queued" or attempt != run.attempt + 1:
            raise Conflict("run_taken", f"Attempt {attempt} of run {number} is taken.")
        salvage = run.best is not None and (run.stop_requested or run.attempt >= SEARCHES_BEFORE_SALVAGE)
        leases.renew(lease_name(auction_id, number, attempt))
        started = AttemptStarted(run=number, attempt=attempt, salvage=salvage, worker=worker, versions=versions)
        return log.emit(started, state)


@use_case(Role.SYSTEM)
def record_incumbent(caller: Caller, auction_id: str, number: int, attempt: int, found: Found) -> Record:
    blob = Blob.of_json(found.record)
    incumbent = RecordedIncumbent(
        attempt=attempt,
        number=found.number,
        node=found.node,
        seconds=found.seconds,
        welfare_eur=found.welfare_eur,
        gap_eur=found.gap_eur,
        digest=found.digest,
        record_blob=blob.hash,
    )
    with writing(caller) as log:
        state = log.state(auction_id)
        live_run(state, number, attempt)
        return log.emit(IncumbentFound(run=number, incumbent=incumbent), state, [blob])


@use_case(Role.SYSTEM)
def finish_run(
    caller: Caller, auction_id: str, number: int, attempt: int, outcome: Outcome, blobs: Sequence[Blob]
) -> Record:
    with writing(caller) as log:
        state = log.state(auction_id)
        live_run(state, number, attempt)
        leases.release(lease_name(auction_id, number, attempt))
        record = log.emit(RunFinished(run=number, attempt=attempt, outcome=outcome), state, blobs)
        hold_for_review(log, state, state.run(number))
        return record


def hold_for_review(log: Writer, state: AuctionState, run: Run) -> None:
    """If its result is valid, and reaches a threshold or a price limit."""
    if not (run.outcome and run.outcome.is_valid):
        return
    prices = market_prices(parse_result(read_blob(run.outcome.summary_blob)))
    if found := breaches(setup_of(state), prices):
        log.emit(ResultHeld(run=run.number, breaches=found), state)
        log.emit(DelayAnnounced(message="The result is being reviewed before it is published."), state)


@use_case(Role.SYSTEM)
def lose_attempt(caller: Caller, auction_id: str, number: int, attempt: int, cause: str, retry: bool = True) -> Record:
    """The run is queued again, unless that is of no use."""
    with writing(caller) as log:
        state = log.state(auction_id)
        run = live_run(state, number, attempt)
        leases.release(lease_name(auction_id, number, attempt))
        record = log.emit(AttemptLost(run=number, attempt=attempt, cause=cause), state)
        if attempt >= MAX_ATTEMPTS or (not run.best and (run.stop_requested or not retry)):
            log.emit(RunFailed(run=number, cause=cause), state)
        return record


def live_run(state: AuctionState, number: int, attempt: int) -> Run:
    run = state.run(number)
    if run.status != "running" or run.attempt != attempt:
        raise Conflict("stale_attempt", f"Attempt {attempt} of run {number} is no longer wanted.")
    return run
