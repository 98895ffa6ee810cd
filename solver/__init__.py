"""Noonbell's solver, a library without Django or a database.

Its public surface is the `__all__` of this package, and of `verify`, `generate`, `explain` and `certificate`.
With `noonbell[analysis]` there are `to_frames`, `from_frames` and `plot` too. docs/library.md shows them at work.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from solver.case import Case
from solver.errors import InputError, Problem
from solver.extras import requiring_analysis
from solver.io.case_file import encode_case, parse_case, read_case, write_case
from solver.io.result_file import encode_result, parse_result, read_result, write_result
from solver.limits import Limits, Progress, Statistic
from solver.result import Found, Incumbent, Result

if TYPE_CHECKING:
    from solver.analysis.frames import to_frames as to_frames
    from solver.analysis.plots import plot as plot
    from solver.analysis.reading import from_frames as from_frames
    from solver.api import rebuild, solve

__all__ = [
    "Case",
    "Found",
    "Incumbent",
    "InputError",
    "Limits",
    "Problem",
    "Progress",
    "Result",
    "Statistic",
    "encode_case",
    "encode_result",
    "parse_case",
    "parse_result",
    "read_case",
    "read_result",
    "rebuild",
    "solve",
    "write_case",
    "write_result",
]


# These load on first use, so that reading and verifying import neither the search nor pandas.
_LAZY = {
    "from_frames": "solver.analysis.reading",
    "plot": "solver.analysis.plots",
    "rebuild": "solver.api",
    "solve": "solver.api",
    "to_frames": "solver.analysis.frames",
}


def __dir__() -> list[str]:
    return sorted({*__all__, *_LAZY})


def __getattr__(name: str) -> Any:
    if name in _LAZY:
        with requiring_analysis():
            return getattr(import_module(_LAZY[name]), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
