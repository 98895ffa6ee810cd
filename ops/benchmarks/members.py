"""Whether many members, each with 96 curves, slow a submission, and how long their statements take."""

import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from ops.benchmarks.in_turns import ROUNDS, Turns

if TYPE_CHECKING:  # it can be imported only once there is an installation
    from ops.drills.membership import Membership

FEW = 5
TARGET_STATEMENTS_S = 10


def run(report: Callable[[str], None], members: int = 500, rounds: int = ROUNDS) -> dict[str, Any]:
    with ExitStack() as stack:
        turns = Turns(stack)
        days = []
        for size in (FEW, members):
            database = turns.add_installation()
            from ops.drills.membership import Membership

            days.append(Membership(stack, size))
        report(f"{database}: {members} members, {days[-1].orders:,} orders")
        figures: dict[str, Any] = {"database": database, "members": members}
        for pair in turns.compare([day.actions for day in days], rounds):
            figures[pair.name] = {"few_ms": pair.first_ms, "many_ms": pair.second_ms, "ratio": pair.ratio}
            times = f"{pair.first_ms:.2f} ms with {FEW}, {pair.second_ms:.2f} ms with {members}"
            report(f"{pair.name}: {times}: {pair.verdict}")
        figures["statements"] = _statements(days[-1], report)
    return figures


def _statements(day: "Membership", report: Callable[[str], None]) -> dict[str, float]:
    day.clear()
    started = time.perf_counter()
    spent = time.process_time()
    day.settle()
    elapsed_s = time.perf_counter() - started
    cpu_s = time.process_time() - spent
    verdict = "met" if elapsed_s < TARGET_STATEMENTS_S else "MISSED"
    trades = day.trades
    report(f"statements of {trades:,} trades, as CSV and xlsx: {elapsed_s:.2f} s, {cpu_s:.2f} s of CPU ({verdict})")
    return {"trades": trades, "elapsed_s": elapsed_s, "cpu_s": cpu_s}
