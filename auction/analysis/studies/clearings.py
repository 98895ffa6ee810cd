"""What the child does for a study. Each returns its finding, or why there is none."""

from collections.abc import Mapping, Sequence

from auction.analysis.studies.scenarios import what_if
from auction.audit.evidence import Evidence, Fault
from auction.audit.replay import replay
from auction.domain.log.blobs import unpack
from auction.domain.log.records import Record
from auction.domain.market.setup import RunSettings
from auction.domain.studies.reports import Comparison, ReplayReport
from auction.domain.studies.scenario import Scenario
from auction.solving.child import Link
from solver import InputError, parse_result


def replay_run(
    link: Link, auction_id: str, records: Sequence[Record], packed: Mapping[str, bytes], run: int, threads: int | None
) -> ReplayReport | str:
    def read_blob(blob_hash: str) -> bytes:
        content = unpack(packed[blob_hash], blob_hash)
        if content is None:
            raise Fault(f"the blob {blob_hash} does not match its hash")
        return content

    try:
        return replay(Evidence(auction_id, records, read_blob), run, threads).report
    except Fault as fault:
        return f"the log is damaged: {fault}"


def solve_scenario(
    link: Link, case_text: bytes, result_text: bytes, settings: RunSettings, scenario: Scenario
) -> Comparison | str:
    try:
        return what_if(case_text, parse_result(result_text), settings, scenario)
    except InputError as error:
        return str(error.problems[0])
