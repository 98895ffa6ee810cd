"""Sums that do not depend on the order of their terms, so that shuffling a file changes no bit of the result."""

import numpy as np

from solver.case import Floats, Ints


def split(values: Floats) -> tuple[Floats, Floats]:
    """A coarse and a fine part, each on a grid where every partial sum is exact in floating point."""
    coarse = _on_grid(values)
    return coarse, _on_grid(values - coarse)


def _on_grid(values: Floats) -> Floats:
    largest = max(float(values.max(initial=0.0)), -float(values.min(initial=0.0)))
    pivot = np.ldexp(3.0, np.frexp(largest * max(4, len(values)))[1])
    return (values + pivot) - pivot


def sum_by(index: Ints, values: Floats, size: int) -> Floats:
    coarse, fine = split(values)
    return (np.bincount(index, coarse, size) + np.bincount(index, fine, size)).astype(np.float64)


def running_sum(values: Floats, first: Ints, owner: Ints) -> Floats:
    """Cumulative sums that start again at each `first` position. `owner` names each position's run."""
    totals = np.zeros(len(values))
    for part in split(values):
        total = np.cumsum(part)
        total -= (total[first] - part[first])[owner]
        totals += total
    return totals


def ranges(starts: Ints, ends: Ints) -> tuple[Ints, Ints]:
    """All numbers from each start up to its end, and the range that each came from."""
    counts = np.maximum(ends - starts, 0)
    owner = np.repeat(np.arange(len(counts)), counts)
    return np.arange(len(owner)) + (starts - (np.cumsum(counts) - counts))[owner], owner
