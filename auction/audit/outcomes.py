"""Is a run's result valid, and is it the one that its events, its incumbents and its reports speak of?"""

from collections.abc import Iterator, Mapping
from typing import Any

import msgspec
import numpy as np

from auction.audit.evidence import Evidence
from auction.domain.log.blobs import digest
from auction.domain.results.fills import Fills, Positions, rounded_fills
from auction.domain.state import Outcome, RecordedIncumbent, Run
from solver import Case, Result, parse_result
from solver.order_types import ORDER_TYPES, STRUCTURED_TYPES
from solver.record import parse_record
from solver.report import result_of
from solver.verify import verify

SAME_MW = 1e-6
CHOSEN = ("welfare_eur", "prices", "flows_mw", *(order_type.result_attribute for order_type in STRUCTURED_TYPES))
UNSUMMARISED = tuple(order_type.result_attribute for order_type in ORDER_TYPES)


def outcome_faults(evidence: Evidence, run: Run, outcome: Outcome) -> Iterator[str]:
    case = evidence.case_of(run)
    result = evidence.result_of(outcome)
    if violations := verify(case, result):
        yield from (f"the result of run {run.number} breaks a rule: {violation}" for violation in violations)
        return
    for cause in (*_event_faults(run, outcome, result), *_report_faults(evidence, outcome, case, result)):
        yield f"run {run.number}: {cause}"
    for incumbent in run.incumbents:
        record = read_record(evidence, incumbent)
        name = f"incumbent {incumbent.number} of run {run.number}"
        if digest(msgspec.json.encode(record, order="sorted")) != incumbent.digest:
            yield f"{name} does not match its digest"
        elif record["welfare"] != incumbent.welfare_eur:
            yield f"{name} has another welfare than its event states"
        elif incumbent.number == len(result.incumbents):
            chosen = result_of(case, parse_record(record))
            yield from (f"the result is not {name}: {cause}" for cause in _departures(result, chosen))


def read_record(evidence: Evidence, incumbent: RecordedIncumbent) -> dict[str, Any]:
    return msgspec.json.decode(evidence.read_blob(incumbent.record_blob), type=dict[str, Any])


def _event_faults(run: Run, outcome: Outcome, result: Result) -> Iterator[str]:
    for name in ("status", "stopped_by", "welfare_eur", "gap_eur", "nodes"):
        if getattr(outcome, name) != getattr(result, name):
            yield f"its event states the {name} {getattr(outcome, name)}, and its result {getattr(result, name)}"
    stated, recorded = ([(one.node, one.digest) for one in found] for found in (result.incumbents, run.incumbents))
    if not stated or stated != recorded[: len(stated)]:
        yield "its result lists other incumbents than its events record"


def _report_faults(evidence: Evidence, outcome: Outcome, case: Case, result: Result) -> Iterator[str]:
    """The parties are served from these, not from the result itself."""
    summary = parse_result(evidence.read_blob(outcome.summary_blob))
    for name in Result.__struct_fields__:
        if name not in UNSUMMARISED and getattr(summary, name) != getattr(result, name):
            yield f"its summary and its result differ in `{name}`"
    fills, positions = rounded_fills(case, result)
    for party in sorted(fills.keys() | outcome.fills_blobs.keys()):
        blob = outcome.fills_blobs.get(party)
        if blob is None or msgspec.json.decode(evidence.read_blob(blob), type=Fills) != fills.get(party):
            yield f"the fills that {party} was given do not follow from the result"
    if positions != msgspec.json.decode(evidence.read_blob(outcome.positions_blob or ""), type=Positions):
        yield "the exchanges' net positions do not follow from the result"


def _departures(result: Result, chosen: Result) -> Iterator[str]:
    yield from (f"they differ in `{name}`" for name in CHOSEN if getattr(result, name) != getattr(chosen, name))
    if result.orders_mw != chosen.orders_mw and (order := _furthest(result.orders_mw, chosen.orders_mw)):
        yield f"they differ in the fill of order {order!r}"


def _furthest(one: Mapping[str, float], other: Mapping[str, float]) -> str | None:
    names = sorted(one.keys() | other.keys())
    apart_mw = np.abs([one.get(name, 0.0) - other.get(name, 0.0) for name in names])
    return names[apart_mw.argmax()] if apart_mw.max() > SAME_MW else None
