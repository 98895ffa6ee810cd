"""Ask for the prices and the lost welfare of a decoupling, before choosing it."""

import msgspec

from auction.domain.callers import Caller, Role
from auction.domain.decoupling import check_decoupling
from auction.domain.safeguards import Decoupling
from auction.eventlog.appending import locked
from auction.projections import auctions, previews
from auction.usecases.fallbacks import changeable_setup

MAX_ASKED = 5  # the oldest gives way


def price_options(caller: Caller, auction_id: str, decoupling: Decoupling | None = None) -> None:
    """The suggested options, and this one. A worker prices them: see `queries.previews.options_of`."""
    caller.require(Role.OPERATOR)
    with locked():
        setup = changeable_setup(auctions.load(auction_id))
        asked = previews.asked_options(previews.stored(auction_id, "options"))
        if decoupling is not None and decoupling not in asked:
            check_decoupling(decoupling, setup)
            asked.append(decoupling)
        previews.store(auction_id, "options", asked=msgspec.json.encode(asked[-MAX_ASKED:]).decode())
