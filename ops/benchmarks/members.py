"""Whether many members, each with 96 curves, slow a submission."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from ops.benchmarks.in_turns import ROUNDS, Turns

FEW = 5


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
    return figures
