"""Auctions, their runs and the market's set-up, as each role may see them."""

from datetime import date, datetime

from msgspec import Struct
from msgspec.structs import asdict, replace

from auction.domain.accounts.callers import ACCOUNT_ROLES, PARTICIPANTS, STAFF, Caller, Role
from auction.domain.errors import NotFound
from auction.domain.fallbacks.decoupling import LOCAL
from auction.domain.fallbacks.kinds import Fallback
from auction.domain.gate import calendar
from auction.domain.log.heads import Head
from auction.domain.market.confidential import setup_for
from auction.domain.market.setup import Setup
from auction.domain.results.events import ResultFinalised, ResultPublished
from auction.domain.sealing.missing_inputs import MissingInput, expected_from, missing_inputs
from auction.domain.state import ENDED, AuctionState, BookState, NetworkState, Publication, Run, Stage
from auction.eventlog.reading import read_blob, records
from auction.formats.days import Day
from auction.models import AuctionRow, RunProgress
from auction.projections import auctions, books, setups
from auction.runtime import clock
from solver import Progress


class AuctionSummary(Struct, kw_only=True):
    """What anyone may know."""

    id: str
    day: date
    market: str
    made_up: bool
    stage: Stage
    timezone: str
    periods: int
    period_minutes: int
    capacities_due_at: datetime
    gate_closes_at: datetime
    results_due_at: datetime
    publication: int | None  # the number of the one that stands
    fallback: Fallback | None = None


class Missing(Struct):
    kind: str
    id: str
    periods: list[int]
    message: str


class AuctionDetail(AuctionSummary, kw_only=True):
    """A party finds only its own book, network data and missing inputs here, and the public none."""

    books: dict[str, BookState] = {}
    networks: dict[str, NetworkState] = {}
    missing: list[Missing] = []
    seal_problems: list[str] = []
    case_hash: str | None = None


class SignedPublication(Publication, kw_only=True):
    log_head: Head | None  # keep it: a log that lacks this event has been cut back


class SetupVersion(Struct):
    valid_from: date
    reason: str
    hash: str


def day_of(state: AuctionState) -> Day:
    return setups.day_of(state)


def summary_of(state: AuctionState) -> AuctionSummary:
    setup = setups.setup_of(state)
    is_overdue = state.stage == Stage.OPEN and clock.now() >= state.gate_closes_at
    return AuctionSummary(
        id=state.id,
        day=state.day,
        market=setup.name,
        made_up=setup.made_up,
        stage=Stage.CLOSED if is_overdue else state.stage,
        timezone=setup.timezone,
        periods=state.periods,
        period_minutes=state.period_minutes,
        capacities_due_at=calendar.instant(setup, state.day, setup.timetable.capacities_due),
        gate_closes_at=state.gate_closes_at,
        results_due_at=calendar.results_due_at(setup, state.day, state.gate_closes_at),
        publication=state.publication.number if state.publication else None,
        fallback=state.fallback,
    )


def list_auctions(
    offset: int = 0, limit: int = 100, *, day: date | None = None, stage: Stage | None = None
) -> tuple[int, list[AuctionSummary]]:
    """How many there are, and a page of them, the latest day first."""
    filters = {name: value for name, value in (("day", day), ("stage", stage)) if value}
    rows = AuctionRow.objects.filter(**filters).order_by("-day", "-id")
    return rows.count(), [summary_of(state) for state in auctions.states(rows[offset : offset + limit])]


def local_auction_of(caller: Caller, day: date) -> str | None:
    """The one under way for that day in which the caller's party takes part."""
    rows = AuctionRow.objects.filter(day=day, id__contains=LOCAL).exclude(stage__in=ENDED).order_by("id")
    return next(
        (state.id for state in auctions.states(rows) if setups.setup_of(state).party(caller.market_party)), None
    )


def auction_detail(caller: Caller, auction_id: str) -> AuctionDetail:
    state = auctions.load(auction_id)
    summary = summary_of(state)
    detail = AuctionDetail(**{name: getattr(summary, name) for name in summary.__struct_fields__})
    if caller.role != Role.PUBLIC:
        detail.books = {party: book for party, book in state.books.items() if caller.may_see(party)}
        if caller.role == Role.TRADER and (own := books.state_of(state, caller.own_party())).version:
            detail.books = {caller.own_party(): own}
        detail.networks = {
            party: replace(network, flags=setups.flags_of(state, party))
            for party, network in state.networks.items()
            if caller.may_see(party)
        }
        detail.missing = [Missing(*one, str(one)) for one in missing_for(caller, state)]
        detail.seal_problems = state.seal_problems if caller.is_staff else []
        detail.case_hash = state.seal.case_blob if state.seal else None
    return detail


def missing_for(caller: Caller, state: AuctionState) -> list[MissingInput]:
    setup = setups.setup_of(state)
    missing = missing_inputs(state, setup, setups.networks_of(state))
    if caller.is_staff:
        return missing
    if (party := setup.party(caller.party)) is None:
        return []
    own = expected_from(party, setup)
    return [one for one in missing if one.id in own.get(one.kind, ())]


def whole_state(caller: Caller, auction_id: str) -> AuctionState:
    caller.require(*STAFF, Role.SYSTEM)
    return auctions.load(auction_id)


def sealed_case(caller: Caller, auction_id: str) -> bytes:
    state = whole_state(caller, auction_id)
    if state.seal is None:
        raise NotFound("not_sealed", f"Auction {auction_id} is {state.stage}, and has no sealed case.")
    return read_blob(state.seal.case_blob)


def run_of(caller: Caller, auction_id: str, number: int) -> Run:
    return whole_state(caller, auction_id).run(number)


def progress_of(caller: Caller, auction_id: str, number: int) -> list[Progress]:
    """The welfare and the bound about once a second, in the run's latest search."""
    run = run_of(caller, auction_id, number)
    rows = list(RunProgress.objects.filter(auction=auction_id, run=run.number).order_by("id"))
    return [
        Progress(seconds=row.seconds, nodes=row.nodes, welfare_eur=row.welfare_eur, bound_eur=row.bound_eur)
        for row in rows
        if row.attempt == rows[-1].attempt
    ]


def publications_of(caller: Caller, auction_id: str) -> list[SignedPublication]:
    """A party learns nothing of how the others answered."""
    caller.require(*PARTICIPANTS, Role.SYSTEM)
    publications = auctions.load(auction_id).publications
    for one in publications if not caller.is_staff else ():
        one.confirmed = [party for party in one.confirmed if party == caller.party]
        one.disputes = {party: reason for party, reason in one.disputes.items() if party == caller.party}
        if one.rejected_by != caller.party:
            one.rejected_by = None
            one.reason = None
    return [SignedPublication(**asdict(one), log_head=head_of(auction_id, one)) for one in publications]


def head_of(auction_id: str, publication: Publication) -> Head | None:
    """The event that made it final, or else the one that published it."""
    kind = ResultFinalised.KIND if publication.status == "final" else ResultPublished.KIND
    found = records(auction=auction_id, kind=kind)
    return next((one.head for one in found if one.envelope.body["publication"] == publication.number), None)


def setup_versions(caller: Caller) -> list[SetupVersion]:
    caller.require(*PARTICIPANTS, Role.SYSTEM)
    return [SetupVersion(entry.valid_from, entry.reason, entry.setup_blob) for entry in setups.configurations()]


def setup_on(caller: Caller, day: date | None = None) -> Setup:
    """The one that holds on this delivery day, or else the one that begins last."""
    caller.require(*PARTICIPANTS, Role.SYSTEM)
    found = setups.in_force(setups.configurations(), day or date.max)
    if found is None:
        raise NotFound("no_setup", f"The market has no set-up{f' that holds on {day}' if day else ' yet'}.")
    return setup_for(caller, setups.setup_in(found.setup_blob))


def setup_of_auction(caller: Caller, auction_id: str) -> Setup:
    caller.require(*ACCOUNT_ROLES, Role.SYSTEM)
    return setup_for(caller, setups.setup_of(auctions.load(auction_id)))
