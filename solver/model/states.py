"""The states of the binaries: blocks, complex orders and the directions of lossy lines."""

from collections.abc import Hashable, Sequence

import numpy as np
from numpy.typing import NDArray

from solver.case import Ints

States = NDArray[np.int8]

OPEN = -1
OFF = 0
ON = 1
IDLE = 0
FORWARD = 1
BACKWARD = 2


def twins_of(contents: Sequence[Hashable | None]) -> Ints:
    """For each of some sorted orders, the identical one just before it, or -1. The earlier twin is accepted first."""
    same = [
        index > 0 and content is not None and content == contents[index - 1] for index, content in enumerate(contents)
    ]
    return np.where(np.array(same, dtype=bool), np.arange(len(contents)) - 1, -1)
