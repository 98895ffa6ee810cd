"""The record of a final result's money."""

from auction.domain.log.event import Event, Stamp, kind
from auction.domain.state import AuctionState


@kind("auction_settled", "staff")
class AuctionSettled(Event, frozen=True, kw_only=True):
    """It is committed with the event that makes the result final. Days of release 0.1.0 have none."""

    publication: int
    ledger_blob: str

    def apply(self, state: AuctionState, stamp: Stamp) -> None:
        state.ledger_blob = self.ledger_blob
