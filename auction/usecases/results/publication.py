"""A verified result becomes preliminary, and then final or withdrawn. Nothing is overwritten."""

from auction.domain.accounts.callers import PARTIES, Caller, Role
from auction.domain.errors import Conflict
from auction.domain.fallbacks.overrides import CancelResult
from auction.domain.log.blobs import Blob
from auction.domain.log.records import Record
from auction.domain.plausibility.events import ResultReleased
from auction.domain.results.events import (
    ResultConfirmed,
    ResultFinalised,
    ResultPublished,
    ResultRejected,
    ResultWithdrawn,
)
from auction.domain.settlement.basis import Basis
from auction.domain.settlement.events import AuctionSettled
from auction.domain.settlement.ledger import ledger_of
from auction.domain.state import AuctionState, Publication, Stage
from auction.eventlog.reading import read_blob
from auction.projections import auctions
from auction.projections.setups import setup_of
from auction.usecases.overriding import proposal
from auction.usecases.writing import Writer, given_reason, party_in, use_case, writing


@use_case(Role.OPERATOR, Role.SYSTEM)
def publish_result(caller: Caller, auction_id: str, run: int | None = None) -> Record:
    """The given run's result, or else the latest verified one."""
    with writing(caller) as log:
        state = log.state(auction_id)
        state.require_stage("publish a result", Stage.VERIFIED)
        chosen = state.publishable_runs[-1] if run is None else state.run(run)
        if chosen not in state.publishable_runs or chosen.outcome is None:
            raise Conflict("not_publishable", f"Run {run} has no verified, unpublished result for the sealed case.")
        if chosen.is_held:
            raise Conflict(
                "result_held", f"Run {chosen.number} is held for review: {chosen.held[0]}. Release it first."
            )
        published = ResultPublished(
            publication=len(state.publications) + 1,
            run=chosen.number,
            result_blob=chosen.outcome.result_blob,
            awaited=[party.id for party in setup_of(state).parties],
        )
        return log.emit(published, state, [chosen.outcome.result_blob])


@use_case(Role.OPERATOR)
def release_result(caller: Caller, auction_id: str, run: int, reason: str) -> Record:
    """Publish a result that was held for review, as it stands."""
    with writing(caller) as log:
        state = log.state(auction_id)
        if not state.run(run).is_held:
            raise Conflict("not_held", f"Run {run} is not held for review.")
        record = log.emit(ResultReleased(run=run, reason=given_reason(reason)), state)
        publish_result(log.caller, auction_id, run)
        return record


@use_case(*PARTIES)
def confirm_result(caller: Caller, auction_id: str, number: int) -> Record:
    """The last awaited confirmation makes the result final."""
    ledger = _ledger_ahead(auction_id, number, confirming=caller.party)
    with writing(caller) as log:
        state = log.state(auction_id)
        party = party_in(state, caller).id
        publication = _preliminary(state, number)
        if party in publication.confirmed:
            raise Conflict("already_confirmed", f"{party} has already confirmed publication {number}.")
        record = log.emit(ResultConfirmed(publication=number, party=party), state)
        if set(publication.confirmed) >= set(publication.awaited):
            _settle(log, state, number, ledger)
            log.emit_as_system(ResultFinalised(publication=number), state)
        return record


@use_case(Role.OPERATOR, *PARTIES)
def reject_result(caller: Caller, auction_id: str, number: int, reason: str) -> Record:
    """It is withdrawn, and a new run is wanted. Once that has been tried, it stands until an operator decides."""
    with writing(caller) as log:
        state = log.state(auction_id)
        party = None if caller.role == Role.OPERATOR else party_in(state, caller).id
        publication = _preliminary(state, number)
        if party in publication.disputes:
            raise Conflict("already_rejected", f"{party} has rejected publication {number}. An operator decides.")
        if party is None and (proposed := proposal(log, state, CancelResult(publication=number), reason)):
            return proposed
        repeated = party is not None and state.was_rejected_before(publication, party)
        rejected = ResultRejected(publication=number, party=party, reason=given_reason(reason), repeated=repeated)
        record = log.emit(rejected, state)
        if not repeated:
            log.emit_as_system(ResultWithdrawn(publication=number), state)
        return record


@use_case(Role.OPERATOR)
def finalise_result(caller: Caller, auction_id: str, number: int, reason: str) -> Record:
    """Without waiting for the parties that have not confirmed."""
    ledger = _ledger_ahead(auction_id, number)
    with writing(caller) as log:
        state = log.state(auction_id)
        _preliminary(state, number)
        finalised = ResultFinalised(publication=number, reason=given_reason(reason))
        _settle(log, state, number, ledger)
        return log.emit(finalised, state)


def _ledger_ahead(auction_id: str, number: int, confirming: str | None = None) -> Blob | None:
    """Where this step would make the result final. A large day takes seconds, which must not pass under the lock."""
    state = auctions.load(auction_id)
    publication = state.publication
    if not publication or (publication.number, publication.status) != (number, "preliminary"):
        return None
    is_last = confirming is None or {confirming, *publication.confirmed} >= set(publication.awaited)
    return _ledger(state) if is_last else None


def _ledger(state: AuctionState) -> Blob:
    return Blob.of_json(ledger_of(Basis(state, read_blob)))


def _settle(log: Writer, state: AuctionState, number: int, ahead: Blob | None) -> None:
    """It comes first, so that the signed head of the final result, which the parties keep, covers the ledger."""
    ledger = ahead or _ledger(state)
    log.emit_as_system(AuctionSettled(publication=number, ledger_blob=ledger.hash), state, [ledger])


def _preliminary(state: AuctionState, number: int) -> Publication:
    """Naming the publication keeps a late answer from landing on its successor."""
    publication = state.publication_numbered(number)
    if publication.status != "preliminary":
        raise Conflict("not_preliminary", f"Publication {number} of auction {state.id} is {publication.status}.")
    return publication
