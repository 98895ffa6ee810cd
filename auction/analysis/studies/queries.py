"""Replays and what-if studies, for operators and auditors."""

from datetime import datetime
from typing import Literal

import msgspec
from msgspec import Struct

from auction.analysis.studies import store
from auction.analysis.studies.scenarios import describe
from auction.analysis.studies.store import Study
from auction.domain.accounts.callers import STAFF, Caller, Role
from auction.domain.errors import NotFound
from auction.domain.studies.events import ReplayFinished, ReplayRequested, WhatIfFinished, WhatIfRequested
from auction.domain.studies.reports import Comparison, ReplayReport, Scenario, Summary
from auction.eventlog.reading import read_blob
from auction.models import Lease
from auction.projections import auctions

Status = Literal["waiting", "running", "finished", "failed"]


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
    days: list[Day]


def replays_of(caller: Caller, auction_id: str) -> list[Replay]:
    """The newest first."""
    found = _studies(caller, ReplayRequested)
    state = auctions.load(auction_id)
    taken = _taken()
    return [_replay(study, taken) for study in reversed(found.values()) if state.id in study.runs]


def replay_numbered(caller: Caller, number: int) -> Replay:
    return _replay(_numbered(caller, ReplayRequested, number), _taken())


def what_ifs(caller: Caller) -> list[WhatIf]:
    """The newest first."""
    found = _studies(caller, WhatIfRequested)
    taken = _taken()
    return [_what_if(study, taken) for study in reversed(found.values())]


def what_if_numbered(caller: Caller, number: int) -> WhatIf:
    return _what_if(_numbered(caller, WhatIfRequested, number), _taken())


def comparison_of(caller: Caller, number: int, auction_id: str) -> Comparison:
    answer = _numbered(caller, WhatIfRequested, number).answers.get(auction_id)
    if not (answer and isinstance(answer.event, WhatIfFinished) and answer.event.comparison_blob):
        raise NotFound("no_comparison", f"Study {number} has no comparison for auction {auction_id[:80]}.")
    return msgspec.json.decode(read_blob(answer.event.comparison_blob), type=Comparison)


def _studies(caller: Caller, kind: type) -> dict[int, Study]:
    caller.require(*STAFF, Role.SYSTEM)
    return {number: study for number, study in store.all_studies().items() if isinstance(study.request.event, kind)}


def _numbered(caller: Caller, kind: type, number: int) -> Study:
    if (study := _studies(caller, kind).get(number)) is None:
        raise NotFound("unknown_study", f"There is no {'replay' if kind is ReplayRequested else 'what-if'} {number}.")
    return study


def _taken() -> set[str]:
    return set(Lease.objects.filter(name__startswith="study:").values_list("name", flat=True))


def _unanswered(study: Study, auction_id: str, taken: set[str]) -> Status:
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


def _what_if(study: Study, taken: set[str]) -> WhatIf:
    request = study.request
    assert isinstance(request.event, WhatIfRequested)
    return WhatIf(
        number=request.number,
        scenario=request.event.scenario,
        description=describe(request.event.scenario),
        requested_by=request.envelope.actor,
        requested_at=request.at,
        days=[_day(study, auction_id, taken) for auction_id in study.runs],
    )


def _day(study: Study, auction_id: str, taken: set[str]) -> Day:
    if (answer := study.answers.get(auction_id)) and isinstance(event := answer.event, WhatIfFinished):
        status: Status = "failed" if event.failure else "finished"
        return Day(auction=auction_id, status=status, worker=event.worker, failure=event.failure, summary=event.summary)
    return Day(auction=auction_id, status=_unanswered(study, auction_id, taken))
