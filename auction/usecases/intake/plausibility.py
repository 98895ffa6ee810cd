"""An implausible submission is taken, with a warning. The case is not sealed until its sender confirms or mends it."""

from collections.abc import Callable

from auction.domain.accounts.callers import PARTIES, Caller
from auction.domain.errors import Conflict
from auction.domain.log.records import Record
from auction.domain.market.setup import Party, PartyLimits
from auction.domain.orders.party_limits import blank_periods
from auction.domain.plausibility.deliveries import find_implausible
from auction.domain.plausibility.events import WarningCleared, WarningConfirmed, WarningRaised
from auction.domain.plausibility.profiles import Profile
from auction.domain.plausibility.warnings import SHORTFALLS, Finding, Warnings
from auction.domain.state import AuctionState, Stage
from auction.projections.baselines import baseline_before
from auction.projections.setups import setup_of
from auction.usecases.writing import Writer, party_in, use_case, writing
from solver import InputError


def is_watched(state: AuctionState, party: Party) -> bool:
    """Whether there is anything to compare the party's delivery with."""
    return party.limits != PartyLimits() or baseline_before(state, party.id) is not None


def findings_for(state: AuctionState, party: Party, profile: Callable[[], Profile], *, whole: bool) -> list[Finding]:
    """What the party has not confirmed yet, in the delivery as it would stand.

    Raises `InputError` for a whole delivery that leaves a period blank, where the party must fill them all.
    """
    if whole and party.limits.every_period:
        _require_every_period(state, party, profile())
    baseline = baseline_before(state, party.id)
    own = state.warnings.get(party.id, Warnings())
    if baseline is None:
        return []
    whole = whole or any(finding.check in SHORTFALLS for finding in own.findings)
    found = find_implausible(profile(), party, setup_of(state), state.periods, baseline, whole=whole)
    return [finding for finding in found if not finding.is_covered_by(own.confirmed)]


def _require_every_period(state: AuctionState, party: Party, profile: Profile) -> None:
    is_empty = not profile.blank_periods  # which is a delivery taken back, or declared empty
    if not is_empty and (problems := list(blank_periods(profile, party, setup_of(state), state.periods))):
        raise InputError(problems)


def messages(findings: list[Finding]) -> list[str]:
    return [finding.message for finding in findings]


def note_findings(log: Writer, state: AuctionState, party: str, findings: list[Finding], submission: Record) -> None:
    """A stream of small submissions that changes little keeps the warning that it has."""
    own = state.warnings.get(party, Warnings())
    if own.findings and not findings:
        log.emit_as_system(WarningCleared(party=party, warning=own.number), state)
    elif not (_cover(own.findings, findings) and _cover(findings, own.findings)):
        raised = WarningRaised(party=party, warning=own.number + 1, submission=submission.number, findings=findings)
        log.emit_as_system(raised, state)


def _cover(known: list[Finding], findings: list[Finding]) -> bool:
    return all(finding.is_covered_by(known) for finding in findings)


@use_case(*PARTIES)
def confirm_warning(caller: Caller, auction_id: str, number: int) -> Record:
    """The submission is meant as it stands. This changes no order, so it may come after the gate."""
    with writing(caller) as log:
        state = log.state(auction_id)
        party = party_in(state, caller).id
        state.require_stage("confirm a warning", Stage.OPEN, Stage.CLOSED)
        own = state.warnings.get(party, Warnings())
        if not own.findings or own.number != number:
            stands = f"Warning {own.number} is." if own.findings else "None is."
            raise Conflict("warning_not_open", f"Warning {number} of {party} is not open. {stands}")
        return log.emit(WarningConfirmed(party=party, warning=number), state)
