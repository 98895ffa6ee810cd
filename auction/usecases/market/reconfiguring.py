"""Give an auction that is under way another set-up."""

from auction.domain.gate import calendar
from auction.domain.gate.events import AuctionReconfigured, SafeguardsChanged
from auction.domain.log.blobs import Blob
from auction.domain.market.setup import Setup
from auction.domain.market.setup_changes import with_safeguards_of
from auction.domain.state import AuctionState, Stage
from auction.projections import setups
from auction.projections.misfits import misfits
from auction.usecases.runs.attempts import hold_for_review
from auction.usecases.writing import Writer


def reconfigure(log: Writer, state: AuctionState, setup: Setup) -> None:
    """Its gate stays where it is. Once that has closed, `setup` may differ only in its safeguards."""
    if setup == setups.setup_of(state):
        return
    blob = Blob.of_json(setup)
    if state.stage == Stage.OPEN and log.now < state.gate_closes_at:
        changed = AuctionReconfigured(
            day=state.day,
            periods=calendar.delivery_day(setup, state.day).periods,
            period_minutes=setup.period_minutes,
            gate_closes_at=state.gate_closes_at,
            setup_blob=blob.hash,
        )
        log.emit(changed, state, [blob])
        return
    log.emit(SafeguardsChanged(setup_blob=blob.hash), state, [blob])
    for run in state.publishable_runs if state.stage in (Stage.RUNNING, Stage.VERIFIED) else ():
        if not run.held:
            hold_for_review(log, state, run)


def catch_up(log: Writer, state: AuctionState) -> None:
    """A reopened auction takes the set-up that holds for its day, or its safeguards where the whole would not fit."""
    version = setups.setup_in(setups.configuration_on(state.day).setup_blob)
    own = setups.setup_of(state)
    if version != own:
        fits = not state.fallback and state.open_to is None and not any(misfits(state, version))
        reconfigure(log, state, version if fits else with_safeguards_of(version, own))
