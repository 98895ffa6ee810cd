"""What a party may read of the market's set-up."""

from msgspec.structs import replace

from auction.domain.accounts.callers import Caller
from auction.domain.market.setup import PartyLimits, Setup


def setup_for(caller: Caller, setup: Setup) -> Setup:
    """A rival's limits tell how much it can bid, and its addresses are its own affair."""
    parties = tuple(
        party if caller.may_see(party.id) else replace(party, limits=PartyLimits(), emails=())
        for party in setup.parties
    )
    return replace(setup, parties=parties)
