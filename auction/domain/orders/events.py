"""What exchanges deliver."""

from typing import Literal

from auction.domain.log.event import Event, Stamp, kind
from auction.domain.state import AuctionState, BookState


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

    def apply(self, state: AuctionState, stamp: Stamp) -> None:
        book = state.books.setdefault(self.party, BookState())
        book.version = self.version
        book.size = self.size
        book.head = stamp.hash
        book.changed_at = stamp.at
        book.declared = None
        if self.mode == "replace":
            book.base_event = stamp.number


@kind("book_declared", "party")
class BookDeclared(Event, frozen=True, kw_only=True):
    """It holds until the book next changes."""

    party: str
    declared: Literal["complete", "empty"]
    warnings: list[str] = []

    def apply(self, state: AuctionState, stamp: Stamp) -> None:
        state.books.setdefault(self.party, BookState()).declared = self.declared
