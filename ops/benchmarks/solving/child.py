"""The two ways in which a child process gives a run's figures, as a line of JSON.

`trace CASE LIMITS [GAP]` solves, follows the gap, and stops once it has seen GAP. `check CASE RESULT` reads what
`noonbell solve` wrote. Both put the result before the verifier, outside the time that counts.
`compile` only lets Numba compile its loops.
"""

import json
import math
import sys
import threading
import time
from typing import Any

import solver
from auction.solving.compiling import compile_loops
from solver import Case, Found, Limits, Progress, Result
from solver.verify import verify


def trace(case: Case, limits: Limits, until_gap_eur: float = -1.0) -> dict[str, Any]:
    history: list[tuple[float, int, float]] = []
    first: list[Found] = []
    stop = threading.Event()

    def note(seconds: float, node: int, gap_eur: float) -> None:
        if math.isfinite(gap_eur) and (not history or gap_eur != history[-1][2]):
            history.append((round(seconds, 4), node, gap_eur))
        if gap_eur <= until_gap_eur:
            stop.set()

    def on_incumbent(found: Found) -> None:
        if not first:
            first.append(found)
        note(found.seconds, found.node, round(found.gap_eur, 2))

    def on_progress(state: Progress) -> None:
        if state.welfare_eur is not None:
            note(state.seconds, state.nodes, max(0.0, round(state.bound_eur - state.welfare_eur, 2)))

    solve = solver.solve  # the search is imported here, off the clock
    started = time.perf_counter()
    result = solve(case, limits, on_incumbent, on_progress=on_progress, stop=stop)
    solve_s = time.perf_counter() - started
    if result.has_solution:
        note(solve_s, result.nodes, round(result.gap_eur, 2))
    figures = check(case, result) | {"solve_s": solve_s, "history": history}
    if len(result.incumbents) > 1 and (violations := verify(case, solver.rebuild(case, first[0].record))):
        figures["fault"] = f"the verifier rejects the first incumbent: {violations[0]}"
    return figures


def check(case: Case, result: Result) -> dict[str, Any]:
    figures: dict[str, Any] = {"status": result.status, "stopped_by": result.stopped_by, "nodes": result.nodes}
    if not result.has_solution:
        return figures | {"fault": None if result.stopped_by == "time_limit" else result.reason}
    first = result.incumbents[0]
    violations = verify(case, result)
    return figures | {
        "fault": f"the verifier rejects the result: {violations[0]}" if violations else None,
        "welfare_eur": result.welfare_eur,
        "gap_eur": result.gap_eur,
        "fallbacks": result.numerical_fallbacks,
        "first": (first.seconds, first.node, first.gap_eur),
        "digests": [(one.node, one.digest) for one in result.incumbents],
        "welfares_eur": [one.welfare_eur for one in result.incumbents],
    }


def main(way: str, case_path: str, detail: str, until_gap_eur: str = "-1") -> None:
    case = solver.read_case(case_path)
    if way == "trace":
        print(json.dumps(trace(case, Limits(**json.loads(detail)), float(until_gap_eur))))
    else:
        print(json.dumps(check(case, solver.read_result(detail))))


if __name__ == "__main__":
    if sys.argv[1] == "compile":
        compile_loops()
    else:
        main(*sys.argv[1:])
