"""The overrides that were proposed for an auction."""

from datetime import datetime

from msgspec.structs import replace

from auction.domain.accounts.callers import Caller
from auction.domain.fallbacks.overrides import AcceptMissingInputs, Action, CancelResult, Decouple, Override, Reopen
from auction.domain.state import AuctionState, Stage
from auction.queries.market.auctions import whole_state
from auction.runtime import clock


def overrides_of(caller: Caller, auction_id: str) -> list[Override]:
    """A proposal that can no longer be carried out counts as lapsed."""
    state = whole_state(caller, auction_id)
    now = clock.now()
    return [
        replace(one, status="lapsed") if one.status == "proposed" and _has_expired(one.action, state, now) else one
        for one in state.overrides
    ]


def _has_expired(action: Action, state: AuctionState, now: datetime) -> bool:
    match action:
        case Reopen():
            return action.gate_closes_at <= now
        case Decouple():
            return any(at <= now for at in (action.reopen_until, action.local_gate_closes_at) if at)
        case AcceptMissingInputs():
            return state.stage not in (Stage.OPEN, Stage.CLOSED)
        case CancelResult():
            return not state.publication or state.publication.number != action.publication
    return False
