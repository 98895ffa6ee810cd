"""Noonbell's solver, a library without Django or a database.

Its public surface is the `__all__` of this package, and of `verify`, `generate`, `explain` and `certificate`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from solver.case import Case
from solver.errors import InputError, Problem
from solver.io.case_file import parse_case, read_case
from solver.io.result_file import encode_result, parse_result, read_result, write_result
from solver.limits import Limits, Progress, Statistic
from solver.result import Found, Incumbent, Result

if TYPE_CHECKING:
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
    "encode_result",
    "parse_case",
    "parse_result",
    "read_case",
    "read_result",
    "rebuild",
    "solve",
    "write_result",
]


def __getattr__(name: str) -> Any:
    # The search loads on first use, so that reading and verifying never import it.
    if name in ("rebuild", "solve"):
        return getattr(import_module("solver.api"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
