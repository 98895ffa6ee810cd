"""What TSOs deliver."""

from auction.domain.log.event import Event, Stamp, kind
from auction.domain.state import AuctionState, NetworkState


@kind("network_uploaded", "party")
class NetworkUploaded(Event, frozen=True, kw_only=True):
    party: str
    network_blob: str  # the whole version, not only what changed
    version: int
    flags: list[str]
    sources: list[tuple[str, str]] = []
    warnings: list[str] = []

    def apply(self, state: AuctionState, stamp: Stamp) -> None:
        state.networks[self.party] = NetworkState(
            version=self.version, blob=self.network_blob, changed_at=stamp.at, flags=self.flags
        )
