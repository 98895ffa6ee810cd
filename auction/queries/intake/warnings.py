"""Warnings that wait for their sender."""

from datetime import datetime

from msgspec import Struct

from auction.domain.accounts.callers import PARTICIPANTS, Caller, Role
from auction.domain.plausibility.warnings import Finding
from auction.domain.state import Stage
from auction.projections import auctions
from auction.projections.setups import setup_of


class OpenWarning(Struct):
    party: str
    number: int
    findings: list[Finding]
    raised_at: datetime | None


def warnings_of(caller: Caller, auction_id: str) -> list[OpenWarning]:
    """Those that keep the case from being sealed. A party finds only its own."""
    caller.require(*PARTICIPANTS, Role.SYSTEM)
    state = auctions.load(auction_id)
    return [
        OpenWarning(party, own.number, own.findings, own.raised_at)
        for party, own in sorted(state.warnings.items())
        if state.stage in (Stage.OPEN, Stage.CLOSED) and own.findings
        if caller.may_see(party) and setup_of(state).party(party)
    ]
