"""Clear the auction in a case file. Needs no database.

Ctrl-C ends the search and keeps the best result so far.
Exit status: 0 a valid result; 1 none; 2 bad input.
"""

import argparse
import math
import os
import signal
import sys
import threading
from pathlib import Path

import solver
from auction.domain.network.checks import periods_text
from auction.domain.results.prices import market_prices, priced
from auction.domain.wording import listed
from auction.runtime.private_files import for_owner_only
from solver import Found, InputError, Limits, Progress, Result

PROGRESS_LINE_EVERY_S = 5.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", metavar="CASE", help="the case, as JSON or gzipped JSON")
    parser.add_argument("-o", "--output", metavar="RESULT", help="where to write the result; .gz compresses it")
    parser.add_argument("--time-limit", metavar="S", type=float, default=600.0, help="in seconds (default: 600)")
    parser.add_argument("--gap", metavar="EUR", type=float, default=0.0, help="stop at this proved gap (default: 0)")
    parser.add_argument("--node-limit", metavar="N", type=int, help="stop after this much work")
    parser.add_argument("--solution-limit", metavar="N", type=int, help="stop after this many incumbents")
    parser.add_argument("--threads", metavar="N", type=int, default=1, help="changes the speed, never the incumbents")


def run(arguments: argparse.Namespace) -> int:
    limits = Limits(
        time_limit_s=arguments.time_limit,
        gap_eur=arguments.gap,
        node_limit=arguments.node_limit,
        solution_limit=arguments.solution_limit,
        threads=arguments.threads,
    )
    if arguments.output is not None:
        _check_writable(Path(arguments.output))
    case, display, stop = solver.read_case(arguments.case), _Display(), threading.Event()
    before = signal.signal(signal.SIGINT, lambda *_: stop.set())
    try:
        result = solver.solve(case, limits, display.incumbent, on_progress=display.progress, stop=stop)
        display.clear()
        if arguments.output is not None:
            with for_owner_only(arguments.output):
                solver.write_result(result, arguments.output)
    finally:
        signal.signal(signal.SIGINT, before)
    print(_summary(result))
    return 0 if result.has_solution else 1


def _check_writable(path: Path) -> None:
    """Before the search, so that ten minutes of it are not lost to a typing error."""
    if path.is_dir():
        raise InputError.at(str(path), "is a folder, not a file")
    if not path.parent.is_dir():
        raise InputError.at(str(path), f"cannot be written: there is no folder {path.parent}")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError.at(str(path), "cannot be written: permission denied")


class _Display:
    """On a terminal the progress line rewrites itself. In a log it comes every few seconds."""

    def __init__(self) -> None:
        self.live, self.shown_s = sys.stderr.isatty(), 0.0

    def clear(self) -> None:
        if self.live:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)

    def incumbent(self, found: Found) -> None:
        self.clear()
        figures = f"welfare {found.welfare_eur:,.2f} EUR  gap {found.gap_eur:,.2f} EUR"
        print(f"{found.seconds:7.2f} s  node {found.node:>7,}  {figures}  incumbent {found.number}", file=sys.stderr)

    def progress(self, state: Progress) -> None:
        if not self.live and state.seconds < self.shown_s + PROGRESS_LINE_EVERY_S:
            return
        self.shown_s, figures = state.seconds, "no valid solution yet"
        if state.welfare_eur is not None and math.isfinite(state.bound_eur):
            figures = (
                f"welfare {state.welfare_eur:,.2f} EUR  gap {max(0.0, state.bound_eur - state.welfare_eur):,.2f} EUR"
            )
        self.clear()
        line = f"{state.seconds:7.2f} s  node {state.nodes:>7,}  {figures}"
        print(line, end="" if self.live else "\n", file=sys.stderr, flush=True)


def _summary(result: Result) -> str:
    rows = [("status", result.status), ("stopped by", (result.stopped_by or "").replace("_", " "))]
    rows.append(("reason", result.reason or ""))
    if result.has_solution:
        prices = priced(price for series in market_prices(result).values() for price in series)
        rows += [
            ("welfare", f"{result.welfare_eur:,.2f} EUR"),
            ("gap", f"{result.gap_eur:,.2f} EUR"),
            ("prices", f"{min(prices):,.2f} to {max(prices):,.2f} EUR/MWh" if prices else "none, as nothing trades"),
            ("unpriced", listed([f"{zone} in {periods_text(own)}" for zone, own in result.unpriced.items()], "; ")),
            ("incumbents", f"{len(result.incumbents)}, the first after {result.incumbents[0].seconds:.2f} s"),
            ("nodes", f"{result.nodes:,}"),
            ("fallbacks", str(result.numerical_fallbacks or "")),
        ]
    return "\n".join(f"{name:<11} {value}" for name, value in rows if value)
