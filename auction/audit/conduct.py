"""Did the events happen in a way that the market allows? A signature proves only who wrote them."""

from collections.abc import Iterator

from auction.audit.evidence import Evidence
from auction.domain.books import read_batch
from auction.domain.callers import PARTIES
from auction.domain.errors import Refused
from auction.domain.events.fallbacks import MarketDecoupled, OrdersRemoved
from auction.domain.events.gate import AuctionOpened, CaseSealed, GapsAccepted, GateClosed, GatePostponed, GateReopened
from auction.domain.events.intake import BookDeclared, NetworkUploaded, OrdersChanged
from auction.domain.events.publication import ResultConfirmed, ResultFinalised, ResultPublished, ResultWithdrawn
from auction.domain.events.runs import RunFinished, RunRequested, StopRequested
from auction.domain.events.safeguards import ResultReleased
from auction.domain.records import Record
from auction.domain.state import AuctionState, Stage

Delivery = OrdersChanged | NetworkUploaded | BookDeclared
INTERVENTIONS = (
    GatePostponed,
    GateReopened,
    GapsAccepted,
    OrdersRemoved,
    MarketDecoupled,
    ResultReleased,
    ResultWithdrawn,
    StopRequested,
)


def interventions(evidence: Evidence) -> list[str]:
    """What the rules allow, and an auditor should still read."""
    return [
        f"{one.envelope.kind} in event {one.number}" for one in evidence.records if isinstance(one.event, INTERVENTIONS)
    ]


def conduct_faults(evidence: Evidence) -> Iterator[str]:
    state = AuctionState(id=evidence.auction)
    for record in evidence.records:
        if record.envelope.auction is None:
            continue
        try:
            cause = _objection(evidence, state, record)
            state.apply(record)
        except (Refused, IndexError) as error:
            yield f"event {record.number} ({record.envelope.kind}) does not fit the events before it: {error}"
            return
        if cause:
            yield f"event {record.number} ({record.envelope.kind}) {cause}"


def _objection(evidence: Evidence, state: AuctionState, record: Record) -> str | None:
    event = record.event
    if record.envelope.auction != state.id:
        return f"belongs to another auction, {record.envelope.auction}"
    if state.head is None and not isinstance(event, AuctionOpened):
        return "comes before the auction was opened"
    if isinstance(event, Delivery):
        return _late(evidence, state, record, event) or _out_of_turn(state, event)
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
        if run.is_held:
            return f"publishes run {event.run}, which is held for review"
        return "replaces a result that was not withdrawn" if state.publication else None
    if isinstance(event, ResultConfirmed | ResultFinalised):
        return _early_or_void(state, event)
    return None


def _late(evidence: Evidence, state: AuctionState, record: Record, event: Delivery) -> str | None:
    """An operator may remove orders after the gate. Nobody may add or change any."""
    if record.envelope.role not in PARTIES and _adds_nothing(evidence, event):
        return None
    try:
        state.require_open(event.party, record.at)
    except Refused as refusal:
        return f"of {event.party} came too late. {refusal}"
    return None


def _adds_nothing(evidence: Evidence, event: Delivery) -> bool:
    if isinstance(event, OrdersChanged):
        return next(read_batch(evidence.read_blob(event.batch_blob)).bids(), None) is None
    return isinstance(event, BookDeclared)


def _out_of_turn(state: AuctionState, event: Delivery) -> str | None:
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
