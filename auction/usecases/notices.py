"""Tell the parties that the result will be late."""

from datetime import datetime

from auction.domain.accounts.callers import Caller, Role
from auction.domain.errors import Conflict
from auction.domain.fallbacks.events import DelayAnnounced
from auction.domain.gate import calendar
from auction.domain.log.records import Record
from auction.domain.state import ENDED, AuctionState
from auction.projections.setups import setup_of
from auction.usecases.writing import given_reason, use_case, writing


@use_case(Role.OPERATOR)
def announce_delay(caller: Caller, auction_id: str, message: str) -> Record:
    with writing(caller) as log:
        state = log.state(auction_id)
        if state.stage in ENDED:
            raise Conflict("wrong_stage", f"Auction {state.id} is {state.stage}, so nothing is delayed.")
        return log.emit(DelayAnnounced(message=given_reason(message, "message")), state)


@use_case(Role.SYSTEM)
def announce_overdue(caller: Caller, auction_id: str) -> Record:
    with writing(caller) as log:
        state = log.state(auction_id)
        if not is_overdue_in_silence(state, log.now):
            raise Conflict("overtaken", f"Auction {auction_id} has no delay to announce.")
        return log.emit(DelayAnnounced(message="The result was due, and is not ready."), state)


def is_overdue_in_silence(state: AuctionState, now: datetime) -> bool:
    """The result is late, and the parties have not been told since the gate closed."""
    if state.stage in ENDED or state.publication or state.closed_at is None:
        return False
    if state.delay_announced_at and state.delay_announced_at >= state.closed_at:
        return False
    return now >= calendar.results_due_at(setup_of(state), state.day, state.gate_closes_at)
