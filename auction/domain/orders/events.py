"""What exchanges and TSOs deliver."""

from typing import TYPE_CHECKING, Literal

from auction.domain.log.event import Event, kind
from auction.domain.state import AuctionState, BookState, NetworkState

if TYPE_CHECKING:
    from auction.domain.log.records import Record


@kind("orders_changed", "party")
class OrdersChanged(Event, frozen=True, kw_only=True):
    party: str
    mode: Literal["add", "amend", "merge", "replace"]
    batch_blob: str
    version: int
    added: int
    amended: int
    withdrawn: int
    size: int
    sources: list[tuple[str, str]] = []  # the name and the blob of each file that it was read from
    lists_blob: str | None = None  # the ids that each list in those files gave, for its next version to replace
    warnings: list[str] = []  # what the sender must still confirm

    def apply(self, state: AuctionState, record: "Record") -> None:
        book = state.books.setdefault(self.party, BookState())
        book.version, book.size, book.head, book.changed_at = self.version, self.size, record.hash, record.at
        book.declared = None
        if self.mode == "replace":
            book.base_event = record.number


@kind("book_declared", "party")
class BookDeclared(Event, frozen=True, kw_only=True):
    """It holds until the book next changes."""

    party: str
    declared: Literal["complete", "empty"]
    warnings: list[str] = []

    def apply(self, state: AuctionState, record: "Record") -> None:
        state.books.setdefault(self.party, BookState()).declared = self.declared


@kind("network_uploaded", "party")
class NetworkUploaded(Event, frozen=True, kw_only=True):
    party: str
    network_blob: str  # the whole version, not only what changed
    version: int
    flags: list[str]
    sources: list[tuple[str, str]] = []
    warnings: list[str] = []

    def apply(self, state: AuctionState, record: "Record") -> None:
        state.networks[self.party] = NetworkState(
            version=self.version, blob=self.network_blob, changed_at=record.at, flags=self.flags
        )
