"""The stored previews, and which of them an auction should have."""

from typing import Literal

import msgspec

from auction.domain.fallbacks.decoupling import is_possible, suggestions
from auction.domain.fallbacks.kinds import Decoupling
from auction.domain.sealing.missing_inputs import missing_inputs
from auction.domain.state import ENDED, AuctionState, Stage
from auction.models import Preview
from auction.projections.setups import networks_of, setup_of

Kind = Literal["trial", "options"]


def stored(auction_id: str, kind: Kind) -> Preview | None:
    return Preview.objects.filter(auction=auction_id, kind=kind).first()


def store(auction_id: str, kind: Kind, **fields: str) -> None:
    row = Preview(auction=auction_id, kind=kind, **fields)
    Preview.objects.bulk_create([row], update_conflicts=True, update_fields=fields, unique_fields=["auction", "kind"])


def wants_trial(state: AuctionState) -> bool:
    has_input = bool(state.books or state.member_books or state.networks)
    return has_input and setup_of(state).safeguards.trial_clearing and (state.stage == Stage.OPEN or is_stuck(state))


def is_stuck(state: AuctionState) -> bool:
    """The seal was refused, the run gave no result, or the result is held."""
    if state.stage == Stage.VERIFIED:
        return state.publishable_runs[-1].is_held
    return (
        bool(state.seal_problems)
        if state.stage == Stage.CLOSED
        else state.stage == Stage.SEALED and not state.run_wanted
    )


def asked_options(row: Preview | None) -> list[Decoupling]:
    return msgspec.json.decode(row.asked, type=list[Decoupling]) if row else []


def wanted_options(state: AuctionState, row: Preview | None) -> list[Decoupling]:
    """None until the auction is stuck, or an operator asks."""
    if state.stage in ENDED or not (row or is_stuck(state)):
        return []
    setup = setup_of(state)
    asked = [option for option in asked_options(row) if is_possible(option, setup)]
    return list(dict.fromkeys([*suggestions(setup, missing_inputs(state, setup, networks_of(state))), *asked]))
