"""A second operator approves or declines an override."""

from auction.domain.accounts.callers import Caller, Role
from auction.domain.errors import Conflict, NotFound
from auction.domain.fallbacks.events import OverrideApproved, OverrideDeclined
from auction.domain.fallbacks.overrides import (
    AcceptMissingInputs,
    CancelAuction,
    CancelResult,
    ChangeSetup,
    Decouple,
    Override,
    RemoveOrders,
    Reopen,
)
from auction.domain.log.records import Record
from auction.domain.state import AuctionState
from auction.models import Account
from auction.projections.setups import setup_in
from auction.usecases.fallbacks import decoupling
from auction.usecases.gate import closure, sealing
from auction.usecases.market import setups
from auction.usecases.results import publication
from auction.usecases.writing import given_reason, use_case, writing


@use_case(Role.OPERATOR)
def approve_override(caller: Caller, auction_id: str, number: int) -> Record:
    """It takes effect at once. If it no longer can, the approval is refused too."""
    with writing(caller) as log:
        state = log.state(auction_id)
        override = _proposed(state, number)
        if override.proposed_by == caller.name:
            raise Conflict("own_override", f"Override {number} is your own. Another operator must approve it.")
        if Account.objects.filter(username=override.proposed_by, is_active=False).exists():
            raise Conflict("override_outdated", f"The account that proposed override {number} is disabled. Decline it.")
        record = log.emit(OverrideApproved(override=number), state)
        _carry_out(override, state)
        return record


@use_case(Role.OPERATOR)
def decline_override(caller: Caller, auction_id: str, number: int, reason: str) -> Record:
    """The proposer takes it back in the same way."""
    with writing(caller) as log:
        state = log.state(auction_id)
        _proposed(state, number)
        return log.emit(OverrideDeclined(override=number, reason=given_reason(reason)), state)


def _proposed(state: AuctionState, number: int) -> Override:
    if not 1 <= number <= len(state.overrides):
        raise NotFound("unknown_override", f"Auction {state.id} has no override {number}.")
    if (override := state.overrides[number - 1]).status != "proposed":
        raise Conflict("override_decided", f"Override {number} of auction {state.id} is {override.status}.")
    return override


def _carry_out(override: Override, state: AuctionState) -> None:
    proposer = Caller(override.proposed_by, Role.OPERATOR, approved=override.action)
    reason = override.reason
    match override.action:
        case Reopen() as action:
            closure.reopen_gate(proposer, state.id, action.gate_closes_at, reason, action.parties)
        case Decouple() as action:
            times = action.reopen_until, action.local_gate_closes_at
            decoupling.decouple(proposer, state.id, action.decoupling, reason, *times)
        case RemoveOrders() as action:
            decoupling.remove_orders(proposer, state.id, action.party, action.ids, reason)
        case AcceptMissingInputs():
            sealing.accept_missing_inputs(proposer, state.id, reason)
        case CancelResult() as action:
            publication.reject_result(proposer, state.id, action.publication, reason)
        case ChangeSetup(setup_blob=str(blob)) as action:
            setups.configure_market(proposer, setup_in(blob), action.valid_from, reason, action.carry_forward)
        case ChangeSetup() as action:
            setups.withdraw_setup(proposer, action.valid_from, reason, action.carry_forward)
        case CancelAuction():
            closure.cancel_auction(proposer, state.id, reason)
