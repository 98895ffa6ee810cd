"""Ask for a replay or a what-if study, and record what the workers find."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from auction.analysis.studies import store
from auction.analysis.studies.scenarios import describe
from auction.audit.evidence import finished_run
from auction.domain.accounts.callers import STAFF, Caller, Role
from auction.domain.documents import read_document
from auction.domain.errors import Conflict, Throttled
from auction.domain.log.blobs import Blob
from auction.domain.log.records import Record
from auction.domain.state import AuctionState
from auction.domain.studies.events import ReplayFinished, ReplayRequested, WhatIfFinished, WhatIfRequested
from auction.domain.studies.reports import Comparison, ReplayReport, Scenario
from auction.eventlog.appending import locked
from auction.housekeeping import leases
from auction.projections import auctions
from auction.projections.setups import setup_of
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


@use_case(*STAFF, Role.SYSTEM)
def request_what_if(
    caller: Caller, auction_ids: Sequence[str], document: bytes | Mapping[str, Any] | Scenario
) -> Record:
    scenario = read_document(document, Scenario, "scenario")
    if not 1 <= len(auction_ids) <= MAX_DAYS:
        raise InputError.at("auctions", f"must name from 1 to {MAX_DAYS:,} auctions")
    if not describe(scenario):
        raise InputError.at("scenario", "changes nothing")
    runs = {}
    for state in map(auctions.load, dict.fromkeys(auction_ids)):
        runs[state.id] = finished_run(state)[0].number
        if problems := list(_problems(scenario, state)):
            raise InputError(problems)
    with writing(caller) as log:
        _require_room(len(runs))
        return log.emit(WhatIfRequested(runs=runs, scenario=scenario))


def claim(study: int, auction_id: str) -> bool:
    """Take one day of a study. If its worker falls silent, the lease runs out and another takes it."""
    with locked():
        name = store.lease_name(study, auction_id)
        if is_free := (study, auction_id) in store.waiting() and not leases.is_held(name):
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
    if (study, auction_id) not in store.waiting():
        raise Conflict("already_answered", f"Study {study} has its answer for auction {auction_id}.")
    leases.release(store.lease_name(study, auction_id))


def _require_room(days: int) -> None:
    if len(store.waiting()) + days > MAX_WAITING:
        raise Throttled("too_many_studies", f"At most {MAX_WAITING:,} days may wait to be solved again.", 60)


def _problems(scenario: Scenario, state: AuctionState) -> Iterator[Problem]:
    """Single orders and constraints are looked for by the worker, which has the case."""
    setup = setup_of(state)
    lacks = f"auction {state.id} has no"
    for place, kind, names, known in (
        ("without_exchanges", "exchange", scenario.without_exchanges, setup.exchanges),
        ("capacities", "line", [change.line for change in scenario.capacities], setup.lines),
        ("margins", "region", [change.region for change in scenario.margins], setup.flow_based),
    ):
        unknown = set(names).difference(entry.id for entry in known)
        yield from (Problem(place, f"{lacks} {kind} {name!r}") for name in sorted(unknown))
    if scenario.intuitive is not None and not setup.flow_based:
        yield Problem("intuitive", f"{lacks} flow-based region")
    for index, change in enumerate(scenario.capacities):
        if {change.forward_mw, change.backward_mw, change.forward_added_mw, change.backward_added_mw} == {None}:
            yield Problem(f"capacities[{index}]", "needs `forward` or `backward`")
    for place, changes in (("capacities", scenario.capacities), ("margins", scenario.margins)):
        if (last := max((t for one in changes for t in one.periods or ()), default=0)) > state.periods:
            yield Problem(place, f"{lacks} period {last}")
