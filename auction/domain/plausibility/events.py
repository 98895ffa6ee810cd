"""Warnings before the gate, and the review of prices."""

from auction.domain.log.event import Event, Stamp, kind
from auction.domain.plausibility.warnings import Finding, Warnings
from auction.domain.state import AuctionState


@kind("warning_raised", "party")
class WarningRaised(Event, frozen=True, kw_only=True):
    """It takes the place of the party's open warning, if there is one."""

    party: str
    warning: int
    submission: int  # the event
    findings: list[Finding]

    def apply(self, state: AuctionState, stamp: Stamp) -> None:
        own = state.warnings.setdefault(self.party, Warnings())
        own.number = self.warning
        own.raised_at = stamp.at
        own.findings = self.findings


@kind("warning_confirmed", "party")
class WarningConfirmed(Event, frozen=True, kw_only=True):
    party: str
    warning: int

    def apply(self, state: AuctionState, stamp: Stamp) -> None:
        own = state.warnings[self.party]
        own.confirmed = [old for old in own.confirmed if not old.is_covered_by(own.findings)] + own.findings
        own.findings = []
        state.seal_problems = []


@kind("warning_cleared", "party")
class WarningCleared(Event, frozen=True, kw_only=True):
    """A later submission removed its cause."""

    party: str
    warning: int

    def apply(self, state: AuctionState, stamp: Stamp) -> None:
        state.warnings[self.party].findings = []


@kind("result_held", "staff")
class ResultHeld(Event, frozen=True, kw_only=True):
    run: int
    breaches: list[str]

    def apply(self, state: AuctionState, stamp: Stamp) -> None:
        state.run(self.run).held = self.breaches


@kind("result_released", "staff")
class ResultReleased(Event, frozen=True, kw_only=True):
    run: int
    reason: str

    def apply(self, state: AuctionState, stamp: Stamp) -> None:
        state.run(self.run).released = True
