"""A European day on the platform, over HTTP: from the gate to the preliminary result, with the first incumbent.

It starts a server as `platform` does, with the same settings.
"""

import tempfile
import time
from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Any

import msgspec

from auction.demo.cast import Cast, cast_of
from auction.domain.gate import calendar
from auction.domain.market.setup import RunSettings
from ops.benchmarks.solving.session import Session
from ops.benchmarks.web.driving import Client, gate_to_result, serving
from solver.io.case_file import CaseFile

TARGET_Y = 1.0
LAST_BOOK_S = 15.0  # before the gate
LEAST_NOTICE = timedelta(minutes=10)


def run(session: Session) -> dict[str, Any]:
    y_s = session.sitting.y_s
    seed = (session.seeds or [1])[0]
    file = msgspec.json.decode(session.path_of("sdac", seed).read_bytes(), type=CaseFile)
    cast = cast_of(file, "Benchmark", RunSettings(solution_limit=1))
    with tempfile.TemporaryDirectory(prefix="noonbell-bench-") as folder, serving(Path(folder)) as server:
        auction = _delivered(server.operator, cast, session.report)
        time.sleep(LAST_BOOK_S)
        figures = gate_to_result(server.operator.anew(), auction)
    overhead_s = figures["gate_to_preliminary_s"] - figures["search_s"]
    is_met = overhead_s <= TARGET_Y * y_s
    session.report(
        f"after the gate: sealed at {figures['gate_to_sealed_s']:.1f} s, an incumbent at "
        f"{figures['gate_to_incumbent_s']:.1f} s, and preliminary at {figures['gate_to_preliminary_s']:.1f} s"
    )
    session.report(
        f"that is {overhead_s:.1f} s = {overhead_s / y_s:.2f} Y more than the search of {figures['search_s']:.1f} s; "
        f"target {TARGET_Y:g} Y {'met' if is_met else 'MISSED'}"
    )
    return figures | {"seed": seed, "y_s": y_s, "overhead_s": overhead_s, "targets_met": is_met}


def _delivered(operator: Client, cast: Cast, report: Callable[[str], None]) -> str:
    """The address of an open auction that has all its inputs."""
    day = date.today()
    while calendar.gate_closes_at(cast.setup, day) < datetime.now(UTC) + LEAST_NOTICE:
        day += timedelta(days=1)  # the next noon, for which a worker reads the books as they come
    operator("PUT", f"setup/?valid_from={day}", cast.setup)
    parties = {party.id: operator.enrol(party.id, party.role) for party in cast.setup.parties}
    operator("POST", "auctions/", {"day": day})
    auction = f"auctions/{day}/"
    for tso, network in cast.networks.items():
        parties[tso]("PUT", auction + "network/", network)
    for exchange, book in cast.books.items():
        if not book.size:
            parties[exchange].anew()("POST", auction + "declaration/", {"declared": "empty"})
            continue
        text = msgspec.json.encode(book)
        started = time.perf_counter()
        parties[exchange].anew()("PUT", auction + "orders/", text)
        seconds = time.perf_counter() - started
        report(f"a book of {book.size:,} orders ({len(text) / 1e6:.0f} MB) is accepted in {seconds:.1f} s")
    return auction
