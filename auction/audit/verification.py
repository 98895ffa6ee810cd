"""Check a bundle, step by step. It runs no search, and needs no database and no network."""

from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import msgspec

from auction.audit import manifest as names
from auction.audit.bundle import Bundle
from auction.audit.conduct import conduct_faults, interventions
from auction.audit.evidence import Fault, case_mismatch, main_run
from auction.audit.gap import certified
from auction.audit.money import money_faults
from auction.audit.opening import opening_faults
from auction.audit.outcomes import outcome_faults
from auction.domain.errors import Refused
from auction.domain.gate.events import CaseSealed
from auction.domain.log.chain import ChainCheck
from auction.domain.log.heads import Head
from auction.domain.log.records import Record
from auction.domain.log.signing import key_id_of
from solver.certificate import Certificate

Step = Generator[str, None, str]  # yields its faults, and returns what it has proved if there are none
# What content can raise that is signed, but is not what its event says.
UNFIT = (Refused, ValueError, TypeError, LookupError, ArithmeticError, RecursionError, msgspec.DecodeError)


@dataclass(frozen=True)
class Check:
    name: str
    proved: str
    faults: list[str]
    is_complete: bool = True


class Incomplete(Exception):
    """A check has found no fault, but could not be made in full."""


class Verification:
    def __init__(
        self,
        bundle: Bundle,
        keys: Sequence[str] = (),
        receipts: Sequence[Record] = (),
        heads: Sequence[Head] = (),
        previous: Bundle | None = None,
    ) -> None:
        self.bundle = bundle
        self.manifest = bundle.manifest
        self.keys = keys
        self.receipts = receipts
        self.heads = heads
        self.previous = previous

    def integrity(self) -> Iterator[Check]:
        """Is this what the holder of the key wrote? It ends early where the events cannot be relied on."""
        yield _checked("members", self._members)
        events = _checked("events", self._events)
        yield events
        if not events.faults:
            yield _checked("key", self._key)
            if self.receipts:
                yield _checked("receipts", self._receipts)
            if self.heads:
                yield _checked("heads", self._heads)
            yield _checked("conduct", self._conduct)

    def checks(self, with_reference: bool = False) -> Iterator[Check]:
        is_sound = True
        for check in self.integrity():
            is_sound &= not check.faults or check.name in ("key", "receipts", "heads")
            yield check
        if is_sound:
            yield _checked("case", self._cases)
            seal = self.bundle.evidence.state.seal
            if self.previous or (seal and seal.opening):
                yield _checked("opening", self._opening)
            rules = _checked("rules", self._rules)
            yield rules
            if not rules.faults:
                yield _checked("money", lambda: money_faults(self.bundle.evidence))
                yield _checked("gap", self._gap)
                if with_reference:
                    yield _checked("reference", self._reference)

    @cached_property
    def chain(self) -> ChainCheck:
        return self.bundle.evidence.chain()

    def _members(self) -> Step:
        yield from self.bundle.member_faults()
        return f"all {len(self.manifest.members):,} match the signed manifest"

    def _events(self) -> Step:
        manifest = self.manifest
        records = self.bundle.evidence.records
        keys = self.chain.public_keys
        own = [one for one in records if one.envelope.auction]
        head = manifest.auction_head
        end = manifest.log_head
        if not own or own[-1].number < head.number:
            yield f"event {head.number}, the auction's last, is missing"
        elif own[-1].number > head.number:
            yield f"event {own[-1].number} was appended: the auction's last is event {head.number}"
        elif own[-1].hash != head.hash:
            yield f"event {head.number} is not the auction's last event as the manifest has it"
        elif not end.is_signed_by(keys.values()):
            yield f"the log's head, event {end.number}, is not signed by the log's key"
        elif (records[-1].number, records[-1].hash) != (end.number, end.hash) and records[-1].number >= end.number:
            yield f"event {records[-1].number} does not lie before the log's head, event {end.number}"
        if key_id_of(manifest.public_key) != self.chain.key_id:
            yield f"{names.MANIFEST} is signed by another key than the log's"
        named = {blob: record.number for record in reversed(records) for blob in record.envelope.blobs}
        held = {blob: name for name, blob in manifest.members.items() if name not in (names.EVENTS, names.CERTIFICATE)}
        yield from (f"the blob {blob} of event {named[blob]} is missing" for blob in named if blob not in held)
        yield from (f"no event names the member {held[blob]}" for blob in held if blob not in named)
        return f"{len(own):,} of auction {manifest.auction} are signed and chained, up to event {head.number}"

    def _key(self) -> Step:
        used = list(self.chain.public_keys.values())
        if self.keys and not set(self.keys) & set(used):
            yield f"the bundle is signed by {used[-1]}, which is not the pinned key and does not descend from it"
        if self.keys:
            return "the pinned key vouches for the bundle"
        return f"not pinned. Give --key, or compare it with the operator's: {used[-1]}"

    def _receipts(self) -> Step:
        held = {record.number: record for record in self.bundle.evidence.records}
        for receipt in self.receipts:
            name = f"the receipt for event {receipt.number}"
            envelope = receipt.envelope
            if not receipt.is_signed_by(self.chain.public_keys.get(envelope.key_id, "")):
                yield f"{name} is not signed by this bundle's key: one of the two was altered or is another log's"
            elif receipt.number in held:
                if held[receipt.number].hash != receipt.hash:
                    yield f"{name} is signed, but the bundle holds another event {receipt.number}: it was rewritten"
            elif envelope.auction != self.manifest.auction:
                yield f"{name} is not for auction {self.manifest.auction}, but for {envelope.auction or 'none'}"
            elif receipt.number > self.manifest.log_head.number:
                yield f"{name} is signed, but the bundle ends before it: it is older, or its log was cut short"
            else:
                yield f"{name} is signed, but the bundle lacks that event: it was dropped"
        return f"the bundle holds event {', '.join(str(receipt.number) for receipt in self.receipts)} as receipted"

    def _heads(self) -> Step:
        held = {record.number: record.hash for record in self.bundle.evidence.records}
        held[self.manifest.log_head.number] = self.manifest.log_head.hash
        for head in self.heads:
            name = f"the head at event {head.number}"
            if not head.is_signed_by(self.chain.public_keys.values()):
                yield f"{name} is not signed by this bundle's key: one of the two was altered or is another log's"
            elif head.number > self.manifest.log_head.number:
                yield f"{name} is signed, but the bundle ends before it: it is older, or its log was cut back"
            elif held.get(head.number) != head.hash:
                yield f"{name} is signed, but the bundle lacks it: it is another auction's, or the log was cut back"
        return f"the bundle holds event {', '.join(str(head.number) for head in self.heads)} as published"

    def _conduct(self) -> Step:
        evidence = self.bundle.evidence
        yield from conduct_faults(evidence)
        found = interventions(evidence)
        notes = f". Worth reading: {', '.join(found)}" if found else ""
        return f"no delivery came late and no step out of turn; the auction is {evidence.state.stage}{notes}"

    def _cases(self) -> Step:
        evidence = self.bundle.evidence
        sealed = []
        for record in evidence.records:
            if isinstance(record.event, CaseSealed):
                sealed.append(record.event.case_blob)
                if cause := case_mismatch(evidence.case_text_at(record.number), sealed[-1], record.number):
                    yield cause
        named = main_run(evidence.state) or evidence.state.seal
        if self.manifest.members.get(names.CASE) != (named.case_blob if named else None):
            yield f"the member {names.CASE} is not the case that the events name"
        return f"it follows from the events, with the hash {sealed[-1]}" if sealed else "none is sealed yet"

    def _opening(self) -> Step:
        if self.previous is None:
            return "not compared. Give --previous, with the bundle of the day before"
        first_key = next(iter(self.chain.public_keys.values()))
        for check in Verification(self.previous, [first_key]).integrity():
            if check.faults:
                raise Fault(f"the previous day's bundle is not verified: {check.faults[0]}")
        yield from opening_faults(self.bundle.evidence, self.previous.evidence, self.previous.manifest.log_head.number)
        return f"the ramps start from what auction {self.previous.manifest.auction} had published"

    def _rules(self) -> Step:
        evidence = self.bundle.evidence
        state = self.bundle.evidence.state
        main = main_run(state)
        named = (main.number, main.outcome.result_blob) if main and main.outcome else (None, None)
        if (self.manifest.run, self.manifest.members.get(names.RESULT)) != named:
            yield f"the member {names.RESULT} is not the result that the events name"
        checked = []
        for run in state.runs:
            is_wanted = run is main or any(publication.run == run.number for publication in state.publications)
            if is_wanted and run.outcome and run.outcome.is_valid:
                yield from outcome_faults(evidence, run, run.outcome)
                checked.append(str(run.number))
        return f"the result of run {', '.join(checked)} keeps them all" if checked else "there is no valid result"

    def _gap(self) -> Step:
        evidence = self.bundle.evidence
        run = main_run(self.bundle.evidence.state)
        if not (run and run.outcome and run.outcome.is_valid):
            return "there is no valid result"
        certificate = msgspec.json.decode(self.bundle.read_listed(names.CERTIFICATE), type=Certificate)
        gap = certified(evidence.case_of(run), evidence.result_of(run.outcome), certificate)
        if gap.welfare_eur > gap.bound_eur + 0.05 + 1e-9 * abs(gap.bound_eur):
            yield f"the result claims {gap.welfare_eur:,.2f} EUR, but no valid one exceeds {gap.bound_eur:,.2f} EUR"
        return str(gap)

    def _reference(self) -> Step:
        from solver.second_opinion import second_opinion  # cvxpy is slow to import

        evidence = self.bundle.evidence
        run = main_run(evidence.state)
        if not (run and run.outcome and run.outcome.is_valid):
            return "there is no valid result"
        findings = list(second_opinion(evidence.case_of(run), evidence.result_of(run.outcome)))
        yield from (str(finding) for finding in findings if finding.verdict == "differs")
        summary = "; ".join(map(str, findings))
        if any(finding.is_missing for finding in findings):
            raise Incomplete(summary)
        return summary


def _checked(name: str, step: Callable[[], Step]) -> Check:
    faults = []
    steps = step()
    try:
        while True:
            faults.append(next(steps))
    except StopIteration as end:
        return Check(name, end.value, faults)
    except Incomplete as incomplete:
        return Check(name, str(incomplete), faults, is_complete=False)
    except Fault as fault:
        return Check(name, "", [*faults, str(fault)])
    except UNFIT as error:
        return Check(name, "", [*faults, f"the content is not what its event says: {error}"])
