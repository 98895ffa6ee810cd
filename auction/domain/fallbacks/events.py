"""Delays, overrides, and going on without an order, an exchange, a zone or a border."""

from auction.domain.fallbacks.kinds import Decoupling, Fallback
from auction.domain.fallbacks.overrides import Action, Override
from auction.domain.gate.events import AuctionOpened
from auction.domain.log.event import Event, Stamp, kind
from auction.domain.state import AuctionState, Stage


@kind("case_unsealed", "everyone")
class CaseUnsealed(Event, frozen=True, kw_only=True):
    """An override changes the inputs after the gate, so the case is sealed and solved again."""

    def apply(self, state: AuctionState, stamp: Stamp) -> None:
        state.give_up("an override changed the case", stamp.at)
        state.stage = Stage.CLOSED
        state.seal = None
        state.run_wanted = False


@kind("orders_removed", "party")
class OrdersRemoved(Event, frozen=True, kw_only=True):
    """By an operator. The change of the book follows, as an event like any other."""

    party: str
    ids: list[str]
    reason: str

    def apply(self, state: AuctionState, stamp: Stamp) -> None:
        state.seal_problems = []


@kind("market_decoupled", "everyone")
class MarketDecoupled(Event, frozen=True, kw_only=True):
    decoupling: Decoupling
    setup_blob: str  # what remains
    local_auction: str | None  # where the decoupled zones clear
    reason: str

    def apply(self, state: AuctionState, stamp: Stamp) -> None:
        before = state.fallback
        text = str(self.decoupling)
        kind_so_far = before.kind if before else "partial"
        following = Fallback(
            kind="full" if self.decoupling.full else kind_so_far,
            text=f"{before.text}; {text}" if before else text,
            parent=before.parent if before else None,
        )
        state.setup_blob = self.setup_blob
        state.fallback = following
        state.seal_problems = []
        state.drop_proposals()


@kind("local_auction_opened", "everyone")
class LocalAuctionOpened(AuctionOpened, frozen=True, kw_only=True):
    """For the zones that were decoupled from `parent`. Their orders follow as its own events."""

    parent: str
    zones: list[str]

    def apply(self, state: AuctionState, stamp: Stamp) -> None:
        AuctionOpened.apply(self, state, stamp)
        text = f"{', '.join(self.zones)} alone, decoupled from auction {self.parent}"
        state.fallback = Fallback(kind="local", text=text, parent=self.parent)


@kind("delay_announced", "everyone")
class DelayAnnounced(Event, frozen=True, kw_only=True):
    message: str

    def apply(self, state: AuctionState, stamp: Stamp) -> None:
        state.delay_announced_at = stamp.at


@kind("override_proposed", "staff")
class OverrideProposed(Event, frozen=True, kw_only=True):
    override: int
    action: Action
    text: str
    reason: str

    def apply(self, state: AuctionState, stamp: Stamp) -> None:
        state.overrides.append(
            Override(
                number=self.override,
                action=self.action,
                text=self.text,
                reason=self.reason,
                proposed_by=stamp.actor,
                proposed_at=stamp.at,
            )
        )


@kind("override_approved", "staff")
class OverrideApproved(Event, frozen=True, kw_only=True):
    """The override's own events follow at once, in the proposer's name."""

    override: int

    def apply(self, state: AuctionState, stamp: Stamp) -> None:
        override = state.overrides[self.override - 1]
        override.status = "approved"
        override.decided_by = stamp.actor


@kind("override_declined", "staff")
class OverrideDeclined(Event, frozen=True, kw_only=True):
    override: int
    reason: str

    def apply(self, state: AuctionState, stamp: Stamp) -> None:
        override = state.overrides[self.override - 1]
        override.status = "declined"
        override.decided_by = stamp.actor
