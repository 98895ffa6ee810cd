"""Standing orders are placed in each auction as it opens. One that cannot be placed leaves a notice instead."""

import dataclasses
from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from typing import Any

from auction.domain.accounts.callers import BIDDERS, SYSTEM, Caller, Role
from auction.domain.documents import Draft, read_document
from auction.domain.errors import Conflict, Forbidden, NotFound
from auction.domain.log.blobs import Blob
from auction.domain.log.records import Record
from auction.domain.market.setup import Setup
from auction.domain.members import events
from auction.domain.members.member import Member
from auction.domain.members.other_days import ordinary_day, period_map
from auction.domain.members.standing import MAX_STANDING_ORDERS, StandingOrder
from auction.domain.orders.books import Index
from auction.domain.state import AuctionState
from auction.domain.wording import listed
from auction.eventlog.reading import read_blob
from auction.formats.days import Day
from auction.order_types.batch import orders_without, read_batch
from auction.projections import auctions, books, cash, members, setups, standing
from auction.projections.standing import Due
from auction.runtime import clock
from auction.usecases.intake import member_batches, member_orders
from auction.usecases.intake.member_batches import Submission
from auction.usecases.members.curves import of_curves
from auction.usecases.writing import Writer, use_case, writing
from solver import InputError

SHOWN_FAULTS = 3


@use_case(*BIDDERS)
def start_standing_order(
    caller: Caller, document: bytes | Mapping[str, Any] | StandingOrder, party: str | None = None
) -> Record:
    """It is placed at once in the auctions that are open."""
    member = members.member_for(caller, party)
    order = read_document(document, StandingOrder, "standing order")
    setup = _checked(member, order)
    blob = Blob.of_json(order)
    with writing(caller) as log:
        member_batches.require_active(members.known_member(member.party))
        names = [started.standing_order for _, started in standing.live(member.party)]
        if order.id in names:
            raise Conflict(
                "standing_order_exists", f"{member.id} already has a standing order {order.id}. End it first."
            )
        if len(names) >= MAX_STANDING_ORDERS:
            raise Conflict("too_many_standing_orders", f"A member may have {MAX_STANDING_ORDERS} standing orders.")
        started = events.StandingOrderStarted(
            party=member.party,
            standing_order=order.id,
            order_blob=blob.hash,
            period_minutes=setup.period_minutes,
            first_day=order.first_day,
            last_day=order.last_day,
            weekdays=order.weekdays,
        )
        record = log.emit(started, blobs=[blob])
    place_all_due(member.party)
    return record


def _checked(member: Member, order: StandingOrder) -> Setup:
    """Against the set-up of its first day, which it returns. Each day checks it again."""
    if (order.batch is None) == (order.curves is None):
        raise InputError.at("standing order", "needs either a `batch` or `curves`")
    if order.batch and order.batch.withdraw:
        raise InputError.at("withdraw", "a standing order withdraws nothing")
    first_day = max(order.first_day or date.min, clock.now().date())
    if order.last_day and order.last_day < first_day:
        raise InputError.at("last_day", f"must not lie before {first_day}")
    known = setups.configurations()
    setup = setups.setup_in((setups.in_force(known, first_day) or known[0]).setup_blob)
    day = ordinary_day(setup.period_minutes)
    per_eur = members.latest_rate(member.exchange, member.currency)
    if per_eur is None:
        raise Conflict("no_rate", f"{member.exchange} has never fixed a rate of {member.currency}.")
    check, _ = member_batches.check_alone(
        setup, day.periods, member, per_eur, _submission(member, order, setup, day), {}
    )
    check.against(Index(), ())
    return setup


def _submission(member: Member, order: StandingOrder, setup: Setup, day: Day) -> Submission:
    """It only adds, so that it never overwrites what a trader has entered."""
    if order.curves:
        return dataclasses.replace(of_curves(member, order.curves, setup, day.periods), mode="add", sweeps=None)
    assert order.batch
    return Submission(member.party, Draft(order.batch, [], {}), "add")


@use_case(*BIDDERS)
def end_standing_order(caller: Caller, name: str, party: str | None = None) -> Record:
    """What it placed is withdrawn where the gate is open, but for the orders that a trader has changed since."""
    with writing(caller) as log:
        member = members.member_for(caller, party)
        started = {event.standing_order: number for number, event in standing.live(member.party)}
        if name not in started:
            raise NotFound("unknown_standing_order", f"{member.id} has no standing order {name[:80]!r}.")
        record = log.emit(events.StandingOrderEnded(party=member.party, standing_order=name))
        for state in member_orders.open_to(member, log.now):
            placed = standing.outcomes(_origin_of(state).id, member.party).get(started[name])
            if isinstance(placed, events.StandingOrderPlaced):
                _take_back(log, state, placed)
        return record


def _origin_of(state: AuctionState) -> AuctionState:
    """Where its standing orders were placed. A local auction has taken them over."""
    parent = state.fallback.parent if state.fallback else None
    return _origin_of(auctions.load(parent)) if parent else state


def _take_back(log: Writer, state: AuctionState, placed: events.StandingOrderPlaced) -> None:
    by_id = books.book_of(state, placed.party).by_id
    unchanged = {one.id for one in read_batch(read_blob(placed.batch_blob)).all_orders() if by_id.get(one.id) == one}
    staying = {order.id for order in orders_without(by_id.values(), unchanged)}
    if unchanged:
        member_orders.withdraw(log, state, placed.party, [name for name in by_id if name not in staying])


def place_all_due(party: str | None = None) -> None:
    for due in standing.due(party):
        with suppress(Conflict):  # another process was quicker
            place_standing_order(SYSTEM, due)


@use_case(Role.SYSTEM)
def place_standing_order(caller: Caller, due: Due) -> Record:
    party = due.event.party
    which: dict[str, Any] = {"party": party, "standing_order": due.event.standing_order, "started": due.started}
    cash.read_statements(party)
    with writing(caller) as log:
        state = log.state(due.auction)
        if due.started in standing.outcomes(state.id, party) or due.started not in dict(standing.live(party)):
            raise Conflict("overtaken", f"The standing order is no longer due in auction {state.id}.")
        try:
            state.require_open(party, log.now)
            prepared = member_batches.prepare(state, _on_day(state, due.event))
            member_orders.require_cover(state, prepared)
        except (InputError, Conflict, Forbidden) as error:
            return log.emit(events.StandingOrderFailed(**which, cause=_cause(error)), state)
        record = member_orders.append(log, state, prepared)
        blob = prepared.event.batch_blob
        log.emit(events.StandingOrderPlaced(**which, batch_blob=blob), state, [blob])
        return record


def _on_day(state: AuctionState, started: events.StandingOrderStarted) -> Submission:
    member = members.known_member(started.party)
    day = setups.day_of(state)
    order = standing.order_of(started).moved(period_map(ordinary_day(started.period_minutes), day))
    return dataclasses.replace(_submission(member, order, setups.setup_of(state), day), standing_order=order.id)


def _cause(error: InputError | Conflict | Forbidden) -> str:
    """It goes into the auction's bundle, so it names no amount that other days are a part of."""
    if isinstance(error, InputError):
        return listed([str(problem) for problem in error.problems], "; ", SHOWN_FAULTS) + "."
    return "It would pass the cash limit." if error.code == "cash_limit" else str(error)
