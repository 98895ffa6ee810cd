"""Warnings before the gate, the review of prices, and overrides that wait for a second operator."""

from typing import TYPE_CHECKING

from auction.domain.fallbacks.safeguards import Action, Finding, Override, Warnings
from auction.domain.log.event import Event, kind
from auction.domain.state import AuctionState

if TYPE_CHECKING:
    from auction.domain.log.records import Record


@kind("warning_raised", "party")
class WarningRaised(Event, frozen=True, kw_only=True):
    """It takes the place of the party's open warning, if there is one."""

    party: str
    warning: int
    submission: int  # the event
    findings: list[Finding]

    def apply(self, state: AuctionState, record: "Record") -> None:
        own = state.warnings.setdefault(self.party, Warnings())
        own.number, own.raised_at, own.findings = self.warning, record.at, self.findings


@kind("warning_confirmed", "party")
class WarningConfirmed(Event, frozen=True, kw_only=True):
    party: str
    warning: int

    def apply(self, state: AuctionState, record: "Record") -> None:
        own = state.warnings[self.party]
        own.confirmed = [old for old in own.confirmed if not old.is_covered_by(own.findings)] + own.findings
        own.findings, state.seal_problems = [], []


@kind("warning_cleared", "party")
class WarningCleared(Event, frozen=True, kw_only=True):
    """A later submission removed its cause."""

    party: str
    warning: int

    def apply(self, state: AuctionState, record: "Record") -> None:
        state.warnings[self.party].findings = []


@kind("result_held", "staff")
class ResultHeld(Event, frozen=True, kw_only=True):
    run: int
    breaches: list[str]

    def apply(self, state: AuctionState, record: "Record") -> None:
        state.run(self.run).held = self.breaches


@kind("result_released", "staff")
class ResultReleased(Event, frozen=True, kw_only=True):
    run: int
    reason: str

    def apply(self, state: AuctionState, record: "Record") -> None:
        state.run(self.run).released = True


@kind("delay_announced", "members")
class DelayAnnounced(Event, frozen=True, kw_only=True):
    message: str

    def apply(self, state: AuctionState, record: "Record") -> None:
        state.delay_announced_at = record.at


@kind("override_proposed", "staff")
class OverrideProposed(Event, frozen=True, kw_only=True):
    override: int
    action: Action
    text: str
    reason: str

    def apply(self, state: AuctionState, record: "Record") -> None:
        state.overrides.append(
            Override(
                number=self.override,
                action=self.action,
                text=self.text,
                reason=self.reason,
                proposed_by=record.envelope.actor,
                proposed_at=record.at,
            )
        )


@kind("override_approved", "staff")
class OverrideApproved(Event, frozen=True, kw_only=True):
    """The override's own events follow at once, in the proposer's name."""

    override: int

    def apply(self, state: AuctionState, record: "Record") -> None:
        override = state.overrides[self.override - 1]
        override.status, override.decided_by = "approved", record.envelope.actor


@kind("override_declined", "staff")
class OverrideDeclined(Event, frozen=True, kw_only=True):
    override: int
    reason: str

    def apply(self, state: AuctionState, record: "Record") -> None:
        override = state.overrides[self.override - 1]
        override.status, override.decided_by = "declined", record.envelope.actor
