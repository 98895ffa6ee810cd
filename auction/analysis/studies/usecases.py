"""Ask for a replay or a what-if study, and record what the workers find."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from auction.analysis.studies import for_tsos, store
from auction.analysis.studies.checks import Fitting, scenario_problems
from auction.analysis.studies.queries import STUDY_ROLES, study_numbered
from auction.audit.evidence import finished_run
from auction.domain.accounts.callers import STAFF, Caller, Role
from auction.domain.documents import read_document
from auction.domain.errors import Conflict, Throttled
from auction.domain.log.blobs import Blob
from auction.domain.log.records import Record
from auction.domain.state import AuctionState, Stage
from auction.domain.studies.events import (
    ReplayFinished,
    ReplayRequested,
    WhatIfFinished,
    WhatIfRequested,
    WhatIfStopped,
)
from auction.domain.studies.reports import Comparison, ReplayReport
from auction.domain.studies.scenario import Scenario
from auction.eventlog.appending import locked
from auction.housekeeping import leases
from auction.models import AuctionRow
from auction.projections import auctions
from auction.usecases.writing import use_case, writing
from solver import InputError, Problem

MAX_DAYS = 2000
MAX_WAITING = 10_000


@use_case(*STAFF, Role.SYSTEM)
def request_replay(caller: Caller, auction_id: str, run: int | None = None) -> Record:
    """Of the given run, or else of the one whose result stands."""
    with writing(caller) as log:
        state = log.state(auction_id)
        _require_room(1)
        return log.emit(ReplayRequested(run=finished_run(state, run)[0].number), state)


@use_case(*STUDY_ROLES, Role.SYSTEM)
def request_what_if(
    caller: Caller,
    auction_ids: Sequence[str],
    document: bytes | Mapping[str, Any] | Scenario,
    first_day: date | None = None,
    last_day: date | None = None,
) -> Record:
    """The named auctions must fit the scenario. Of those from `first_day` to `last_day`, misfits are left out."""
    scenario = read_document(document, Scenario, "scenario")
    party = None if caller.is_staff else caller.own_party()
    problems = [*scenario_problems(scenario), *(for_tsos.scenario_problems(scenario) if party else ())]
    if problems:
        raise InputError(problems)
    states = _chosen(caller, auction_ids, first_day, last_day)
    studied = store.days_studied_by(party) if party else Counter()
    misfits = _misfits(scenario, states, set(auction_ids), party, studied)
    runs = {state.id: finished_run(state)[0].number for state in states if state.id not in misfits}
    left_out = {auction_id: str(found[0]) for auction_id, found in misfits.items()}
    with writing(caller) as log:
        if party and store.days_studied_by(party) != studied:
            raise Conflict("study_crossed", "A colleague's study came between. Ask again.")
        _require_room(len(runs), party)
        return log.emit(WhatIfRequested(runs=runs, scenario=scenario, party=party, left_out=left_out))


@use_case(*STUDY_ROLES, Role.SYSTEM)
def stop_what_if(caller: Caller, number: int) -> Record:
    with writing(caller) as log:
        study = study_numbered(caller, WhatIfRequested, number)
        if not study.waiting:
            raise Conflict("study_ended", f"Study {number} has ended already.")
        return log.emit(WhatIfStopped(study=number, party=study.party))


def _chosen(
    caller: Caller, auction_ids: Sequence[str], first_day: date | None, last_day: date | None
) -> list[AuctionState]:
    """A range has the auctions that were cleared and not cancelled. A TSO's has the final ones."""
    too_many = InputError.at("auctions", f"must be from 1 to {MAX_DAYS:,}, by name or with `from` and `to`")
    if len(auction_ids) > MAX_DAYS:
        raise too_many
    states = {auction_id: auctions.load(auction_id) for auction_id in dict.fromkeys(auction_ids)}
    for state in states.values() if not caller.is_staff else ():
        state.require_stage("be studied by a TSO", Stage.FINAL)
    if first_day or last_day:
        stages = (Stage.VERIFIED, Stage.PRELIMINARY, Stage.FINAL) if caller.is_staff else (Stage.FINAL,)
        rows = AuctionRow.objects.filter(stage__in=stages, day__range=(first_day or date.min, last_day or date.max))
        in_range = auctions.states(rows.order_by("day", "id")[: MAX_DAYS + 1])
        if not in_range:
            raise InputError.at("from", f"no auction {'was cleared' if caller.is_staff else 'is final'} on those days")
        states |= {state.id: state for state in in_range}
    if not 1 <= len(states) <= MAX_DAYS:
        raise too_many
    return list(states.values())


def _misfits(
    scenario: Scenario, states: Sequence[AuctionState], named: set[str], party: str | None, studied: Counter[str]
) -> dict[str, list[Problem]]:
    """By auction. It raises `InputError` for a named one, and where none fits."""
    fitting = Fitting(scenario)
    has_periods = any(scenario.named_periods.values())
    minutes = states[0].period_minutes
    misfits = {}
    for state in states:
        problems = fitting.problems(state)
        if party and not problems:
            problems = list(for_tsos.day_problems(scenario, state, party, studied[state.id]))
        if has_periods and state.id not in named and state.period_minutes != minutes:
            cause = f"the scenario counts periods of {minutes} minutes, and {state.id} has {state.period_minutes}"
            problems = [Problem("periods", cause)]
        if problems and state.id in named:
            raise InputError(problems)
        if problems:
            misfits[state.id] = problems
    if len(misfits) == len(states):
        raise InputError(misfits[states[0].id])
    return misfits


def claim(study: int, auction_id: str) -> bool:
    """Take one day of a study. If its worker falls silent, the lease runs out and another takes it."""
    with locked():
        name = store.lease_name(study, auction_id)
        if is_free := store.is_waiting(study, auction_id) and not leases.is_held(name):
            leases.renew(name)
        return is_free


@use_case(Role.SYSTEM)
def finish_replay(
    caller: Caller, study: int, auction_id: str, found: ReplayReport | str, versions: dict[str, str]
) -> Record:
    """`found` is the report, or why there is none."""
    blobs = [] if isinstance(found, str) else [Blob.of_json(found)]
    finished = ReplayFinished(
        study=study,
        verdict="failed" if isinstance(found, str) else str(found.verdict),
        summary=found if isinstance(found, str) else found.summary,
        versions=versions,
        report_blob=blobs[0].hash if blobs else None,
    )
    with writing(caller) as log:
        _close(study, auction_id)
        return log.emit(finished, log.state(auction_id), blobs)


@use_case(Role.SYSTEM)
def finish_what_if(caller: Caller, study: int, auction_id: str, found: Comparison | str, worker: str) -> Record:
    blobs = [] if isinstance(found, str) else [Blob.of_json(found)]
    finished = WhatIfFinished(
        study=study,
        auction=auction_id,
        worker=worker,
        summary=None if isinstance(found, str) else found.summary,
        comparison_blob=blobs[0].hash if blobs else None,
        failure=found if isinstance(found, str) else None,
    )
    with writing(caller) as log:
        _close(study, auction_id)
        return log.emit(finished, blobs=blobs)


def _close(study: int, auction_id: str) -> None:
    if not store.is_waiting(study, auction_id):
        raise Conflict("already_answered", f"Study {study} has its answer for auction {auction_id}.")
    leases.release(store.lease_name(study, auction_id))


def _require_room(days: int, party: str | None = None) -> None:
    """Each TSO has room of its own, so that none can shut the others out."""
    if days + sum(len(study.waiting) for study in store.all_studies().values() if study.party == party) > MAX_WAITING:
        raise Throttled("too_many_studies", f"At most {MAX_WAITING:,} days may wait to be solved again.", 60)
