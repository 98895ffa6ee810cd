"""Numba, for the few loops that NumPy cannot express.

Without `fastmath` it neither fuses nor reorders arithmetic, so every processor gives the same bits.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    """Compiled at its first call, and kept beside the source or else in the user's cache folder."""
    jit = numba.njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError):  # neither can be written, so each process compiles for itself
        jit.enable_caching()
    return cast(F, jit)


@compiled
def start_numba() -> None:
    """The first call of any loop sets Numba up, which takes longer than loading all the others."""
