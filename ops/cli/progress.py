"""A search's progress, on standard error."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from solver import Found, Progress

LOG_EVERY_S = 5.0


def print_incumbent(found: Found) -> None:
    figures = _figures(found.welfare_eur, found.gap_eur)
    print(_line(found.seconds, found.node, f"{figures}  incumbent {found.number}"), file=sys.stderr)


@contextmanager
def progress_line() -> Iterator[Callable[[Progress], None]]:
    """On a terminal the line rewrites itself. In a log it comes every few seconds."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.live import Live

        with Live(
            console=Console(stderr=True, markup=False, highlight=False), transient=True, auto_refresh=False
        ) as live:
            yield lambda state: live.update(_progress(state), refresh=True)
        return
    logged_s = 0.0

    def log(state: Progress) -> None:
        nonlocal logged_s
        if state.seconds >= logged_s + LOG_EVERY_S:
            logged_s = state.seconds
            print(_progress(state), file=sys.stderr, flush=True)

    yield log


def _progress(state: Progress) -> str:
    if state.welfare_eur is None or not math.isfinite(state.bound_eur):
        return _line(state.seconds, state.nodes, "no valid solution yet")
    gap_eur = max(0.0, state.bound_eur - state.welfare_eur)
    return _line(state.seconds, state.nodes, _figures(state.welfare_eur, gap_eur))


def _figures(welfare_eur: float, gap_eur: float) -> str:
    return f"welfare {welfare_eur:,.2f} EUR  gap {gap_eur:,.2f} EUR"


def _line(seconds: float, node: int, text: str) -> str:
    return f"{seconds:7.2f} s  node {node:>7,}  {text}"
