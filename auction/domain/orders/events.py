"""What exchanges and their members deliver."""

from decimal import Decimal
from typing import Literal

from auction.domain.log.event import Event, Stamp, kind
from auction.domain.members.member import EUR
from auction.domain.members.names import exchange_of, is_member
from auction.domain.state import AuctionState, BookState, MemberBooks, MemberBookState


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

    @property
    def own_currency_blob(self) -> str | None:
        """The batch as it was given, where that was not in EUR."""
        return None

    def apply(self, state: AuctionState, stamp: Stamp) -> None:
        self.advance(state.books.setdefault(self.party, BookState()), stamp)

    def advance(self, book: BookState, stamp: Stamp) -> None:
        book.version = self.version
        book.size = self.size
        book.head = stamp.hash
        book.changed_at = stamp.at
        book.declared = None
        if self.mode == "replace":
            book.base_event = stamp.number


@kind("member_orders_changed", "party")
class MemberOrdersChanged(OrdersChanged, frozen=True, kw_only=True):
    """`party` is the member. Its batch is in EUR, and names each order's portfolio."""

    worst_case_eur: Decimal  # the most that the whole book can now cost it
    risk_basis: str  # a digest of the fee and the price limits behind that figure
    has_merit: bool = False  # whether the book may now hold a merit number
    currency: str = EUR
    per_eur: Decimal = Decimal(1)
    entered_blob: str | None = None  # the batch as it was given, where that was in another currency
    curves_blob: str | None = None  # the grid that it was made from
    standing_order: str | None = None  # the one that it places
    awaits_own_book: bool = False  # the exchange usually sends a book of its own, which this does not stand in for

    @property
    def own_currency_blob(self) -> str | None:
        return self.entered_blob

    def apply(self, state: AuctionState, stamp: Stamp) -> None:
        books = state.member_books.setdefault(exchange_of(self.party), MemberBooks())
        books.size += self.added - self.withdrawn
        books.head = stamp.hash
        books.awaits_own_book = self.awaits_own_book

    def advance(self, book: BookState, stamp: Stamp) -> None:
        assert isinstance(book, MemberBookState)
        OrdersChanged.advance(self, book, stamp)
        book.base_event = book.base_event or stamp.number
        book.worst_case_eur = self.worst_case_eur
        book.risk_basis = self.risk_basis


@kind("book_declared", "party")
class BookDeclared(Event, frozen=True, kw_only=True):
    """It holds until the book next changes."""

    party: str
    declared: Literal["complete", "empty"]
    warnings: list[str] = []

    def apply(self, state: AuctionState, stamp: Stamp) -> None:
        state.books.setdefault(self.party, BookState()).declared = self.declared


def kind_of_changes(party: str) -> str:
    return MemberOrdersChanged.KIND if is_member(party) else OrdersChanged.KIND
