"""Do the workers' job in the calling thread, without a broker: for tests, drills and simulations."""

from auction.domain.state import AuctionState
from auction.projections import auctions
from auction.tasks.day import advance
from auction.tasks.runs import execute_run


def settle(auction_id: str) -> AuctionState:
    """Take every step that is due, runs included, until the auction waits for someone."""
    while True:
        state = auctions.load(auction_id)
        if (run := state.active_run) and run.status == "queued":
            execute_run(auction_id, run.number, run.attempt + 1)
        elif not advance(state):
            return state
