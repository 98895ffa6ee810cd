"""A TSO uploads capacities, ramps and flow-based domains."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Literal, NamedTuple

from auction.domain.accounts.callers import Caller, Role
from auction.domain.documents import Draft, read_draft
from auction.domain.log.blobs import Blob
from auction.domain.log.records import Record
from auction.domain.network.checks import flags, upload_problems
from auction.domain.network.events import NetworkUploaded
from auction.domain.network.limits import Network, overlaid
from auction.domain.plausibility.profiles import network_profile
from auction.domain.plausibility.warnings import Finding
from auction.domain.state import AuctionState
from auction.projections import auctions
from auction.projections.setups import networks_of, setup_of
from auction.runtime import clock
from auction.runtime.moment import move_on
from auction.usecases.intake.orders import Source
from auction.usecases.intake.plausibility import findings_for, messages, note_findings
from auction.usecases.writing import party_in, use_case, writing
from solver import InputError, Problem

NetworkDocument = bytes | Mapping[str, Any] | Network
# merge: what the upload gives replaces the last version's value. replace: the upload is the whole version.
NetworkMode = Literal["merge", "replace"]
UNLOCKED_ATTEMPTS = 3  # an upload that others overtake this often is worked out under the lock


class NextVersion(NamedTuple):
    before: Network
    after: Network
    flags: list[str]
    findings: list[Finding]


@use_case(Role.TSO)
def upload_network(
    caller: Caller,
    auction_id: str,
    document: NetworkDocument,
    mode: NetworkMode = "merge",
    sources: Sequence[Source] = (),
) -> Record:
    """Data that cannot be met is accepted and flagged, because the other side's may be what is wrong.

    The version is worked out before the log is locked, as a domain may be large.
    """
    draft = read_draft(document, Network, "network")
    files = [(name, Blob.of(content)) for name, content in sources]
    attempts = 0
    while True:
        move_on()
        seen = auctions.load(auction_id)
        party = party_in(seen, caller).id
        seen.require_open(party, clock.now())  # only to refuse early: the check under the lock decides
        following = _next_version(caller, seen, draft, mode)
        blob = Blob.of_json(following.after)
        attempts += 1
        with writing(caller) as log:
            state = log.state(auction_id)
            state.require_open(party, log.now)
            if _basis(state, party) != _basis(seen, party):
                if attempts < UNLOCKED_ATTEMPTS:
                    continue
                following = _next_version(caller, state, draft, mode)
                blob = Blob.of_json(following.after)
            uploaded = NetworkUploaded(
                party=party,
                network_blob=blob.hash,
                version=state.networks[party].version + 1 if party in state.networks else 1,
                flags=following.flags,
                warnings=messages(following.findings),
                sources=[(name, file.hash) for name, file in files],
            )
            record = log.emit(uploaded, state, [blob, *(file for _, file in files)])
            note_findings(log, state, party, following.findings, record)
            return record


def _basis(state: AuctionState, party: str) -> tuple[object, ...]:
    """All that a next version is worked out from."""
    return state.setup_blob, state.networks, state.warnings.get(party)


def preview_network(
    caller: Caller, auction_id: str, document: NetworkDocument, mode: NetworkMode = "merge"
) -> NextVersion:
    """What `upload_network` would do now, or the error that it would raise."""
    caller.require(Role.TSO)
    state = auctions.load(auction_id)
    state.require_open(party_in(state, caller).id, clock.now())
    return _next_version(caller, state, read_draft(document, Network, "network"), mode)


def _next_version(caller: Caller, state: AuctionState, draft: Draft[Network], mode: NetworkMode) -> NextVersion:
    tso = party_in(state, caller)
    setup = setup_of(state)
    networks = networks_of(state)
    problems = [*draft.problems, *map(draft.in_place, upload_problems(draft.value, tso, setup, state.periods))]
    if mode == "merge" and draft.value.is_empty and not problems:
        problems.append(Problem("network", "holds no line, line set, zone, flow-based domain or long-term right"))
    if problems:
        raise InputError(problems)
    before = networks.get(tso.id, Network())
    networks[tso.id] = overlaid(before if mode == "merge" else Network(), draft.value, state.periods)
    profile = partial(network_profile, networks[tso.id], state.periods, state.period_minutes)
    findings = findings_for(state, tso, profile, whole=mode == "replace")
    return NextVersion(before, networks[tso.id], flags(networks, tso.id, setup, state.periods), findings)
