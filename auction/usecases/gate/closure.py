"""The gate: it closes at its deadline, or an operator moves it, always with a reason."""

from collections.abc import Sequence
from datetime import datetime

from auction.domain.accounts.callers import Caller, Role
from auction.domain.errors import Conflict
from auction.domain.fallbacks.overrides import CancelAuction, Reopen
from auction.domain.gate.events import AuctionCancelled, GateClosed, GatePostponed, GateReopened
from auction.domain.log.records import Record
from auction.domain.state import ENDED, Stage
from auction.projections.setups import setup_of
from auction.usecases.market.reconfiguring import catch_up
from auction.usecases.overriding import proposal
from auction.usecases.writing import future_deadline, given_reason, use_case, writing
from solver import InputError


@use_case(Role.OPERATOR)
def postpone_gate(caller: Caller, auction_id: str, gate_closes_at: datetime, reason: str) -> Record:
    with writing(caller) as log:
        state = log.state(auction_id)
        state.require_stage("postpone its gate", Stage.OPEN)
        if log.now >= state.gate_closes_at:
            raise Conflict("gate_closed", f"The gate of auction {state.id} has closed. Reopen it instead.")
        deadline = future_deadline(gate_closes_at, log.now)
        if deadline <= state.gate_closes_at:
            raise InputError.at("gate_closes_at", f"must be later than {state.gate_closes_at.isoformat()}")
        return log.emit(GatePostponed(gate_closes_at=deadline, reason=given_reason(reason)), state)


@use_case(Role.OPERATOR)
def close_gate(caller: Caller, auction_id: str, reason: str) -> Record:
    with writing(caller) as log:
        state = log.state(auction_id)
        state.require_stage("close its gate", Stage.OPEN)
        return log.emit(GateClosed(reason=given_reason(reason)), state)


@use_case(Role.SYSTEM)
def close_gate_at_deadline(caller: Caller, auction_id: str) -> Record:
    with writing(caller) as log:
        state = log.state(auction_id)
        state.require_stage("close its gate", Stage.OPEN)
        if log.now < state.gate_closes_at:
            raise Conflict("too_early", f"The gate of auction {state.id} is not due to close.")
        return log.emit(GateClosed(), state)


@use_case(Role.OPERATOR)
def reopen_gate(
    caller: Caller, auction_id: str, gate_closes_at: datetime, reason: str, parties: Sequence[str] | None = None
) -> Record:
    """For all parties, or those named. A run under way is given up, and a preliminary result is withdrawn."""
    with writing(caller) as log:
        state = log.state(auction_id)
        if state.stage in ENDED or (state.stage == Stage.OPEN and log.now < state.gate_closes_at):
            raise Conflict("wrong_stage", f"Auction {state.id} is {state.stage}, so its gate cannot be reopened.")
        if parties is not None and not parties:
            raise InputError.at("parties", "is empty; leave it out to reopen for all")
        if unknown := [party for party in parties or () if setup_of(state).party(party) is None]:
            raise InputError.at("parties", f"the market has no party {unknown[0][:80]!r}")
        reopened = GateReopened(
            gate_closes_at=future_deadline(gate_closes_at, log.now),
            reason=given_reason(reason),
            parties=None if parties is None else sorted(set(parties)),
        )
        action = Reopen(gate_closes_at=reopened.gate_closes_at, parties=reopened.parties)
        if proposed := proposal(log, state, action, reason):
            return proposed
        record = log.emit(reopened, state)
        catch_up(log, state)
        return record


@use_case(Role.OPERATOR)
def cancel_auction(caller: Caller, auction_id: str, reason: str) -> Record:
    with writing(caller) as log:
        state = log.state(auction_id)
        if state.stage in ENDED:
            raise Conflict("wrong_stage", f"Auction {state.id} is {state.stage}, and cannot be cancelled.")
        cancelled = AuctionCancelled(reason=given_reason(reason))
        return proposal(log, state, CancelAuction(), reason) or log.emit(cancelled, state)
