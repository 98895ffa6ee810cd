"""A hostile noon: orders amid downloads, anonymous readers, packed logins and stalled uploads. Linux only.

Before that, a book is replaced 200 times. `platform` includes all this, and says which server is used.
"""

import re
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from statistics import median
from typing import Any

import msgspec

from auction.demo.cast import cast_of
from auction.domain.documents import read_document
from auction.domain.market.setup import RunSettings
from auction.order_types.batch import Batch
from auction.solving.child import python_command
from ops.benchmarks.web.crowd import Plan
from ops.benchmarks.web.driving import Client, Server, await_preliminary, one_order, serving
from solver.generate import generate
from solver.io.case_file import CaseFile

REPLACEMENTS = 200
SETTLING_REPLACEMENTS = 20
REPLACED_ORDERS = 10_000
IDLE_S = 5
CROWD_S = 60
PAUSE_S = 0.1  # between two timed orders
LAST_ORDERS = 16
LAST_ORDERS_LEAD_S = 1.0
TARGETS = {"slowdown": 20, "orders_missed": 0, "web_peak_mb": 1000, "replacing_growth_mb": 20}
Report = Callable[[str], None]


def run(report: Report) -> dict[str, Any]:
    file = read_document(msgspec.json.encode(generate("cosmos", 1)), CaseFile, "case")
    setup = cast_of(file, "Benchmark", RunSettings(solution_limit=1)).setup
    with tempfile.TemporaryDirectory(prefix="noonbell-bench-") as folder, serving(Path(folder)) as server:
        server.operator("PUT", f"setup/?valid_from={date.today() + timedelta(days=10)}", setup)
        parties = {party.id: server.operator.enrol(party.id, party.role) for party in setup.parties}
        return measure(server, parties, file, report)


def measure(server: Server, parties: dict[str, Client], file: CaseFile, report: Report) -> dict[str, Any]:
    """The server has the set-up that `cast_of` gives for the file."""
    operator = server.operator.anew()
    cast = cast_of(file, "Benchmark", RunSettings())
    exchanges = [parties[party.id].anew() for party in cast.setup.exchanges]
    zones = [zone.id for zone in file.zones]

    published = _open(operator, 30)
    for number, exchange in enumerate(exchanges):  # each bids everywhere, or the curves would not be public
        share = Batch(file.orders[number :: len(exchanges)], [] if number else file.blocks)
        exchange("PUT", published + "orders/", share)
    for tso, network in cast.networks.items():
        parties[tso].anew()("PUT", published + "network/", network)
    operator("POST", published + "close/", {"reason": "The benchmark."})
    await_preliminary(operator, published)
    operator("POST", published + "publications/1/finalise/", {"reason": "The benchmark."})

    trading = _open(operator, 40)
    growth_mb = _replacing_growth_mb(server, exchanges[0].anew(), trading, file)
    report(f"replacing a book of {REPLACED_ORDERS:,} orders {REPLACEMENTS} times adds {growth_mb:.0f} MB")

    idle_s = _waits_s(exchanges[0], trading, zones[0], "idle", datetime.now(UTC) + timedelta(seconds=IDLE_S))
    gate = datetime.now(UTC) + timedelta(seconds=CROWD_S)
    closing = _open(operator.anew(), 50, gate)
    plan = Plan(operator.port, [exchange.key for exchange in exchanges], zones, published, closing)
    with _crowd(plan, report):
        crowded_s = _waits_s(exchanges[0], trading, zones[0], "crowded", gate - timedelta(seconds=2))
        missed = _missed_orders(exchanges, closing, zones[0], gate)
    figures = {
        "idle_order_s": median(idle_s),
        "crowded_order_s": median(crowded_s),
        "slowest_order_s": max(crowded_s),
        "slowdown": max(crowded_s) / median(idle_s),
        "orders_missed": missed,
        "web_peak_mb": _memory_mb(server, "VmHWM"),
        "replacing_growth_mb": growth_mb,
    }
    for name, waits_s in (("idle", idle_s), ("in the crowd", crowded_s)):
        spread = f"{median(waits_s) * 1000:.0f} ms at the median, and {max(waits_s) * 1000:.0f} ms at most"
        report(f"{name}, {len(waits_s)} orders wait {spread}")
    report("`slowdown` is the longest wait in the crowd, divided by the idle median")
    met = {name: figures[name] <= aim for name, aim in TARGETS.items()}
    for name, aim in TARGETS.items():
        report(f"{name} {figures[name]:.0f}, target at most {aim}: {'met' if met[name] else 'MISSED'}")
    return figures | {"targets_met": all(met.values())}


def _open(operator: Client, days_ahead: int, gate: datetime | None = None) -> str:
    day = date.today() + timedelta(days=days_ahead)
    operator("POST", "auctions/", {"day": day, "gate_closes_at": gate})
    return f"auctions/{day}/"


def _replacing_growth_mb(server: Server, exchange: Client, auction: str, file: CaseFile) -> float:
    """Counted once the process has settled."""
    memory_mb = []
    for turn in range(REPLACEMENTS):
        exchange("PUT", auction + "orders/", Batch(file.orders[turn : turn + REPLACED_ORDERS]))
        memory_mb.append(_memory_mb(server, "VmRSS"))
    return memory_mb[-1] - memory_mb[SETTLING_REPLACEMENTS - 1]


def _waits_s(exchange: Client, auction: str, zone: str, name: str, until: datetime) -> list[float]:
    """Each order comes on a new connection, which must find room too."""
    waits_s: list[float] = []
    while not waits_s or datetime.now(UTC) < until:
        started = time.perf_counter()
        exchange.anew()("POST", auction + "orders/", one_order(f"{name}-{len(waits_s)}", zone))
        waits_s.append(time.perf_counter() - started)
        time.sleep(PAUSE_S)
    return waits_s


def _missed_orders(exchanges: list[Client], auction: str, zone: str, gate: datetime) -> int:
    def misses(number: int) -> bool:
        time.sleep(max(0.0, (gate - datetime.now(UTC)).total_seconds() - LAST_ORDERS_LEAD_S))
        try:
            exchanges[number % len(exchanges)].anew()("POST", auction + "orders/", one_order(f"last-{number}", zone))
        except (RuntimeError, OSError):
            return True
        return False

    with ThreadPoolExecutor(LAST_ORDERS) as pool:
        return sum(pool.map(misses, range(LAST_ORDERS)))


@contextmanager
def _crowd(plan: Plan, report: Report) -> Iterator[None]:
    command, environment = python_command("ops.benchmarks.web.crowd")
    with subprocess.Popen(command, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as crowd:
        assert crowd.stdin
        crowd.stdin.write(msgspec.json.encode(plan) + b"\n")
        crowd.stdin.flush()
        yield
        for kind, answers in msgspec.json.decode(crowd.communicate()[0]).items():
            report(f"{kind}: " + ", ".join(f"{count:,} times {answer}" for answer, count in sorted(answers.items())))


def _memory_mb(server: Server, figure: str) -> float:
    found = re.search(rf"{figure}:\s*(\d+) kB", Path(f"/proc/{server.process_id}/status").read_text())
    assert found
    return int(found[1]) * 1024 / 1e6
