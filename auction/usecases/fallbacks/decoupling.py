"""Go on without an order, an exchange, a zone or a border. Both are overrides."""

from collections.abc import Sequence
from datetime import datetime, timedelta

import msgspec

from auction.domain.accounts.callers import Caller, Role
from auction.domain.documents import read_draft
from auction.domain.errors import Conflict
from auction.domain.fallbacks.decoupling import LOCAL, check_decoupling, local_setup, remaining_setup
from auction.domain.fallbacks.events import CaseUnsealed, LocalAuctionOpened, MarketDecoupled, OrdersRemoved
from auction.domain.fallbacks.kinds import Decoupling
from auction.domain.fallbacks.overrides import MAX_REMOVED, Decouple, RemoveOrders
from auction.domain.gate.events import GateReopened
from auction.domain.log.blobs import Blob, digest
from auction.domain.log.records import Record
from auction.domain.market.setup import Party, Setup
from auction.domain.members.names import exchange_of, is_member
from auction.domain.orders.book_checks import BatchCheck, Change
from auction.domain.orders.events import BookDeclared, OrdersChanged
from auction.domain.plausibility.profiles import book_profile
from auction.domain.plausibility.warnings import Warnings
from auction.domain.sealing.missing_inputs import has_delivered
from auction.domain.state import ENDED, AuctionState, Stage
from auction.models import AuctionRow
from auction.order_types.batch import Batch, orders_within
from auction.projections import books
from auction.projections.setups import setup_of
from auction.usecases.intake import member_orders
from auction.usecases.intake.plausibility import findings_for, note_findings
from auction.usecases.overriding import proposal
from auction.usecases.writing import Writer, future_deadline, given_reason, use_case, writing
from solver import InputError

LOCAL_GATE = timedelta(minutes=30)


@use_case(Role.OPERATOR)
def decouple(
    caller: Caller,
    auction_id: str,
    decoupling: Decoupling,
    reason: str,
    reopen_until: datetime | None = None,
    local_gate_closes_at: datetime | None = None,
) -> Record:
    """Before the gate or after it. Decoupled zones take their orders to an auction of their own."""
    with writing(caller) as log:
        state = log.state(auction_id)
        setup = changeable_setup(state)
        check_decoupling(decoupling, setup)
        if reopen_until and state.stage == Stage.OPEN and log.now < state.gate_closes_at:
            raise InputError.at("reopen_until", "the gate is still open; postpone it instead")
        if local_gate_closes_at and not decoupling.zones:
            raise InputError.at("local_gate_closes_at", "no zone is decoupled, so there is no local auction")
        action = Decouple(
            decoupling=decoupling,
            reopen_until=reopen_until and future_deadline(reopen_until, log.now, "reopen_until"),
            local_gate_closes_at=local_gate_closes_at
            and future_deadline(local_gate_closes_at, log.now, "local_gate_closes_at"),
        )
        return proposal(log, state, action, reason) or _decouple(log, state, action, given_reason(reason))


def _decouple(log: Writer, state: AuctionState, action: Decouple, reason: str) -> Record:
    setup = setup_of(state)
    decoupling = action.decoupling
    was_sealed = state.seal is not None
    rest = Blob.of_json(remaining_setup(setup, decoupling))
    local = local_setup(setup, decoupling.zones)
    earlier = AuctionRow.objects.filter(day=state.day, id__contains=LOCAL).count()
    local_id = f"{state.day}{LOCAL}{earlier + 1}" if local.exchanges else None
    decoupled = MarketDecoupled(decoupling=decoupling, setup_blob=rest.hash, local_auction=local_id, reason=reason)
    record = log.emit(decoupled, state, [rest])
    if was_sealed:
        log.emit(CaseUnsealed(), state)
    if local_id:
        is_open = state.stage == Stage.OPEN
        deadline = (
            action.local_gate_closes_at or max(log.now, state.gate_closes_at if is_open else log.now) + LOCAL_GATE
        )
        _open_local(log, state, AuctionState(id=local_id), local, deadline)
    for party in books.all_states(state) if decoupling.zones else ():
        # They must leave this book, or its owner could withdraw here what still stands in the local auction.
        exchange = setup_of(state).party(exchange_of(party))
        orders = books.orders_of(state, party)
        staying = {order.id for order in orders_within(orders, set(exchange.zones if exchange else ()))}
        leaving = [order.id for order in orders if order.id not in staying]
        if leaving and is_member(party):  # even where its exchange has gone, or they would tie up its cash twice
            member_orders.withdraw(log, state, party, leaving)
        elif leaving and exchange:
            _withdraw(log, state, exchange, Batch(withdraw=leaving), record)
    if action.reopen_until:
        log.emit(GateReopened(gate_closes_at=action.reopen_until, reason=reason), state)
    return record


def _open_local(log: Writer, parent: AuctionState, state: AuctionState, setup: Setup, deadline: datetime) -> None:
    blob = Blob.of_json(setup)
    opened = LocalAuctionOpened(
        day=parent.day,
        periods=parent.periods,
        period_minutes=parent.period_minutes,
        gate_closes_at=deadline,
        setup_blob=blob.hash,
        parent=parent.id,
        zones=[zone.id for zone in setup.zones],
    )
    log.emit(opened, state, [blob])
    for exchange in setup.exchanges:
        if orders := orders_within(books.orders_of(parent, exchange.id), set(exchange.zones)):
            batch = Blob.of_json(Batch.of(orders))
            change = Change(len(orders), 0, 0, len(orders))
            moved = OrdersChanged(
                party=exchange.id, mode="replace", batch_blob=batch.hash, version=1, **change._asdict()
            )
            record = log.emit(moved, state, [batch])
            doubted = parent.warnings.get(exchange.id, Warnings()).findings
            note_findings(log, state, exchange.id, [one for one in doubted if one.place in exchange.zones], record)
        elif has_delivered(parent, exchange.id):
            log.emit(BookDeclared(party=exchange.id, declared="empty"), state)
    for party in filter(is_member, books.all_states(parent)):
        own = setup.party(exchange_of(party))
        if own and (orders := orders_within(books.orders_of(parent, party), set(own.zones))):
            member_orders.carry_over(log, parent, state, party, [order.id for order in orders])


@use_case(Role.OPERATOR)
def remove_orders(caller: Caller, auction_id: str, party: str, ids: Sequence[str], reason: str) -> Record:
    """From an exchange's or a member's book, under its own ids. After the gate, the case is sealed and solved again."""
    if not 1 <= len(ids) <= MAX_REMOVED:
        raise InputError.at("ids", f"must name from 1 to {MAX_REMOVED:,} orders")
    draft = read_draft({"withdraw": list(ids)}, Batch, "ids")
    with writing(caller) as log:
        state = log.state(auction_id)
        setup = changeable_setup(state)
        if (exchange := setup.party(exchange_of(party))) is None or exchange.role != "exchange":
            raise InputError.at("party", f"the auction has no exchange {party[:80]!r}")
        book = books.book_of(state, party)
        BatchCheck(draft, "amend", exchange, setup, state.periods).against(book.indexed(), ())
        seen = digest(msgspec.json.encode([book.by_id[name] for name in ids]))
        if proposed := proposal(log, state, RemoveOrders(party=party, ids=list(ids), digest=seen), reason):
            return proposed
        record = log.emit(OrdersRemoved(party=party, ids=list(ids), reason=given_reason(reason)), state)
        if state.seal:
            log.emit(CaseUnsealed(), state)
        if is_member(party):
            member_orders.withdraw(log, state, party, ids)
        else:
            _withdraw(log, state, exchange, draft.value, record)
        return record


def _withdraw(log: Writer, state: AuctionState, exchange: Party, batch: Batch, cause: Record) -> None:
    """On the exchange's behalf. Its book still counts as delivered, and it may lose a warning but gets no new one."""
    party = exchange.id
    blob = Blob.of_json(batch)
    book = books.book_of(state, exchange.id)
    findings = findings_for(
        state, exchange, lambda: book_profile(book.tally_after(batch, "amend"), state.periods), whole=False
    )
    before = state.books[party]
    gone = len(batch.withdraw)
    declared = before.declared
    size = before.size - gone
    changed = OrdersChanged(
        party=party,
        mode="amend",
        batch_blob=blob.hash,
        version=before.version + 1,
        **Change(added=0, amended=0, withdrawn=gone, size=size)._asdict(),
    )
    log.emit(changed, state, [blob])
    if declared or not size:
        log.emit(BookDeclared(party=party, declared="complete" if size else "empty"), state)
    doubted = state.warnings.get(party, Warnings()).findings
    note_findings(log, state, party, [one for one in findings if one.is_covered_by(doubted)], cause)


def changeable_setup(state: AuctionState) -> Setup:
    if state.stage in ENDED:
        raise Conflict("wrong_stage", f"Auction {state.id} is {state.stage}, and can no longer be changed.")
    return setup_of(state)
