"""`noonbell solve`."""

import os
import signal
import threading
from pathlib import Path
from typing import Any

import click

import solver
from auction.domain.network.checks import periods_text
from auction.domain.results.prices import market_prices, priced
from auction.domain.wording import listed
from auction.runtime.private_files import for_owner_only
from ops.cli.progress import print_incumbent, progress_line
from solver import InputError, Limits, Result, Statistic
from solver.limits import usable_cores


@click.command()
@click.argument("case_path", metavar="CASE")
@click.option("-o", "--output", metavar="RESULT", help="Where to write the result; .gz compresses it.")
@click.option("--time-limit", "time_limit_s", metavar="S", type=float, default=600.0, help="In seconds.")
@click.option("--gap", "gap_eur", metavar="EUR", type=float, default=0.0, help="Stop at this proved gap.")
@click.option("--node-limit", metavar="N", type=int, help="Stop after this much work.")
@click.option("--solution-limit", metavar="N", type=int, help="Stop after this many incumbents.")
@click.option("--threads", metavar="N", type=int, default=usable_cores, help="Changes the speed only. [default: cores]")
@click.option("--stats", is_flag=True, help="Show the counts and time of each phase, heuristic and separator.")
def solve(case_path: str, output: str | None, stats: bool, **given_limits: Any) -> int:
    """Clear the auction in a case file. Needs no database.

    Ctrl-C ends the search and keeps the best result so far.

    Exit status: 0 a valid result; 1 none; 2 bad input.
    """
    limits = Limits(**given_limits)
    if output is not None:
        _check_writable(Path(output))
    case = solver.read_case(case_path)
    stop = threading.Event()
    statistics: list[Statistic] = []
    before = signal.signal(signal.SIGINT, lambda *_: stop.set())
    try:
        with progress_line() as show_progress:
            result = solver.solve(
                case, limits, print_incumbent, on_progress=show_progress, on_statistics=statistics.extend, stop=stop
            )
        if output is not None:
            with for_owner_only(output):
                solver.write_result(result, output)
    finally:
        signal.signal(signal.SIGINT, before)
    print(_summary(result))
    if stats:
        print(_table(statistics))
    return 0 if result.has_solution else 1


def _check_writable(path: Path) -> None:
    """Before the search, so that ten minutes of it are not lost to a typing error."""
    try:
        is_folder = path.is_dir()
    except OSError as error:
        raise InputError.at(str(path), f"cannot be written: {error.strerror}") from None
    if is_folder:
        raise InputError.at(str(path), "is a folder, not a file")
    if not path.parent.is_dir():
        raise InputError.at(str(path), f"cannot be written: there is no folder {path.parent}")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError.at(str(path), "cannot be written: permission denied")


def _table(statistics: list[Statistic]) -> str:
    lines = [f"{row.name:<22}{row.kind:<10}{row.calls:>9,}{row.found:>9,}{row.seconds:>10.2f}" for row in statistics]
    return "\n".join(["", f"{'step':<22}{'kind':<10}{'calls':>9}{'found':>9}{'seconds':>10}", *lines])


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
