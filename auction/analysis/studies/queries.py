"""Replays and what-if studies. Operators and auditors see all, and a TSO a part of its own."""

from datetime import datetime
from typing import Literal

import msgspec
from msgspec import Struct

from auction.analysis.studies import for_tsos, store
from auction.analysis.studies.store import Study
from auction.domain.accounts.callers import STAFF, Caller, Role
from auction.domain.errors import NotFound
from auction.domain.studies.events import ReplayFinished, ReplayRequested, WhatIfFinished, WhatIfRequested
from auction.domain.studies.reports import Comparison, ReplayReport, Summary
from auction.domain.studies.scenario import Scenario, describe
from auction.eventlog.reading import read_blob
from auction.models import Lease
from auction.projections import auctions
from auction.projections.setups import setup_of

Status = Literal["waiting", "running", "finished", "failed", "stopped"]
STUDY_ROLES = (*STAFF, Role.TSO)


class Replay(Struct, kw_only=True):
    number: int
    auction: str
    run: int
    requested_by: str
    requested_at: datetime
    status: Status
    failure: str | None
    report: ReplayReport | None


class Day(Struct, kw_only=True):
    auction: str
    status: Status
    worker: str | None = None
    failure: str | None = None
    summary: Summary | None = None


class WhatIf(Struct, kw_only=True):
    number: int
    scenario: Scenario
    description: str
    requested_by: str
    requested_at: datetime
    party: str | None  # the TSO whose study it is
    status: Status
    answered: int  # of its days
    days: list[Day]
    left_out: dict[str, str]  # the auctions of its range that the scenario does not fit, each with the cause


def replays_of(caller: Caller, auction_id: str) -> list[Replay]:
    """The newest first."""
    found = _studies(caller, ReplayRequested)
    state = auctions.load(auction_id)
    taken = _taken()
    return [_replay(study, taken) for study in reversed(found.values()) if state.id in study.runs]


def replay_numbered(caller: Caller, number: int) -> Replay:
    return _replay(study_numbered(caller, ReplayRequested, number), _taken())


def what_ifs(caller: Caller) -> list[WhatIf]:
    """The newest first."""
    found = _studies(caller, WhatIfRequested)
    taken = _taken()
    return [_what_if(caller, study, taken) for study in reversed(found.values())]


def what_if_numbered(caller: Caller, number: int) -> WhatIf:
    return _what_if(caller, study_numbered(caller, WhatIfRequested, number), _taken())


def finished_blobs(caller: Caller, number: int) -> dict[str, str]:
    """The hash of each comparison, by auction and in the study's order."""
    study = study_numbered(caller, WhatIfRequested, number)
    answers = (study.answers[auction_id].event for auction_id in study.runs if auction_id in study.answers)
    return {
        one.auction: one.comparison_blob for one in answers if isinstance(one, WhatIfFinished) and one.comparison_blob
    }


def comparison_of(caller: Caller, number: int, auction_id: str) -> Comparison:
    blob_hash = finished_blobs(caller, number).get(auction_id)
    if blob_hash is None:
        raise NotFound("no_comparison", f"Study {number} has no comparison for auction {auction_id[:80]}.")
    return cut_comparison(caller, number, auction_id, blob_hash)


def cut_comparison(caller: Caller, number: int, auction_id: str, blob_hash: str) -> Comparison:
    """One of the `finished_blobs`, with what the caller may see of it."""
    comparison = msgspec.json.decode(read_blob(blob_hash), type=Comparison)
    if caller.is_staff:
        return comparison
    request = study_numbered(caller, WhatIfRequested, number).request.event
    setup = setup_of(auctions.load(auction_id))
    tso = setup.party(caller.party)
    assert tso and isinstance(request, WhatIfRequested)
    return for_tsos.cut_comparison(comparison, request.scenario, setup, tso)


def studies_left(caller: Caller, auction_id: str) -> int | None:
    """For a TSO. Staff have no limit."""
    if caller.is_staff:
        return None
    return for_tsos.STUDIES_OF_A_DAY - store.days_studied_by(caller.own_party())[auction_id]


def study_numbered(caller: Caller, kind: type, number: int) -> Study:
    """Uncut."""
    if (study := _studies(caller, kind).get(number)) is None:
        raise NotFound("unknown_study", f"There is no {'replay' if kind is ReplayRequested else 'what-if'} {number}.")
    return study


def _studies(caller: Caller, kind: type) -> dict[int, Study]:
    caller.require(*(STUDY_ROLES if kind is WhatIfRequested else STAFF), Role.SYSTEM)
    return {
        number: study
        for number, study in store.all_studies().items()
        if isinstance(study.request.event, kind) and caller.may_see(study.party)
    }


def _taken() -> set[str]:
    return set(Lease.objects.filter(name__startswith="study:").values_list("name", flat=True))


def _unanswered(study: Study, auction_id: str, taken: set[str]) -> Status:
    if study.is_stopped:
        return "stopped"
    return "running" if store.lease_name(study.request.number, auction_id) in taken else "waiting"


def _replay(study: Study, taken: set[str]) -> Replay:
    ((auction_id, run),) = study.runs.items()
    status = _unanswered(study, auction_id, taken)
    failure = None
    report = None
    if (answer := study.answers.get(auction_id)) and isinstance(event := answer.event, ReplayFinished):
        if event.report_blob:
            status = "finished"
            report = msgspec.json.decode(read_blob(event.report_blob), type=ReplayReport)
        else:
            status = "failed"
            failure = event.summary
    return Replay(
        number=study.request.number,
        auction=auction_id,
        run=run,
        requested_by=study.request.envelope.actor,
        requested_at=study.request.at,
        status=status,
        failure=failure,
        report=report,
    )


def _what_if(caller: Caller, study: Study, taken: set[str]) -> WhatIf:
    request = study.request
    assert isinstance(request.event, WhatIfRequested)
    days = [_day(caller, study, auction_id, taken) for auction_id in study.runs]
    status: Status = "finished"
    if study.is_stopped:
        status = "stopped"
    elif study.waiting:
        status = "waiting" if all(day.status == "waiting" for day in days) else "running"
    return WhatIf(
        number=request.number,
        scenario=request.event.scenario,
        description=describe(request.event.scenario),
        requested_by=request.envelope.actor,
        requested_at=request.at,
        party=study.party,
        status=status,
        answered=len(study.answers),
        days=days,
        left_out=request.event.left_out,
    )


def _day(caller: Caller, study: Study, auction_id: str, taken: set[str]) -> Day:
    answer = study.answers.get(auction_id)
    if not (answer and isinstance(answer.event, WhatIfFinished)):
        return Day(auction=auction_id, status=_unanswered(study, auction_id, taken))
    event = answer.event
    status: Status = "failed" if event.failure else "finished"
    if caller.is_staff:
        return Day(auction=auction_id, status=status, worker=event.worker, failure=event.failure, summary=event.summary)
    failure = event.failure and for_tsos.cut_failure(event.failure)
    summary = event.summary and for_tsos.cut_summary(event.summary)
    return Day(auction=auction_id, status=status, failure=failure, summary=summary)
