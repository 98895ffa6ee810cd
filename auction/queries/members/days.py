"""The days on which a member has traded."""

from auction.domain.accounts.callers import Caller
from auction.models import MemberBookRow
from auction.projections import member_books
from auction.queries.members.register import member_named

LATEST_AUCTIONS = 62


def book_sizes(caller: Caller, party: str | None = None) -> dict[str, int]:
    """The number of its orders in each auction that has any, the latest first."""
    rows = MemberBookRow.objects.filter(party=member_named(caller, party).party).order_by("-auction")
    books = ((name, member_books.decode(text)) for name, text in rows.values_list("auction", "state")[:LATEST_AUCTIONS])
    return {name: book.size for name, book in books if book.size}
