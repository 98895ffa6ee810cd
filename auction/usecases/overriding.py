"""The rule of two operators, for the use cases that override the ordinary course of a day."""

from collections.abc import Sequence

from django.conf import settings

from auction.domain.errors import Conflict
from auction.domain.fallbacks.events import OverrideProposed
from auction.domain.fallbacks.overrides import Action
from auction.domain.log.blobs import Blob
from auction.domain.log.records import Record
from auction.domain.state import AuctionState
from auction.projections.setups import setup_of
from auction.usecases.writing import Writer, given_reason

MAX_WAITING = 20


def proposal(
    log: Writer, state: AuctionState, action: Action, reason: str, blobs: Sequence[Blob] = ()
) -> Record | None:
    """Call it once the action is known to be allowed. It is recorded as a proposal, or else `None` says: go on."""
    if log.caller.approved is not None:
        if log.caller.approved != action:
            raise Conflict("override_outdated", "What this override concerns has changed. Decline it and propose anew.")
        return None
    if not settings.SECOND_OPERATOR:
        return None
    waiting = [override for override in state.overrides if override.status == "proposed"]
    if same := next((override for override in waiting if override.action == action), None):
        raise Conflict("already_proposed", f"Override {same.number} proposes this, and waits for a second operator.")
    if len(waiting) >= MAX_WAITING:
        raise Conflict("too_many_overrides", f"{MAX_WAITING} overrides are waiting. Approve or decline some first.")
    number = len(state.overrides) + 1
    text = action.text(setup_of(state).timezone)
    return log.emit(
        OverrideProposed(override=number, action=action, text=text, reason=given_reason(reason)), state, blobs
    )
