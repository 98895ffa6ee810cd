"""What the child does for a run: solve or rebuild, verify, and pack what the log will keep."""

import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import msgspec
from msgspec.structs import replace

import solver
from auction.domain.log.blobs import Blob
from auction.domain.market.setup import RunSettings
from auction.domain.results.appendix import appendix_of
from auction.domain.results.fills import rounded_fills, unrounded_fills
from auction.domain.sealing.cases import read_sealed
from auction.domain.state import Outcome, RecordedIncumbent
from auction.solving.child import Link
from solver import Case, Incumbent, Result, encode_result
from solver.order_types import ORDER_TYPES
from solver.report.curves import curves_by_zone

MAX_KEPT_VIOLATIONS = 100
Packed = tuple[Outcome, list[Blob]]


def search(link: Link, case_text: bytes, settings: RunSettings) -> Packed:
    """It sends each incumbent, as `Found`, and the search's `Progress`."""
    case = read_sealed(case_text)
    started = time.monotonic()
    result = solver.solve(case, settings.limits(), link.send, on_progress=link.send, stop=link.stop)
    return judged(case, result, time.monotonic() - started)


def salvage(link: Link, case_text: bytes, incumbents: Sequence[RecordedIncumbent], record: bytes) -> Packed:
    """The result of a run that died: its last incumbent, with the gap that was proved by then."""
    case = read_sealed(case_text)
    best = incumbents[-1]
    result = replace(
        solver.rebuild(case, msgspec.json.decode(record)),
        status="feasible",
        stopped_by="interrupt",
        gap_eur=best.gap_eur,
        nodes=best.node,
        incumbents=[
            Incumbent(**{name: getattr(one, name) for name in Incumbent.__struct_fields__}) for one in incumbents
        ],
    )
    return judged(case, result, best.seconds)


def summary_of(result: Result) -> Result:
    """Without the single orders."""
    empty = Result(status=result.status)
    return replace(result, **{one.result_attribute: getattr(empty, one.result_attribute) for one in ORDER_TYPES})


def judged(case: Case, result: Result, seconds: float) -> Packed:
    """A result that the verifier rejects is kept as evidence, and can never be published."""
    from solver.verify import verify  # it loads SciPy, which only the child needs

    blobs: list[Blob] = []

    def kept(blob: Blob) -> str:
        blobs.append(blob)
        return blob.hash

    with ThreadPoolExecutor(1) as packer:  # hashing and compressing run beside the interpreter
        whole = packer.submit(Blob.of, encode_result(result))
        found = verify(case, result, require_unpriced=True) if result.has_solution else []
        violations = [str(violation) for violation in found]
        reports: dict[str, Any] = {}
        if result.has_solution and not violations:
            curves = {z: packer.submit(Blob.of_json, value) for z, value in curves_by_zone(case, result).items()}
            unrounded = unrounded_fills(case, result)
            fills, positions = rounded_fills(case, result, unrounded=unrounded)
            own_fills = {party: packer.submit(Blob.of_json, value) for party, value in fills.items()}
            appendix = appendix_of(case, result, unrounded=unrounded)
            reports = {
                "fills_blobs": {party: kept(packing.result()) for party, packing in own_fills.items()},
                "positions_blob": kept(Blob.of_json(positions)),
                "appendix_blob": kept(Blob.of_json(appendix)),
                "curves_blobs": {zone: kept(packing.result()) for zone, packing in curves.items()},
            }
    outcome = Outcome(
        status=result.status,
        stopped_by=result.stopped_by,
        reason=result.reason,
        welfare_eur=float(result.welfare_eur),
        gap_eur=float(result.gap_eur),
        nodes=result.nodes,
        seconds=seconds,
        violations=violations[:MAX_KEPT_VIOLATIONS],
        result_blob=kept(whole.result()),
        summary_blob=kept(Blob.of(encode_result(summary_of(result)))),
        **reports,
    )
    return outcome, blobs
