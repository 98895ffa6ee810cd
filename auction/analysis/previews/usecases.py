"""Ask for the prices and the lost welfare of a decoupling, before choosing it."""

import msgspec

from auction.analysis.previews import store
from auction.domain.accounts.callers import Caller, Role
from auction.domain.fallbacks.decoupling import check_decoupling
from auction.domain.fallbacks.kinds import Decoupling
from auction.eventlog.appending import locked
from auction.projections import auctions
from auction.usecases.fallbacks.decoupling import changeable_setup

MAX_ASKED = 5  # the oldest gives way


def price_options(caller: Caller, auction_id: str, decoupling: Decoupling | None = None) -> None:
    """The suggested options, and this one. A worker prices them: see `queries.previews.options_of`."""
    caller.require(Role.OPERATOR)
    with locked():
        setup = changeable_setup(auctions.load(auction_id))
        asked = store.asked_options(store.stored(auction_id, "options"))
        if decoupling is not None and decoupling not in asked:
            check_decoupling(decoupling, setup)
            asked.append(decoupling)
        store.store(auction_id, "options", asked=msgspec.json.encode(asked[-MAX_ASKED:]).decode())
