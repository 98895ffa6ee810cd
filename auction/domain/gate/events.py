"""The auction's opening, its gate and its seal."""

from datetime import date, datetime

from msgspec import field

from auction.domain.log.event import Event, Stamp, kind
from auction.domain.state import AuctionState, Opening, Seal, Stage


@kind("auction_opened", "everyone")
class AuctionOpened(Event, frozen=True, kw_only=True):
    """It names its set-up, so that an auction's own events are enough to rebuild its case."""

    day: date
    periods: int
    period_minutes: int
    gate_closes_at: datetime
    setup_blob: str

    def apply(self, state: AuctionState, stamp: Stamp) -> None:
        state.day = self.day
        state.periods = self.periods
        state.period_minutes = self.period_minutes
        state.gate_closes_at = self.gate_closes_at
        state.setup_blob = self.setup_blob


@kind("auction_reconfigured", "everyone")
class AuctionReconfigured(AuctionOpened, frozen=True, kw_only=True):
    """The market's set-up changed for a day whose gate was still open."""


@kind("safeguards_changed", "everyone")
class SafeguardsChanged(Event, frozen=True, kw_only=True):
    """After the gate. The set-up differs from the one before only in what decides nothing in the case."""

    setup_blob: str

    def apply(self, state: AuctionState, stamp: Stamp) -> None:
        state.setup_blob = self.setup_blob


@kind("gate_moved", "everyone")
class GateMoved(Event, frozen=True, kw_only=True):
    """By a new timetable."""

    gate_closes_at: datetime
    was: datetime
    reason: str

    def apply(self, state: AuctionState, stamp: Stamp) -> None:
        state.gate_closes_at = self.gate_closes_at


@kind("gate_postponed", "everyone")
class GatePostponed(Event, frozen=True, kw_only=True):
    gate_closes_at: datetime
    reason: str

    def apply(self, state: AuctionState, stamp: Stamp) -> None:
        state.gate_closes_at = self.gate_closes_at


@kind("gate_closed", "everyone")
class GateClosed(Event, frozen=True, kw_only=True):
    reason: str | None = None  # None at the deadline

    def apply(self, state: AuctionState, stamp: Stamp) -> None:
        state.stage = Stage.CLOSED
        state.closed_at = stamp.at


@kind("gate_reopened", "everyone")
class GateReopened(Event, frozen=True, kw_only=True):
    gate_closes_at: datetime
    reason: str
    parties: list[str] | None = None  # None for all

    def apply(self, state: AuctionState, stamp: Stamp) -> None:
        state.give_up("the gate was reopened", stamp.at)
        state.stage = Stage.OPEN
        state.gate_closes_at = self.gate_closes_at
        state.open_to = self.parties
        state.closed_at = None
        state.seal = None
        state.seal_problems = []
        state.missing_inputs_accepted = False
        state.run_wanted = False
        state.drop_proposals()


@kind("auction_cancelled", "everyone")
class AuctionCancelled(Event, frozen=True, kw_only=True):
    reason: str

    def apply(self, state: AuctionState, stamp: Stamp) -> None:
        state.give_up("the auction was cancelled", stamp.at)
        state.stage = Stage.CANCELLED
        state.run_wanted = False
        state.drop_proposals()


@kind("seal_refused", "staff")
class SealRefused(Event, frozen=True, kw_only=True):
    problems: list[str]

    def apply(self, state: AuctionState, stamp: Stamp) -> None:
        state.seal_problems = self.problems


@kind("gaps_accepted", "staff")
class MissingInputsAccepted(Event, frozen=True, kw_only=True):
    """An operator lets missing books count as empty, and missing capacities and domains as no exchange."""

    missing: list[str] = field(name="gaps")
    reason: str

    def apply(self, state: AuctionState, stamp: Stamp) -> None:
        state.missing_inputs_accepted = True
        state.seal_problems = []


@kind("case_sealed", "everyone")
class CaseSealed(Event, frozen=True, kw_only=True):
    case_blob: str
    opening: Opening | None
    profiles_blob: str | None = None  # each party's delivery in brief, for the checks of later days
    roster_blob: str | None = None  # where members have orders in the case

    def apply(self, state: AuctionState, stamp: Stamp) -> None:
        state.stage = Stage.SEALED
        state.seal_problems = []
        state.run_wanted = True
        state.seal = Seal(
            case_blob=self.case_blob,
            event=stamp.number,
            opening=self.opening,
            profiles_blob=self.profiles_blob,
            roster_blob=self.roster_blob,
        )
