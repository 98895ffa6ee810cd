"""States and set-ups not cut to a role. Pages decide by them, and show a party only what other queries give."""

from datetime import timedelta

from auction.domain.market.setup import Setup
from auction.domain.market.versions import Versions
from auction.domain.state import AuctionState
from auction.projections import auctions, books, setup_plans, setups
from auction.runtime import clock


def state_of(auction_id: str) -> AuctionState:
    """Under the log's lock, it is the latest."""
    return auctions.load(auction_id)


def book_version(state: AuctionState, party: str) -> int:
    return books.state_of(state, party).version


def states_under_way() -> list[AuctionState]:
    return auctions.under_way()


def stored_setup(blob_hash: str) -> Setup:
    return setups.setup_in(blob_hash)


def stored_versions() -> Versions:
    return setup_plans.stored_versions()


def coming_setup() -> Setup | None:
    """That of the next auctions, and not one that is years ahead."""
    known = setups.configurations()
    if not known:
        return None
    coming = setups.in_force(known, clock.now().date() + timedelta(days=2))
    return setups.setup_in((coming or known[0]).setup_blob)
