"""Set the market up, and open its auctions."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime
from typing import Any

from auction.domain import calendar
from auction.domain.blobs import Blob
from auction.domain.book_checks import BatchCheck
from auction.domain.books import Batch, Index
from auction.domain.callers import Caller, Role
from auction.domain.decoupling import LOCAL
from auction.domain.documents import Draft
from auction.domain.errors import Conflict
from auction.domain.events.gate import AuctionOpened, AuctionReconfigured
from auction.domain.events.installation import MarketConfigured
from auction.domain.network_checks import upload_problems
from auction.domain.records import Record
from auction.domain.setup import Setup
from auction.domain.setup_checks import read_setup
from auction.domain.state import AuctionState, Stage
from auction.formats.days import YEARS
from auction.models import AuctionRow
from auction.projections import auctions, books, setups
from auction.usecases.gate import future_deadline
from auction.usecases.writing import Writer, given_reason, use_case, writing
from solver import InputError, Problem


@use_case(Role.OPERATOR, Role.SYSTEM)
def configure_market(
    caller: Caller, document: bytes | Mapping[str, Any] | Setup, valid_from: date, reason: str = ""
) -> Record:
    """It holds for delivery days from `valid_from`, and reaches the auctions whose gate is still open."""
    setup = read_setup(document)
    _check_day(valid_from, "valid_from")
    blob = Blob.of_json(setup)
    event = MarketConfigured(valid_from=valid_from, setup_blob=blob.hash, reason=reason and given_reason(reason))
    with writing(caller) as log:
        record = log.emit(event, blobs=[blob])
        known = setups.configurations()
        for state in auctions.under_way():
            is_open = state.stage == Stage.OPEN and log.now < state.gate_closes_at and not state.fallback
            if is_open and setups.in_force(known, state.day) == event and state.setup_blob != blob.hash:
                _reconfigure(log, state, setup, blob.hash)
        return record


@use_case(Role.OPERATOR, Role.SYSTEM)
def open_auction(caller: Caller, day: date, gate_closes_at: datetime | None = None) -> Record:
    """Its id is the delivery day. An operator may follow a cancelled auction with `DAY-2`, and so on."""
    _check_day(day, "day")
    with writing(caller) as log:
        setup_blob = setups.configuration_on(day).setup_blob
        setup = setups.setup_in(setup_blob)
        rows = AuctionRow.objects.filter(day=day)
        earlier = list(rows.exclude(id__contains=LOCAL).values_list("stage", flat=True))
        if earlier and (caller.role == Role.SYSTEM or set(earlier) != {Stage.CANCELLED}):
            raise Conflict("auction_exists", f"There is already an auction for {day}.")
        if local := rows.exclude(stage=Stage.CANCELLED).values_list("id", flat=True).first():
            raise Conflict("auction_exists", f"Auction {local} still stands for {day}, so its zones would clear twice.")
        opened = AuctionOpened(
            day=day,
            periods=calendar.delivery_day(setup, day).periods,
            period_minutes=setup.period_minutes,
            gate_closes_at=future_deadline(gate_closes_at or calendar.gate_closes_at(setup, day), log.now),
            setup_blob=setup_blob,
        )
        state = AuctionState(id=f"{day}-{len(earlier) + 1}" if earlier else str(day))
        return log.emit(opened, state, [setup_blob])


def _check_day(day: date, place: str) -> None:
    if day.year not in YEARS:
        raise InputError.at(place, f"must lie in the years {YEARS[0]} to {YEARS[-1]}")


def _reconfigure(log: Writer, state: AuctionState, setup: Setup, setup_blob: str) -> None:
    periods = calendar.delivery_day(setup, state.day).periods
    if problems := [Problem(f"auction {state.id}", cause) for cause in _misfits(state, setup, periods)]:
        raise InputError(problems)
    deadline = calendar.gate_closes_at(setup, state.day)
    if deadline == calendar.gate_closes_at(setups.setup_of(state), state.day) or deadline <= log.now:
        deadline = state.gate_closes_at  # which may have been postponed
    changed = AuctionReconfigured(
        day=state.day,
        periods=periods,
        period_minutes=setup.period_minutes,
        gate_closes_at=deadline,
        setup_blob=setup_blob,
    )
    log.emit(changed, state, [setup_blob])


def _misfits(state: AuctionState, setup: Setup, periods: int) -> Iterator[str]:
    """What the auction has acknowledged must stay valid."""
    delivered = {party: "exchange" for party, book in state.books.items() if book.size}
    networks = setups.networks_of(state)
    delivered |= {party: "tso" for party, network in networks.items() if not network.is_empty}
    if delivered and (periods, setup.period_minutes) != (state.periods, state.period_minutes):
        yield "its periods cannot change, because parties have delivered for them"
        return
    for party_id, role in delivered.items():
        party = setup.party(party_id)
        if party is None or party.role != role:
            yield f"{party_id} has delivered as {role}, and must stay one"
        elif role == "tso":
            problems = upload_problems(networks[party_id], party, setup, periods)
            yield from (f"the data of {party_id} would not fit: {problem}" for problem in problems)
        else:
            batch = Batch.of(books.bids_of(state, party_id))
            check = BatchCheck(Draft(batch, [], {}), "replace", party, setup, periods)
            check.alone()
            try:
                check.against(Index(), ())
            except InputError as error:
                yield from (f"the book of {party_id} would not fit: {problem}" for problem in error.problems)
