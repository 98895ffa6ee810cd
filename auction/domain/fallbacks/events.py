"""Going on without an order, an exchange, a zone or a border."""

from typing import TYPE_CHECKING

from auction.domain.fallbacks.safeguards import Decoupling, Fallback
from auction.domain.gate.events import AuctionOpened
from auction.domain.log.event import Event, kind
from auction.domain.state import AuctionState, Stage

if TYPE_CHECKING:
    from auction.domain.log.records import Record


@kind("case_unsealed", "members")
class CaseUnsealed(Event, frozen=True, kw_only=True):
    """An override changes the inputs after the gate, so the case is sealed and solved again."""

    def apply(self, state: AuctionState, record: "Record") -> None:
        state.give_up("an override changed the case", record.at)
        state.stage, state.seal, state.run_wanted = Stage.CLOSED, None, False


@kind("orders_removed", "party")
class OrdersRemoved(Event, frozen=True, kw_only=True):
    """By an operator. The change of the book follows, as an event like any other."""

    party: str
    ids: list[str]
    reason: str

    def apply(self, state: AuctionState, record: "Record") -> None:
        state.seal_problems = []


@kind("market_decoupled", "members")
class MarketDecoupled(Event, frozen=True, kw_only=True):
    decoupling: Decoupling
    setup_blob: str  # what remains
    local_auction: str | None  # where the decoupled zones clear
    reason: str

    def apply(self, state: AuctionState, record: "Record") -> None:
        before, text = state.fallback, str(self.decoupling)
        following = Fallback(
            kind="full" if self.decoupling.full else before.kind if before else "partial",
            text=f"{before.text}; {text}" if before else text,
            parent=before.parent if before else None,
        )
        state.setup_blob, state.fallback, state.seal_problems = self.setup_blob, following, []
        state.drop_proposals()


@kind("local_auction_opened", "members")
class LocalAuctionOpened(AuctionOpened, frozen=True, kw_only=True):
    """For the zones that were decoupled from `parent`. Their orders follow as its own events."""

    parent: str
    zones: list[str]

    def apply(self, state: AuctionState, record: "Record") -> None:
        AuctionOpened.apply(self, state, record)
        text = f"{', '.join(self.zones)} alone, decoupled from auction {self.parent}"
        state.fallback = Fallback(kind="local", text=text, parent=self.parent)
