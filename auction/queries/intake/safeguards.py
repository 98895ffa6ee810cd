"""Warnings that wait for their sender, and overrides."""

from datetime import datetime

from msgspec import Struct
from msgspec.structs import replace

from auction import clock
from auction.domain.accounts.callers import MEMBERS, Caller, Role
from auction.domain.fallbacks.safeguards import AcceptGaps, Action, CancelResult, Decouple, Finding, Override, Reopen
from auction.domain.state import AuctionState, Stage
from auction.projections import auctions
from auction.projections.setups import setup_of
from auction.queries.market.auctions import whole_state


class OpenWarning(Struct):
    party: str
    number: int
    findings: list[Finding]
    raised_at: datetime | None


def warnings_of(caller: Caller, auction_id: str) -> list[OpenWarning]:
    """Those that keep the case from being sealed. A party finds only its own."""
    caller.require(*MEMBERS, Role.SYSTEM)
    state = auctions.load(auction_id)
    return [
        OpenWarning(party, own.number, own.findings, own.raised_at)
        for party, own in sorted(state.warnings.items())
        if state.stage in (Stage.OPEN, Stage.CLOSED) and own.findings
        if caller.may_see(party) and setup_of(state).party(party)
    ]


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
        case AcceptGaps():
            return state.stage not in (Stage.OPEN, Stage.CLOSED)
        case CancelResult():
            return not state.publication or state.publication.number != action.publication
    return False
