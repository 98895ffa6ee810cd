"""Did the events happen in a way that the market allows? A signature proves only who wrote them."""

from collections.abc import Iterator, Sequence
from functools import cache

from auction.audit.evidence import Evidence
from auction.domain.accounts.callers import BIDDERS, PARTIES, Role
from auction.domain.errors import Refused
from auction.domain.fallbacks import events
from auction.domain.gate import events as gate
from auction.domain.log.event import Event
from auction.domain.log.events import LogRestored
from auction.domain.log.records import Record
from auction.domain.market.setup_changes import with_safeguards_of
from auction.domain.members.names import exchange_of, is_member
from auction.domain.network.events import NetworkUploaded
from auction.domain.orders.books import fold_books
from auction.domain.orders.events import BookDeclared, MemberOrdersChanged, OrdersChanged
from auction.domain.plausibility import events as plausibility
from auction.domain.results import events as publication
from auction.domain.runs import events as runs
from auction.domain.sealing.seal import read_stored_setup
from auction.domain.settlement.events import AuctionSettled
from auction.domain.state import ENDED, AuctionState, Stage
from auction.order_types.batch import Batch, orders_within, read_batch

Delivery = OrdersChanged | NetworkUploaded | BookDeclared
Progress = runs.AttemptStarted | runs.IncumbentFound | runs.AttemptLost | runs.RunFinished | runs.RunFailed
Override = events.OrdersRemoved | events.MarketDecoupled
UNDER_WAY = tuple(stage for stage in Stage if stage not in ENDED)
# The stages in which each step that moves an auction on may come.
STAGES: dict[type[Event], tuple[Stage, ...]] = {
    **dict.fromkeys((gate.AuctionOpened, events.LocalAuctionOpened), ()),
    **dict.fromkeys((gate.AuctionReconfigured, gate.GateMoved, gate.GatePostponed, gate.GateClosed), (Stage.OPEN,)),
    **dict.fromkeys((gate.MissingInputsAccepted, gate.CaseSealed), (Stage.CLOSED,)),
    runs.RunRequested: (Stage.SEALED, Stage.VERIFIED),
    publication.ResultPublished: (Stage.VERIFIED,),
    AuctionSettled: (Stage.PRELIMINARY,),
    **dict.fromkeys((gate.GateReopened, gate.SafeguardsChanged, gate.AuctionCancelled), UNDER_WAY),
    **dict.fromkeys((events.OrdersRemoved, events.MarketDecoupled, events.CaseUnsealed), UNDER_WAY),
}
INTERVENTIONS = (
    gate.AuctionReconfigured,
    gate.SafeguardsChanged,
    gate.GateMoved,
    gate.GatePostponed,
    gate.GateReopened,
    gate.MissingInputsAccepted,
    gate.AuctionCancelled,
    events.OrdersRemoved,
    events.MarketDecoupled,
    plausibility.ResultReleased,
    publication.ResultWithdrawn,
    runs.StopRequested,
    LogRestored,
)


def interventions(evidence: Evidence) -> list[str]:
    """What the rules allow, and an auditor should still read."""
    return [f"{one.envelope.kind} in event {one.number}" for one in evidence.records if _is_intervention(one.event)]


def _is_intervention(event: Event) -> bool:
    if isinstance(event, gate.GateClosed | publication.ResultFinalised):
        return event.reason is not None  # it did not wait for the deadline, or for every party
    return isinstance(event, INTERVENTIONS) or (isinstance(event, runs.RunRequested) and event.run > 1)


def conduct_faults(evidence: Evidence) -> Iterator[str]:
    judge = _Judge(evidence)
    for record in evidence.records:
        if record.envelope.auction is None:
            continue
        try:
            cause = judge.objection(record)
            record.apply_to(judge.state)
        except (Refused, LookupError, TypeError) as error:
            yield f"event {record.number} ({record.envelope.kind}) does not fit the events before it: {error}"
            return
        if cause:
            yield f"event {record.number} ({record.envelope.kind}) {cause}"


class _Judge:
    """Holds each event against the state before it."""

    def __init__(self, evidence: Evidence) -> None:
        self.state = AuctionState(id=evidence.auction)
        self._evidence = evidence
        self._setup_in = cache(lambda blob_hash: read_stored_setup(evidence.read_blob(blob_hash)))
        self._override: Override | None = None  # the last
        self._member_versions: dict[str, int] = {}

    def objection(self, record: Record) -> str | None:
        state = self.state
        event = record.event
        if record.envelope.auction != state.id:
            return f"belongs to another auction, {record.envelope.auction}"
        if state.head is None:
            return None if isinstance(event, gate.AuctionOpened) else "comes before the auction was opened"
        if state.stage not in STAGES.get(type(event), Stage):
            return f"comes out of turn: the auction is {state.stage}"
        if isinstance(event, gate.SafeguardsChanged):
            following = self._setup_in(event.setup_blob)
            if following != with_safeguards_of(following, self._setup_in(state.setup_blob)):
                return "changes more of the set-up than its safeguards"
        if isinstance(event, Override):
            self._override = event
        if isinstance(event, MemberOrdersChanged):
            return self._of_members_orders(record, event)
        if isinstance(event, Delivery):
            return self._of_delivery(record, event) or _skipped_version(state, event)
        return _of_gate(state, record) or _of_run(state, event) or self._of_publication(record)

    def _of_delivery(self, record: Record, event: Delivery) -> str | None:
        state = self.state
        is_own = record.envelope.role in PARTIES
        party = self._setup_in(state.setup_blob).party(event.party)
        role = Role.TSO if isinstance(event, NetworkUploaded) else Role.EXCHANGE
        if party is None or party.role != role:
            return f"is for {event.party}, which is no {role} of this auction"
        if not is_own and self._carries_out_override(event, party.zones):
            return None
        is_first = event.party not in (state.networks if role == Role.TSO else state.books)
        return self._of_gate_and_sender(record, event.party, is_own=is_own, is_first=is_first)

    def _of_gate_and_sender(self, record: Record, party: str, *, is_own: bool, is_first: bool) -> str | None:
        state = self.state
        try:
            state.require_open(party, record.at)
        except Refused as refusal:
            return f"of {party} came too late. {refusal}"
        is_brought_along = is_first and state.fallback and state.fallback.parent  # by a decoupled zone
        return None if is_own or is_brought_along else f"changes the data of {party}, and is not its own"

    def _of_members_orders(self, record: Record, event: MemberOrdersChanged) -> str | None:
        state = self.state
        expected = self._member_versions.get(event.party, 0) + 1
        self._member_versions[event.party] = expected
        if event.version != expected:
            return f"is version {event.version} of the book of {event.party}, where version {expected} belongs"
        role = record.envelope.role
        is_own = role in BIDDERS or (role == Role.SYSTEM and event.standing_order is not None)
        exchange = self._setup_in(state.setup_blob).party(exchange_of(event.party))
        if not is_own and self._carries_out_override(event, exchange.zones if exchange else ()):
            return None
        if exchange is None or exchange.role != Role.EXCHANGE or not is_member(event.party):
            return f"is for {event.party}, which is no member of an exchange of this auction"
        return self._of_gate_and_sender(record, event.party, is_own=is_own, is_first=expected == 1)

    def _carries_out_override(self, event: Delivery, zones: Sequence[str]) -> bool:
        """An operator may take removed or decoupled orders out of an unsealed book, and do nothing else to it."""
        override = self._override
        state = self.state
        read_blob = self._evidence.read_blob
        if override is None or state.stage not in (Stage.OPEN, Stage.CLOSED):
            return False
        if isinstance(override, events.OrdersRemoved) and event.party != override.party:
            return False
        if not isinstance(event, OrdersChanged):
            return isinstance(event, BookDeclared)
        batch = read_batch(read_blob(event.batch_blob))
        if event.mode != "amend" or batch != Batch(withdraw=batch.withdraw):
            return False
        if isinstance(override, events.OrdersRemoved):
            return set(batch.withdraw) == set(override.ids)
        own = (r for r in self._evidence.records if r.envelope.party == event.party and r.number <= state.last_event)
        staying = orders_within(fold_books(own, read_blob)[event.party].by_id.values(), set(zones))
        return set(batch.withdraw).isdisjoint(order.id for order in staying)

    def _of_publication(self, record: Record) -> str | None:
        state = self.state
        event = record.event
        if isinstance(event, publication.ResultPublished):
            run = state.run(event.run)
            if run not in state.publishable_runs or not run.outcome or run.outcome.result_blob != event.result_blob:
                return f"publishes something other than the verified result of run {event.run} for the sealed case"
            if run.is_held:
                return f"publishes run {event.run}, which is held for review"
            unasked = [one.id for one in self._setup_in(state.setup_blob).parties if one.id not in event.awaited]
            return f"does not ask {', '.join(unasked)} to confirm" if unasked else None
        if isinstance(event, publication.ResultConfirmed) and record.envelope.role not in PARTIES:
            return f"confirms for {event.party}, and is not its own"
        if isinstance(event, publication.ResultConfirmed | publication.ResultWithdrawn | publication.ResultFinalised):
            published = state.publication_numbered(event.publication)
            if published.status != "preliminary":
                return f"speaks of publication {event.publication}, which is {published.status}"
            silent = sorted(set(published.awaited) - set(published.confirmed))
            if isinstance(event, publication.ResultFinalised) and silent and not event.reason:
                return f"makes the result final without a reason, though {', '.join(silent)} had not confirmed it"
        return None


def _skipped_version(state: AuctionState, event: Delivery) -> str | None:
    if not isinstance(event, BookDeclared):
        before = (state.books if isinstance(event, OrdersChanged) else state.networks).get(event.party)
        expected = before.version + 1 if before else 1
        if event.version != expected:
            return f"is version {event.version} of the data of {event.party}, where version {expected} belongs"
    return None


def _of_gate(state: AuctionState, record: Record) -> str | None:
    event = record.event
    if isinstance(event, gate.GateClosed) and event.reason is None and record.at < state.gate_closes_at:
        return "closes the gate before its deadline, without a reason"
    is_for_open_gate = isinstance(event, gate.AuctionReconfigured | gate.GateMoved | gate.GatePostponed)
    if is_for_open_gate and record.at >= state.gate_closes_at:
        return "comes after the gate's deadline"
    return None


def _of_run(state: AuctionState, event: Event) -> str | None:
    if isinstance(event, runs.RunRequested):
        sealed = (state.seal.case_blob, state.seal.event) if state.seal else None
        return None if (event.case_blob, event.seal_event) == sealed else "runs a case that is not the sealed one"
    if isinstance(event, Progress) and not state.run(event.run).is_active:
        return f"changes run {event.run}, which has ended"
    return None
