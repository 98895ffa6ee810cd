"""Do a day's ramps start where the day before ended? Only that day's evidence can tell."""

from collections.abc import Iterator
from datetime import timedelta
from itertools import pairwise

from auction.audit.evidence import Evidence
from auction.domain.gate.events import CaseSealed
from auction.domain.log.records import fold
from auction.domain.sealing.seal import opening_from
from auction.domain.state import ENDED, Opening


def opening_faults(evidence: Evidence, previous: Evidence, known_up_to_event: int) -> Iterator[str]:
    before = previous.state
    if before.day != evidence.state.day - timedelta(days=1) or (before.fallback and before.fallback.parent):
        yield f"auction {before.id} is not the coupled auction of the day before {evidence.state.day}"
        return
    own = [record for record in evidence.records if record.envelope.auction]
    for last, seal in pairwise(own):
        if not isinstance(seal.event, CaseSealed):
            continue
        opening = seal.event.opening
        # The case is built between the auction's last event and its seal, and the day before may move on meanwhile.
        moments = [last.number, *(one.number for one in previous.records if last.number < one.number < seal.number)]
        causes = [next(_departures(opening, previous, moment), None) for moment in moments]
        if opening and opening.auction != before.id:
            yield f"event {seal.number} takes its opening values from auction {opening.auction}, not from {before.id}"
        elif known_up_to_event < seal.number and before.stage not in ENDED:
            yield f"the bundle of auction {before.id} ends before event {seal.number}: export it again"
        elif all(causes):
            yield f"event {seal.number} {causes[0]}"


def _departures(opening: Opening | None, previous: Evidence, event: int) -> Iterator[str]:
    state = fold(previous.auction, (record for record in previous.records if record.number <= event))
    publication = state.publication
    outcome = state.run(publication.run).outcome if publication else None
    if publication is None or outcome is None:
        if opening:
            yield f"has opening values, but no result of auction {state.id} stood then"
        return
    if opening is None or opening.publication != publication.number:
        yield f"does not start from publication {publication.number} of auction {state.id}, which stood then"
        return
    ended = opening_from(state.id, publication.number, previous.result_of(outcome))
    for given_mw, ended_mw in ((opening.positions_mw, ended.positions_mw), (opening.flows_mw, ended.flows_mw)):
        at_rest_mw = 0.0 if state.fallback else None  # what was decoupled
        for name in sorted(given_mw.keys() | ended_mw.keys()):
            wanted_mw = ended_mw.get(name, at_rest_mw)
            if given_mw.get(name) != wanted_mw:
                yield f"starts {name} at {given_mw.get(name)} MW, but auction {state.id} ended with {wanted_mw} MW"
