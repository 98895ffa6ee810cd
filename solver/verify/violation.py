"""What the verifier reports, and the tolerances within which it does not."""

from typing import Any, NamedTuple

import numpy as np

from solver.case import Bools

TOLERANCE_MW = 1e-3
TOLERANCE_PRICE = 1e-4  # EUR/MWh
TOLERANCE_RATIO = 1e-6
TOLERANCE_SHADOW = 1e-2  # EUR/MWh, for sums over many shadow prices
MAX_REPORTED = 100


class Violation(NamedTuple):
    """One fault: the rule's name, such as `2-blocks`, and a sentence with the entry and the numbers."""

    rule: str
    message: str

    def __str__(self) -> str:
        return f"{self.rule}: {self.message}"


def where(faulty: Bools) -> list[Any]:
    """The first indices at which `faulty` holds: numbers for a vector, and lists of numbers for a table."""
    found = np.flatnonzero(faulty) if faulty.ndim == 1 else np.argwhere(faulty)
    return list(found[:MAX_REPORTED].tolist())


def number(value: float) -> str:
    """Six decimals at most, and no trailing zeros."""
    return f"{round(float(value), 6) + 0.0:.6f}".rstrip("0").rstrip(".")
