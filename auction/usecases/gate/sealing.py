"""Seal a closed auction's case under its hash."""

from datetime import timedelta
from decimal import Decimal

from msgspec.structs import replace

from auction.domain.accounts.callers import Caller, Role
from auction.domain.errors import Conflict
from auction.domain.fallbacks.overrides import AcceptMissingInputs
from auction.domain.gate.events import CaseSealed, MissingInputsAccepted, SealRefused
from auction.domain.log.blobs import Blob
from auction.domain.log.records import Record
from auction.domain.members.member import EUR, Roster
from auction.domain.members.names import is_member
from auction.domain.plausibility.profiles import Profile, book_profile, network_profile
from auction.domain.sealing.cases import case_problems
from auction.domain.sealing.missing_inputs import missing_inputs
from auction.domain.sealing.network import bare_case
from auction.domain.sealing.seal import build_case, encode_case, opening_from
from auction.domain.state import AuctionState, Opening, Stage
from auction.eventlog.reading import read_blob
from auction.models import AuctionRow
from auction.projections import auctions, books, members
from auction.projections.setups import configuration_on, networks_of, setup_in, setup_of
from auction.usecases.overriding import proposal
from auction.usecases.writing import given_reason, use_case, writing
from solver import parse_result


@use_case(Role.SYSTEM)
def seal_case(caller: Caller, auction_id: str) -> Record:
    """Or record why it cannot be sealed. The case is built before the lock is taken, since nothing can change it."""
    seen = auctions.load(auction_id)
    seen.require_stage("be sealed", Stage.CLOSED)
    opening = opening_of(seen)
    problems = [] if seen.missing_inputs_accepted else _missing(seen)
    blobs: dict[str, Blob] = {}
    # The orders were judged as they came. Only the TSOs' data can still contradict itself.
    problems += map(str, case_problems(bare_case(setup_of(seen), seen.periods, networks_of(seen), opening)))
    if not problems:
        orders = books.orders_to_seal(seen)
        blobs["case_blob"] = Blob.of(encode_case(build_case(seen, orders, read_blob, opening)))
        if not seen.fallback:  # a decoupled day makes no baseline
            blobs["profiles_blob"] = Blob.of_json(_profiles(seen))
        if trading := [party for party, own in orders.items() if own and is_member(party)]:
            blobs["roster_blob"] = Blob.of_json(_roster(seen, trading))
    with writing(caller) as log:
        state = log.state(auction_id)
        if state.head != seen.head or (problems and problems == state.seal_problems):
            raise Conflict("overtaken", f"Auction {auction_id} has moved on since its case was built.")
        if problems:
            return log.emit(SealRefused(problems=problems), state)
        sealed = CaseSealed(opening=opening, **{name: blob.hash for name, blob in blobs.items()})
        return log.emit(sealed, state, list(blobs.values()))


@use_case(Role.OPERATOR)
def accept_missing_inputs(caller: Caller, auction_id: str, reason: str) -> Record:
    """Let missing books count as empty, and missing capacities and domains as no exchange."""
    with writing(caller) as log:
        state = log.state(auction_id)
        state.require_stage("accept what is missing", Stage.CLOSED)
        missing = _missing(state)
        if state.missing_inputs_accepted or not missing:
            raise Conflict("no_gaps", f"Auction {auction_id} lacks nothing that is not accepted already.")
        accepted = MissingInputsAccepted(missing=missing, reason=given_reason(reason))
        return proposal(log, state, AcceptMissingInputs(missing=missing), reason) or log.emit(accepted, state)


def opening_of(state: AuctionState) -> Opening | None:
    """Where the day's ramps start, if the day before has a published result."""
    for before in auctions.states(AuctionRow.objects.filter(day=state.day - timedelta(days=1)).order_by("id")):
        if before.fallback and before.fallback.parent:
            continue  # a local auction has no flows
        if (publication := before.publication) and (outcome := before.run(publication.run).outcome):
            opening = opening_from(before.id, publication.number, parse_result(read_blob(outcome.summary_blob)))
            if before.fallback:  # what was decoupled ended the day at rest
                whole = setup_in(configuration_on(before.day).setup_blob)
                positions_mw = {zone.id: 0.0 for zone in whole.zones} | opening.positions_mw
                flows_mw = {line.id: 0.0 for line in whole.lines} | opening.flows_mw
                return replace(opening, positions_mw=positions_mw, flows_mw=flows_mw)
            return opening
    return None


def _missing(state: AuctionState) -> list[str]:
    return [str(one) for one in missing_inputs(state, setup_of(state), networks_of(state))]


def _roster(state: AuctionState, parties: list[str]) -> Roster:
    """Their terms as they stood when the auction last changed, which is when its gate closed or later."""
    known = members.members_as_of(state.last_event)
    roster = Roster(members={party: replace(known[party], cash_limit_eur=Decimal(0)) for party in parties})
    for exchange, currency in sorted({(one.exchange, one.currency) for one in roster.members.values()}):
        if currency != EUR and (per_eur := members.rate_on(exchange, currency, state.day)):
            roster.rates.setdefault(exchange, {})[currency] = per_eur
    return roster


def _profiles(state: AuctionState) -> dict[str, Profile]:
    """Of the parties that delivered something: a day of absence is no baseline."""
    networks = networks_of(state).items()
    found = {party: network_profile(network, state.periods, state.period_minutes) for party, network in networks}
    for party in (party for party, book in state.books.items() if book.size):
        found[party] = book_profile(books.tally_of(state, party), state.periods)
    return dict(sorted(found.items()))
