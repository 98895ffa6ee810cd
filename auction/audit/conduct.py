"""Did the events happen in a way that the market allows? A signature proves only who wrote them."""

from collections.abc import Iterator

from auction.audit.evidence import Evidence
from auction.domain.callers import PARTIES
from auction.domain.errors import Refused
from auction.domain.events.gate import AuctionOpened, CaseSealed, GateClosed
from auction.domain.events.intake import BookDeclared, NetworkUploaded, OrdersChanged
from auction.domain.events.publication import ResultConfirmed, ResultFinalised, ResultPublished
from auction.domain.events.runs import RunFinished, RunRequested
from auction.domain.records import Record
from auction.domain.state import AuctionState, Stage


def conduct_faults(evidence: Evidence) -> Iterator[str]:
    state = AuctionState(id=evidence.auction)
    for record in evidence.records:
        if record.envelope.auction is None:
            continue
        try:
            cause = _objection(state, record)
            state.apply(record)
        except (Refused, IndexError) as error:
            yield f"event {record.number} ({record.envelope.kind}) does not fit the events before it: {error}"
            return
        if cause:
            yield f"event {record.number} ({record.envelope.kind}) {cause}"


def _objection(state: AuctionState, record: Record) -> str | None:
    event = record.event
    if record.envelope.auction != state.id:
        return f"belongs to another auction, {record.envelope.auction}"
    if state.head is None and not isinstance(event, AuctionOpened):
        return "comes before the auction was opened"
    if isinstance(event, OrdersChanged | NetworkUploaded | BookDeclared):
        return _late_or_out_of_turn(state, record, event)
    if isinstance(event, GateClosed) and event.reason is None and record.at < state.gate_closes_at:
        return "closes the gate before its deadline, without a reason"
    if isinstance(event, CaseSealed) and state.stage == Stage.OPEN:
        return "seals the case while the gate is open"
    if isinstance(event, RunRequested):
        sealed = (state.seal.case_blob, state.seal.event) if state.seal else None
        return None if (event.case_blob, event.seal_event) == sealed else "runs a case that is not the sealed one"
    if isinstance(event, RunFinished) and state.run(event.run).outcome:
        return f"replaces the result of run {event.run}"
    if isinstance(event, ResultPublished):
        run = state.run(event.run)
        if run not in state.publishable_runs or not run.outcome or run.outcome.result_blob != event.result_blob:
            return f"publishes something other than the verified result of run {event.run} for the sealed case"
        return "replaces a result that was not withdrawn" if state.publication else None
    if isinstance(event, ResultConfirmed | ResultFinalised):
        return _early_or_void(state, event)
    return None


def _late_or_out_of_turn(
    state: AuctionState, record: Record, event: OrdersChanged | NetworkUploaded | BookDeclared
) -> str | None:
    if record.envelope.role in PARTIES:
        try:
            state.require_open(event.party, record.at)
        except Refused as refusal:
            return f"of {event.party} came too late. {refusal}"
    if not isinstance(event, BookDeclared):
        before = (state.books if isinstance(event, OrdersChanged) else state.networks).get(event.party)
        if event.version != (expected := before.version + 1 if before else 1):
            return f"is version {event.version} of the data of {event.party}, where version {expected} belongs"
    return None


def _early_or_void(state: AuctionState, event: ResultConfirmed | ResultFinalised) -> str | None:
    publication = state.publication_numbered(event.publication)
    if publication.status != "preliminary":
        return f"speaks of publication {publication.number}, which is {publication.status}"
    silent = sorted(set(publication.awaited) - set(publication.confirmed))
    if isinstance(event, ResultFinalised) and silent and not event.reason:
        return f"makes the result final without a reason, though {', '.join(silent)} had not confirmed it"
    return None
