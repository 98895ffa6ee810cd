"""The trial clearing, and the options for decoupling. They foretell prices, so only operators see them."""

import msgspec

from auction.analysis.previews import store
from auction.analysis.previews.reports import Option, Trial, inputs_digest
from auction.domain.accounts.callers import Caller, Role
from auction.projections import auctions


def trial_of(caller: Caller, auction_id: str) -> Trial | None:
    """The latest, which a worker renews a few seconds after each change."""
    caller.require(Role.OPERATOR)
    state = auctions.load(auction_id)
    row = store.stored(auction_id, "trial")
    if row is None:
        return None
    trial = msgspec.json.decode(row.report, type=Trial)
    trial.is_current = row.inputs == inputs_digest(state)
    return trial


def options_of(caller: Caller, auction_id: str) -> list[Option]:
    """Figures from other inputs than the present ones are never shown."""
    caller.require(Role.OPERATOR)
    state = auctions.load(auction_id)
    row = store.stored(auction_id, "options")
    wanted = store.wanted_options(state, row)
    if row and row.inputs == inputs_digest(state, wanted):
        return msgspec.json.decode(row.report, type=list[Option])
    return [Option(decoupling=one, title=one.title, status="pending") for one in wanted]
