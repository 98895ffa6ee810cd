"""The platform over HTTP: a large book, many small submissions, the way from the gate to a result, and `noon`.

It starts its own server on SQLite. With NOONBELL_BENCH_DATABASE_URL, which must name an empty database, and
NOONBELL_BENCH_BROKER_URL, it uses those instead.
"""

import subprocess
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import msgspec

from auction.demo.cast import cast_of
from auction.domain.documents import read_document
from auction.domain.market.setup import RunSettings
from auction.order_types.batch import Batch
from auction.solving.child import python_command
from ops.benchmarks import noon
from ops.benchmarks.web.driving import Client, gate_to_result, one_order, serving
from solver.generate import generate
from solver.io.case_file import CaseFile

CLIENTS = 16
SUBMISSIONS_EACH = 125
TARGETS = {"book_s": 10.0, "submissions_per_s": 200.0, "overhead_s": 5.0}


def run(report: Callable[[str], None]) -> dict[str, Any]:
    file = read_document(msgspec.json.encode(generate("cosmos", 1)), CaseFile, "case")
    cast = cast_of(file, "Benchmark", RunSettings(solution_limit=1))
    days = [date.today() + timedelta(days=ahead) for ahead in (10, 20)]
    with tempfile.TemporaryDirectory(prefix="noonbell-bench-") as folder, serving(Path(folder)) as server:
        operator = server.operator
        operator("PUT", f"setup/?valid_from={days[0]}", cast.setup)
        parties = {party.id: operator.enrol(party.id, party.role) for party in cast.setup.parties}
        exchanges = [parties[party.id] for party in cast.setup.exchanges]
        for day in days:
            operator("POST", "auctions/", {"day": day})
        large, small = (f"auctions/{day}/" for day in days)

        book = msgspec.json.encode(Batch(file.orders, file.blocks))
        started = time.perf_counter()
        size = exchanges[0]("PUT", large + "orders/", book)["body"]["size"]
        figures = {"book_s": time.perf_counter() - started}
        report(f"a book of {size:,} orders ({len(book) / 1e6:.0f} MB) is accepted in {figures['book_s']:.1f} s")

        for exchange in exchanges[1:]:
            exchange("POST", large + "declaration/", {"declared": "empty"})
        for tso, network in cast.networks.items():
            parties[tso]("PUT", large + "network/", network)
        figures |= _submissions(exchanges, small, file.zones[0].id)
        report(f"{CLIENTS} clients make {figures['submissions_per_s']:.0f} submissions a second")

        figures |= gate_to_result(operator, large)
        figures["solve_command_s"] = _solve_command_s(file, Path(folder))
        hostile = noon.measure(server, parties, file, report)
    figures["overhead_s"] = figures["gate_to_preliminary_s"] - figures["search_s"]
    report(
        f"gate to preliminary result: {figures['gate_to_preliminary_s']:.1f} s, which is {figures['overhead_s']:.1f} s "
        f"more than the search; `noonbell solve` takes {figures['solve_command_s']:.1f} s on the same case"
    )
    met = {
        name: (figures[name] >= aim if name.endswith("per_s") else figures[name] <= aim)
        for name, aim in TARGETS.items()
    }
    report("targets: " + ", ".join(f"{name} {TARGETS[name]:g} {'met' if ok else 'MISSED'}" for name, ok in met.items()))
    return figures | hostile | {"targets_met": all(met.values()) and hostile["targets_met"]}


def _submissions(exchanges: list[Client], auction: str, zone: str) -> dict[str, float]:
    """Each client sends one order a request, under an idempotency key, and waits for its receipt."""

    def submit(number: int) -> list[float]:
        exchange = exchanges[number % len(exchanges)]
        waits_s = []
        client = Client(exchange.port, exchange.key)
        for turn in range(SUBMISSIONS_EACH):
            started = time.perf_counter()
            client("POST", auction + "orders/", one_order(f"{number}-{turn}", zone))
            waits_s.append(time.perf_counter() - started)
        return waits_s

    started = time.perf_counter()
    with ThreadPoolExecutor(CLIENTS) as pool:
        waits_s = sorted(wait_s for waits in pool.map(submit, range(CLIENTS)) for wait_s in waits)
    rate = len(waits_s) / (time.perf_counter() - started)
    return {"submissions_per_s": rate, "submission_p99_s": waits_s[len(waits_s) * 99 // 100]}


def _solve_command_s(file: CaseFile, folder: Path) -> float:
    case = folder / "case.json"
    case.write_bytes(msgspec.json.encode(file))
    command, environment = python_command(
        "ops", "solve", str(case), "--solution-limit", "1", "-o", str(folder / "r.json")
    )
    started = time.perf_counter()
    subprocess.run(command, env=environment, check=True, capture_output=True)
    return time.perf_counter() - started
