"""The exact check of a certificate that linear constraints have no solution.

Multiply each row by a number and add them up. If the sum cannot reach its bound at any point within the columns'
bounds, then no point meets all rows (Farkas). The sums are rational unless their margin is far beyond all rounding,
so rounding cannot make a false proof.
"""

from collections import defaultdict
from fractions import Fraction

import numpy as np
from scipy import sparse

from solver.backends.problem import Problem
from solver.case import Floats
from solver.tolerances import NOISE_IN_RAY

DATA_ROUNDING = Fraction(1, 2**50)  # the bounds are rounded sums, so a contradiction in their last bits is none


def proves_infeasible(problem: Problem, multipliers: Floats) -> bool:
    """A positive multiplier takes its row's lower bound, and a negative one the upper."""
    if (problem.low > problem.high).any() or (problem.row_low > problem.row_high).any():
        return True
    if not np.isfinite(multipliers).all():
        return False
    bounds = np.where(multipliers > 0, problem.row_low, problem.row_high)
    rows = np.flatnonzero(
        np.isfinite(bounds) & (np.abs(multipliers) > NOISE_IN_RAY * np.abs(multipliers).max(initial=0.0))
    )
    low = np.where(np.isfinite(problem.low), problem.low, np.minimum(problem.high, 0.0) - problem.farthest)
    high = np.where(np.isfinite(problem.high), problem.high, np.maximum(problem.low, 0.0) + problem.farthest)
    matrix = problem.matrix
    if _holds_by_far(matrix[rows], multipliers[rows], bounds[rows], low, high):
        return True
    weights: dict[int, Fraction] = defaultdict(Fraction)
    terms = []
    for row in rows.tolist():
        multiplier = Fraction(multipliers[row])
        terms.append(multiplier * Fraction(bounds[row]))
        own = slice(matrix.indptr[row], matrix.indptr[row + 1])
        for column, factor in zip(matrix.indices[own].tolist(), matrix.data[own].tolist(), strict=True):
            weights[column] += multiplier * Fraction(factor)
    for column, weight in weights.items():
        terms.append(-weight * Fraction(high[column] if weight > 0 else low[column]))
    return sum(terms) > DATA_ROUNDING * sum(map(abs, terms))


def _holds_by_far(matrix: sparse.csr_matrix, multipliers: Floats, bounds: Floats, low: Floats, high: Floats) -> bool:
    """In floating point, a sum of n products is off by less than n x 2^-52 x the sum of their sizes."""
    weights = matrix.T @ multipliers
    margin = (multipliers * bounds).sum() - (weights * np.where(weights > 0, high, low)).sum()
    reach = (abs(matrix).T @ np.abs(multipliers)) * np.maximum(np.abs(low), np.abs(high))
    size = np.abs(multipliers * bounds).sum() + reach.sum()
    return bool(margin > (sum(matrix.shape) + 8) * size / 2**50)
