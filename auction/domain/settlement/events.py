"""The record of a final result's money."""

from auction.domain.log.event import Event, Stamp, kind
from auction.domain.state import AuctionState


@kind("auction_settled", "staff")
class AuctionSettled(Event, frozen=True, kw_only=True):
    """It comes just before the result is made final, in one transaction. Days of release 0.1.0 have none."""

    publication: int
    ledger_blob: str

    def apply(self, state: AuctionState, stamp: Stamp) -> None:
        state.ledger_blob = self.ledger_blob
