"""An auction's evidence: its chain, its certified gap and its bundle."""

from django.db.models import Count, Max, Q
from msgspec import Struct

from auction.audit.evidence import Evidence, Fault, main_run
from auction.audit.gap import CertifiedGap, certified
from auction.audit.packing import pack_bundle
from auction.domain.accounts.callers import STAFF, Caller, Role
from auction.domain.errors import NotFound, Unavailable
from auction.domain.gate.events import AuctionOpened
from auction.domain.log.chain import ChainCheck
from auction.domain.log.events import LogRestored, SigningKeyIntroduced
from auction.domain.runs.events import RunFinished
from auction.eventlog import kept_head, keyring
from auction.eventlog.appending import next_key_id
from auction.eventlog.reading import head, read_blob, records
from auction.models import AuctionRow, EventRow
from auction.projections import auctions
from auction.queries.results.publications import Shown
from auction.runtime import clock
from auction.runtime.caching import cached
from solver import parse_case, parse_result


class ChainState(Struct, kw_only=True):
    intact: bool
    fault: str | None
    events: int
    head_number: int
    head_hash: str
    key_id: str | None  # the log's present key, unless the chain is broken


def evidence_of(caller: Caller, auction_id: str, up_to_event: int | None = None) -> Evidence:
    """From the log alone, with no projection."""
    caller.require(*STAFF, Role.SYSTEM)
    wanted = Q(auction=auction_id) | Q(kind__in=(SigningKeyIntroduced.KIND, LogRestored.KIND))
    if up_to_event is not None:
        wanted &= Q(number__lte=up_to_event)
    if not auction_id.isprintable() or not EventRow.objects.filter(wanted, auction=auction_id).exists():
        raise NotFound("unknown_auction", f"There is no auction {auction_id[:80]!r}.")
    return Evidence(auction_id, list(records(wanted)), read_blob)


def cleared_auctions() -> list[str]:
    """Those with a finished run. Ids begin with their day, so the oldest comes first."""
    return _auctions_with(RunFinished.KIND)


def _auctions_with(kind: str) -> list[str]:
    return sorted(filter(None, EventRow.objects.filter(kind=kind).values_list("auction", flat=True).distinct()))


def latest_auction() -> str:
    """The latest that was cleared, or else the latest of all."""
    known = cleared_auctions() or _auctions_with(AuctionOpened.KIND)
    if not known:
        raise NotFound("unknown_auction", "This installation has no auction yet.")
    return known[-1]


def whole_chain(evidence: Evidence) -> ChainCheck:
    """Raises `Fault`. No link points to an auction's last events, so their loss shows only in the rest of the log."""
    chain = evidence.chain()
    last = next(one.number for one in reversed(evidence.records) if one.envelope.auction)
    for state in auctions.states(AuctionRow.objects.filter(id=evidence.auction)):
        if not EventRow.objects.filter(number=state.last_event, auction=state.id).exists():
            raise Fault(f"event {state.last_event}: it was the auction's last, and is missing")
    later = EventRow.objects.filter(number__gte=last).aggregate(count=Count("*"), end=Max("number"))
    if later["count"] <= later["end"] - last:
        numbers = EventRow.objects.filter(number__gte=last).order_by("number").values_list("number", flat=True)
        lost = next(wanted for wanted, found in enumerate(numbers.iterator(), last) if wanted != found)
        raise Fault(f"event {lost}: it is missing, and may have been the auction's")
    if cause := kept_head.loss():
        raise Fault(f"its end: {cause}")
    return chain


def chain_state(caller: Caller, auction_id: str) -> ChainState:
    """The events' hashes, links and signatures. The blobs are left to `noonbell audit log` and to the bundle."""
    evidence = evidence_of(caller, auction_id)
    fault = None
    key_id = None
    try:
        key_id = whole_chain(evidence).key_id
    except Fault as error:
        fault = str(error)
    own = list(EventRow.objects.filter(auction=auction_id).order_by("number").values_list("number", "hash"))
    return ChainState(
        intact=fault is None, fault=fault, events=len(own), head_number=own[-1][0], head_hash=own[-1][1], key_id=key_id
    )


def certified_gap(shown: Shown) -> CertifiedGap:
    shown.caller.require(*STAFF, Role.SYSTEM)
    return _certified_gap(shown.run.case_blob, shown.outcome.result_blob)


def bundle_of(caller: Caller, auction_id: str) -> bytes:
    """It refuses to sign for events that do not hold together."""
    log_head = head()
    evidence = evidence_of(caller, auction_id, log_head.number if log_head else 0)
    assert log_head
    try:
        whole_chain(evidence)
    except Fault as fault:
        raise Unavailable("damaged_log", f"The log is damaged at {fault}.") from None
    signer = keyring.signer_for(next_key_id(log_head))
    run = main_run(evidence.state)
    certificate = None
    if run and run.outcome and run.outcome.is_valid:
        certificate = _certified_gap(run.case_blob, run.outcome.result_blob).certificate
    return pack_bundle(evidence, log_head, certificate, signer, clock.now())


@cached(max_mib=64)
def _certified_gap(case_blob: str, result_blob: str) -> CertifiedGap:
    from solver.certificate.making import make_certificate  # a web process loads the search only once it is needed

    case = parse_case(read_blob(case_blob))
    result = parse_result(read_blob(result_blob))
    return certified(case, result, make_certificate(case, result))
