"""Is a run's result valid, and is it the one that its events, its incumbents and its reports speak of?"""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import msgspec
import numpy as np

from auction.audit.evidence import Evidence
from auction.domain.log.blobs import digest
from auction.domain.results.appendix import appendix_of
from auction.domain.results.fills import Fills, Positions, rounded_fills
from auction.domain.state import Outcome, RecordedIncumbent, Run
from solver import Case, Result, parse_result
from solver.order_types import ORDER_TYPES, STRUCTURED_TYPES
from solver.record import parse_record
from solver.report import result_of
from solver.report.curves import curves_by_zone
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
    curves = curves_by_zone(case, result)
    ticks_mw = {zone.id: 10.0**-zone.volume_decimals for zone in case.zones}
    for zone in sorted(curves.keys() | outcome.curves_blobs.keys()):
        if zone not in curves or not _holds(evidence, outcome.curves_blobs.get(zone), curves[zone], ticks_mw[zone]):
            yield f"the public curves of zone {zone!r} do not follow from the case and the result"
    if outcome.appendix_blob and not _holds(evidence, outcome.appendix_blob, appendix_of(case, result)):
        yield "its appendix, with the binding limits, rejections and withheld curves, does not follow from the result"


def _holds(evidence: Evidence, blob_hash: str | None, wanted: Any, tick_mw: float = 0.0) -> bool:
    text = msgspec.json.encode(wanted)
    if blob_hash is None or blob_hash == digest(text):
        return blob_hash is not None
    return _is_close(msgspec.json.decode(evidence.read_blob(blob_hash)), msgspec.json.decode(text), tick_mw)


def _is_close(stored: Any, wanted: Any, tick_mw: float, slack: float = 0.0) -> bool:
    """Release 0.1.0 rounded a curve's volumes half to even, and lacks fields that are empty today."""
    if isinstance(stored, dict) and isinstance(wanted, dict):
        names = stored.keys() | {name for name, value in wanted.items() if value}
        return all(_is_close(stored.get(n), wanted.get(n), tick_mw, tick_mw * (n == "volumes_mw")) for n in names)
    if isinstance(stored, list) and isinstance(wanted, list):
        pairs = zip(stored, wanted, strict=False)
        return len(stored) == len(wanted) and all(_is_close(one, other, tick_mw, slack) for one, other in pairs)
    if isinstance(stored, float) and isinstance(wanted, float):
        return math.isclose(stored, wanted, abs_tol=slack + SAME_MW)
    return bool(stored == wanted)


def _departures(result: Result, chosen: Result) -> Iterator[str]:
    yield from (f"they differ in `{name}`" for name in CHOSEN if getattr(result, name) != getattr(chosen, name))
    order = _furthest(result.orders_mw, chosen.orders_mw) if result.orders_mw != chosen.orders_mw else None
    if order:
        yield f"they differ in the fill of order {order!r}"


def _furthest(one: Mapping[str, float], other: Mapping[str, float]) -> str | None:
    names = sorted(one.keys() | other.keys())
    apart_mw = np.abs([one.get(name, 0.0) - other.get(name, 0.0) for name in names])
    return names[apart_mw.argmax()] if apart_mw.max() > SAME_MW else None
