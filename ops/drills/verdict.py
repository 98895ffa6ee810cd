"""Whether a drill's day ended in a verified publication, as an auditor would judge it: from its evidence bundle."""

import tempfile
from collections.abc import Iterator
from datetime import date
from pathlib import Path

from auction.audit.bundle import open_bundle
from auction.audit.replay import replay
from auction.audit.verification import Verification
from auction.domain.accounts.callers import SYSTEM
from auction.domain.state import Stage
from auction.queries.log.evidence import bundle_of
from auction.queries.log.log_audit import audit_log
from auction.queries.market.auctions import list_auctions


def faults_of(day: date) -> Iterator[str]:
    yield from audit_log().faults
    count, found = list_auctions(day=day)
    if not count:
        yield f"there is no auction for {day}"
    for auction in found:
        if auction.stage == Stage.FINAL:
            yield from (f"auction {auction.id}: {fault}" for fault in _bundle_faults(auction.id))
        else:
            yield f"auction {auction.id} is {auction.stage}, not final"


def _bundle_faults(auction_id: str) -> Iterator[str]:
    with tempfile.TemporaryDirectory(prefix="noonbell-") as folder:
        path = Path(folder, "bundle.zip")
        path.write_bytes(bundle_of(SYSTEM, auction_id))
        with open_bundle(path) as bundle:
            yield from (f"{check.name}: {fault}" for check in Verification(bundle).checks() for fault in check.faults)
            report, _ = replay(bundle.evidence)
            if not report.identical:
                yield from (report.summary, *report.differences)
