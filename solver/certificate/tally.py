"""The sum of the bound's terms, and the limits on change that orders, zones and lines share."""

import math

import numpy as np
from numpy.typing import ArrayLike

from solver.case import Case, ComplexOrder, Floats, Line, LineSet, Zone

ROUNDING = 1e-13  # of each term's largest part: several hundred times the error of one operation


class Tally:
    """In EUR for each hour of a period. It errs upwards, so that no cancellation can fake a low bound."""

    def __init__(self) -> None:
        self._terms: list[float] = []

    def add(self, values: ArrayLike, parts: ArrayLike = 0.0) -> None:
        """`parts` is the size of what cancelled out in the values."""
        self._terms += np.ravel(values).tolist()
        self._terms.append(ROUNDING * float(np.abs(values).sum() + np.abs(parts).sum()))

    @property
    def total(self) -> float:
        return math.fsum(self._terms)


def charge_ramps(
    case: Case, owner: Zone | Line | LineSet | ComplexOrder, prices: Floats, previous_mw: float | None, tally: Tally
) -> Floats:
    """price x change <= price x limit. It adds the right side, and returns the left as a charge on each period's MW."""
    prices = from_second_period(prices, previous_mw)
    prices = charge_limits(prices, case.series(owner.ramp_down_mw), case.series(owner.ramp_up_mw), tally)
    return charge_changes(prices, previous_mw, tally)


def charge_limits(prices: Floats, below_mw: Floats, above_mw: Floats, tally: Tally) -> Floats:
    """price x MW <= price x limit, for MW from -below to above. It adds the right side, and returns the charge."""
    limit_mw = np.where(prices > 0, above_mw, below_mw)
    prices = np.where(np.isfinite(limit_mw), prices, 0.0)
    tally.add(np.abs(prices) * np.where(prices, limit_mw, 0.0))
    return prices


def from_second_period(prices: Floats, previous_mw: float | None) -> Floats:
    """Without a previous value, the first period is free."""
    return prices if previous_mw is not None else np.append(0.0, prices[1:])


def charge_changes(prices: Floats, previous_mw: float | None, tally: Tally) -> Floats:
    """sum of price(t) x (MW(t) - MW(t - 1)) = sum of (price(t) - price(t + 1)) x MW(t) - price(1) x previous MW"""
    tally.add(prices[0] * (previous_mw or 0.0))
    return prices - np.append(prices[1:], 0.0)
