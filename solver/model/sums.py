"""Sums that do not depend on the order of their terms, so that shuffling a file changes no bit of the result."""

import numpy as np

from solver.case import Floats, Ints


def split(values: Floats) -> tuple[Floats, Floats]:
    """A coarse and a fine part, each on a grid where every partial sum is exact in floating point."""
    parts = []
    for _ in range(2):
        bound = float(np.abs(values).max(initial=0.0)) * max(4, len(values))
        pivot = np.ldexp(3.0, np.frexp(bound)[1])
        parts.append((values + pivot) - pivot)
        values = values - parts[-1]
    return parts[0], parts[1]


def sum_by(index: Ints, values: Floats, size: int) -> Floats:
    coarse, fine = split(values)
    return (np.bincount(index, coarse, size) + np.bincount(index, fine, size)).astype(np.float64)


def running_sum(values: Floats, first: Ints, owner: Ints) -> Floats:
    """Cumulative sums that start again at each `first` position. `owner` names each position's run."""
    totals = np.zeros(len(values))
    for part in split(values):
        total = np.cumsum(part)
        totals += total - (total - part)[first][owner]
    return totals


def ranges(starts: Ints, ends: Ints) -> tuple[Ints, Ints]:
    """All numbers from each start up to its end, and the range that each came from."""
    counts = np.maximum(ends - starts, 0)
    owner = np.repeat(np.arange(len(counts)), counts)
    return np.arange(len(owner)) + (starts - (np.cumsum(counts) - counts))[owner], owner
