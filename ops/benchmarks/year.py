"""Whether a year of small auctions slows submission or the day board."""

from collections.abc import Callable
from contextlib import ExitStack
from datetime import date
from typing import Any

from ops.benchmarks.in_turns import ROUNDS, Turns

LAST_DAY = date(2031, 6, 10)


def run(report: Callable[[str], None], days: int = 365, rounds: int = ROUNDS) -> dict[str, Any]:
    with ExitStack() as stack:
        turns = Turns(stack)
        routines = []
        for age in (0, days):
            database = turns.add_installation()
            from ops.drills.routine import Routine

            routines.append(Routine(stack))
            routines[-1].live_until(LAST_DAY, age)
        report(f"{database}: {days} final auctions, {routines[-1].events:,} events")
        figures: dict[str, Any] = {"database": database, "days": days}
        for pair in turns.compare([routine.actions for routine in routines], rounds):
            figures[pair.name] = {"first_day_ms": pair.first_ms, "later_ms": pair.second_ms, "ratio": pair.ratio}
            report(f"{pair.name}: {pair.first_ms:.2f} ms at first, {pair.second_ms:.2f} ms later: {pair.verdict}")
    return figures
