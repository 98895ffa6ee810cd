"""One auction's events and the content that they name, from a database or from a bundle."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from auction.domain.errors import Conflict
from auction.domain.log.blobs import ReadBlob, digest
from auction.domain.log.chain import BrokenChain, ChainCheck
from auction.domain.log.records import Record, fold
from auction.domain.sealing.seal import case_from_events
from auction.domain.state import AuctionState, Outcome, Run
from solver import Case, Result, parse_case, parse_result


class Fault(Exception):
    """The evidence is not what it claims to be. The message names the change."""


@dataclass
class Evidence:
    auction: str
    records: Sequence[Record]  # the auction's, and those of the log itself: its keys and restorations
    read_blob: ReadBlob
    _cases: dict[str, Case] = field(default_factory=dict)
    _results: dict[str, Result] = field(default_factory=dict)

    @cached_property
    def state(self) -> AuctionState:
        return fold(self.auction, self.records)

    def chain(self) -> ChainCheck:
        """Raises `Fault` at the first event whose hash, links or signature are wrong."""
        chain = ChainCheck(whole=False)
        for record in self.records:
            try:
                chain.add(record)
            except BrokenChain as broken:
                raise Fault(str(broken)) from None
            except TypeError:  # its time cannot be compared with the one before
                raise Fault(f"event {record.number}: its time, or the last one's, has no offset from UTC") from None
        return chain

    def case_text_at(self, seal_event: int) -> bytes:
        """From the events alone."""
        return case_from_events(self.auction, [one for one in self.records if one.number <= seal_event], self.read_blob)

    def case_of(self, run: Run) -> Case:
        if run.case_blob not in self._cases:
            self._cases = {run.case_blob: parse_case(self.read_blob(run.case_blob))}
        return self._cases[run.case_blob]

    def result_of(self, outcome: Outcome) -> Result:
        if outcome.result_blob not in self._results:
            self._results = {outcome.result_blob: parse_result(self.read_blob(outcome.result_blob))}
        return self._results[outcome.result_blob]


def main_run(state: AuctionState) -> Run | None:
    """The run whose result stands, or else the latest with a valid result, or else the latest that finished."""
    if state.publication:
        return state.run(state.publication.run)
    finished = [run for run in state.runs if run.outcome]
    return max(finished, key=lambda run: (bool(run.outcome and run.outcome.is_valid), run.number), default=None)


def finished_run(state: AuctionState, number: int | None = None) -> tuple[Run, Outcome]:
    run = main_run(state) if number is None else state.run(number)
    if run is None or run.outcome is None:
        which = "no finished run" if number is None else f"not finished run {number}"
        raise Conflict("no_finished_run", f"Auction {state.id} has {which}.")
    return run, run.outcome


def case_mismatch(rebuilt: bytes, sealed_hash: str, seal_event: int) -> str | None:
    if (found := digest(rebuilt)) == sealed_hash:
        return None
    return f"event {seal_event} sealed the case {sealed_hash}, but the events before it give the case {found}"
