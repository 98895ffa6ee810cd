"""Make this release's kept files: `python -m tests.kept.make`. Those of a published release are never made again."""

import gzip
import hashlib
import json
import os
import sqlite3
import tempfile
from contextlib import closing
from datetime import UTC, datetime, timedelta
from importlib.metadata import version
from pathlib import Path

import msgspec

SIGNING_KEY = hashlib.sha256(b"the key of the kept test files, and of nothing else").hexdigest()
PASSWORD = "a password for the kept test files"
START = datetime(2031, 6, 9, 7, tzinfo=UTC)


class Clock:
    now = START

    def advance(self, **span):
        self.now += timedelta(**span)


def play(clock):
    """A plain day, a bad day with its local auction, and a day that is still open."""
    from auction.analysis.studies import usecases
    from auction.analysis.studies.tasks import work_off
    from auction.domain.accounts.callers import SYSTEM, Caller, Role
    from auction.domain.fallbacks.kinds import Decoupling
    from auction.usecases import notices
    from auction.usecases.accounts import management
    from auction.usecases.fallbacks import approvals, decoupling
    from auction.usecases.gate import closure
    from auction.usecases.results import publication
    from auction.workers.tasks.inline import execute_here, take_due_steps
    from tests.auction.audit import day
    from tests.market import ALPHA, AUDITOR, DAY, OPERATOR, Market

    def approved(proposal):
        auction_id = proposal.envelope.auction
        approvals.approve_override(Caller("deputy", Role.OPERATOR), auction_id, len(bad.state.overrides))
        return take_due_steps(auction_id, execute_here)

    plain, bad, still_open = (Market(clock, day=DAY + timedelta(days=ahead)) for ahead in (0, 2, 4))
    management.create_account(SYSTEM, "auditor", Role.AUDITOR, None, PASSWORD)
    steps = day.play(plain)
    usecases.request_replay(AUDITOR, plain.id)
    usecases.request_what_if(AUDITOR, [plain.id], {"without_orders": ["beta:steady"]})
    work_off()

    day.deliver(bad)
    closure.postpone_gate(OPERATOR, bad.id, bad.state.gate_closes_at + timedelta(minutes=10), "A book is late.")
    day.clear(bad)
    notices.announce_delay(OPERATOR, bad.id, "The result is being checked.")
    approved(decoupling.remove_orders(OPERATOR, bad.id, "gamma", ["any-hour"], "It was sent by mistake."))
    publication.reject_result(ALPHA, bad.id, bad.state.publication.number, "The grid of S is in doubt.")
    state = approved(decoupling.decouple(OPERATOR, bad.id, Decoupling(zones=("S",)), "The grid of S is in doubt."))
    publication.finalise_result(OPERATOR, bad.id, state.publication.number, "Time is up.")
    closure.close_gate(OPERATOR, local := f"{bad.id}-local-1", "All is in.")
    take_due_steps(local, execute_here)

    day.deliver(still_open)
    return plain.id, steps["added"], management.issue_key(SYSTEM, "auditor", ["read"]).secret


def play_beside_an_empty_zone(clock):
    """Two days in a row. In period 1, N may clear at any price from 10 to 30, and a curve has a corner at x.25 MW."""
    from auction.usecases.intake import network, orders
    from tests.auction.audit import day
    from tests.market import ALPHA, DAY, NORTH, SETUP, Market, order

    parties = [party | {"zones": ["N", "E"]} if party["id"] == "north" else party for party in SETUP["parties"]]
    setup = SETUP | {
        "zones": [*SETUP["zones"], {"id": "E", "price_min": -500, "price_max": 4000}],
        "lines": [*SETUP["lines"], {"id": "N-E", "from": "N", "to": "E"}],
        "parties": parties,
    }
    for ahead in (6, 7):
        market = Market(clock, setup, DAY + timedelta(days=ahead))
        market.deliver()
        capacity = {"id": "N-E", "capacity_forward": 50, "capacity_backward": 50}
        network.upload_network(NORTH, market.id, {"lines": [capacity]})
        more = [order("more", "N", "buy", 120, 200), order("crumb", "N", "buy", 0.25, 5)]
        orders.submit_orders(ALPHA, market.id, {"orders": more})
        day.clear(market)
        market.confirm()


def main():
    for name in [name for name in os.environ if name.startswith("NOONBELL_") or name.endswith("_URL")]:
        del os.environ[name]
    os.environ.update(NOONBELL_SIGNING_KEY=SIGNING_KEY, NOONBELL_LOG_LEVEL="warning")
    from ops.cli.main import main as noonbell
    from ops.config.installation import open_installation

    (folder := Path(__file__).parent / version("noonbell")).mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as data:
        open_installation(data, create=True)
        from auction.domain.accounts.callers import SYSTEM
        from auction.eventlog.reading import head
        from auction.queries.log.evidence import bundle_of
        from auction.runtime import clock as platform_clock
        from auction.web.api.shapes import receipt

        clock = Clock()
        with platform_clock.using(lambda: clock.now):
            auction_id, record, api_key = play(clock)
            play_beside_an_empty_zone(clock)
            (folder / "empty-zone.zip").write_bytes(bundle_of(SYSTEM, "2031-06-16"))
            (folder / "day-after.zip").write_bytes(bundle_of(SYSTEM, "2031-06-17"))
            (folder / "backup.zip").unlink(missing_ok=True)
            assert noonbell(["backup", "-o", str(folder / "backup.zip")]) == 0
            (folder / "bundle.zip").write_bytes(bundle_of(SYSTEM, auction_id))
        facts = {"head": head().hash, "api_key": api_key, "receipt": msgspec.to_builtins(receipt(record))}
        (folder / "facts.json").write_text(json.dumps(facts, indent=2) + "\n")
        with closing(sqlite3.connect(Path(data, "noonbell.sqlite3"))) as database:
            database.execute("VACUUM INTO ?", [str(copy := Path(data, "copy"))])
        (folder / "noonbell.sqlite3.gz").write_bytes(gzip.compress(copy.read_bytes(), mtime=0))


if __name__ == "__main__":
    main()
