"""Published values: rounded half up, as decimals, with halves away from zero."""

import math

import numpy as np
from numpy.typing import ArrayLike

from solver.case import Floats

NOISE_DECIMALS = 9
# 2.675 is stored as 2.67499..., so a value counts as the decimal of nine places that it stands for.
_NUDGE = 0.4 / 10**NOISE_DECIMALS


def tidy(values: ArrayLike) -> Floats:
    """Without the noise of floating point, and without negative zeros."""
    return np.round(np.asarray(values, dtype=float), NOISE_DECIMALS) + 0.0


def half_up(values: ArrayLike, decimals: ArrayLike) -> Floats:
    values = np.asarray(values, dtype=float)
    scale = 10 ** np.asarray(decimals, dtype=np.int64)
    ticks = np.floor((np.abs(values) + _NUDGE) * scale + 0.5)
    return np.asarray(np.sign(values) * ticks / scale + 0.0)


def one_half_up(value: float, decimals: int) -> float:
    """As `half_up`, and many times quicker for a single number."""
    if not math.isfinite(value):
        return value
    scale = 10**decimals
    return math.copysign(math.floor((abs(value) + _NUDGE) * scale + 0.5) / scale, value) + 0.0
