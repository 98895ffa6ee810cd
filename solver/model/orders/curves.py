"""Orders summed into net-supply curves. The solvers never see a single plain order.

F(p) is the total surplus of a curve's orders at price p. It is convex, and its slope is their net supply S(p).
The cost of a net supply q, sells' cost less buys' value, is its conjugate C(q) = max over p of p q - F(p).
"""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from solver.case import Bools, Floats, Ints
from solver.model.sums import ranges, running_sum, split, sum_by
from solver.tolerances import SAME_MW

MANY_SEARCHES = 1000  # from here on, bisecting all at once is quicker than one search after another


def keys(curve: Ints, values: Floats) -> NDArray[np.complex128]:
    """NumPy sorts complex numbers by real part, then imaginary: one search serves all curves, without rounding."""
    joined = np.empty(len(values), dtype=np.complex128)
    joined.real = curve
    joined.imag = values
    return joined


@dataclass(frozen=True, eq=False)
class Curves:
    """The breakpoints of all curves, by curve and then by price. Supply is linear between two of them."""

    first: Ints  # by curve
    last: Ints
    owner: Ints  # by breakpoint, as are the rest
    price: Floats
    below_mw: Floats  # net supply just below the price
    above_mw: Floats  # and just above it
    slope: Floats  # MW per EUR/MWh, up to the next breakpoint
    surplus: Floats  # F, in EUR an hour

    def __len__(self) -> int:
        return len(self.first)

    @cached_property
    def all(self) -> Ints:
        return np.arange(len(self))

    @cached_property
    def least_mw(self) -> Floats:
        return self.below_mw[self.first]

    @cached_property
    def most_mw(self) -> Floats:
        return self.above_mw[self.last]

    @cached_property
    def _price_keys(self) -> NDArray[np.complex128]:
        return keys(self.owner, self.price)

    @cached_property
    def _supply_keys(self) -> NDArray[np.complex128]:
        return keys(self.owner, self.above_mw)

    def chosen(self, curve: Ints) -> "Curves":
        """Only some curves, numbered anew."""
        point, owner = ranges(self.first[curve], self.last[curve] + 1)
        values = (self.price, self.below_mw, self.above_mw, self.slope, self.surplus)
        first = np.flatnonzero(np.diff(owner, prepend=-1))
        return Curves(first, first + (self.last - self.first)[curve], owner, *(part[point] for part in values))

    def followed_by(self, other: "Curves") -> "Curves":
        points = len(self.owner)
        moved = replace(other, first=other.first + points, last=other.last + points, owner=other.owner + len(self))
        return Curves(*(np.append(getattr(self, part.name), getattr(moved, part.name)) for part in fields(self)))

    def locate(self, curve: Ints, price: Floats) -> Ints:
        """The last breakpoint at or below each price, or else the curve's first."""
        if len(price) >= MANY_SEARCHES:
            return np.maximum(self._last_with(curve, lambda point: self.price[point] <= price), self.first[curve])
        return np.maximum(self._price_keys.searchsorted(keys(curve, price), "right") - 1, self.first[curve])

    def _last_with(self, curve: Ints, holds: Callable[[Ints], Bools]) -> Ints:
        """The last breakpoint of each curve for which something still holds, or else the one before its first."""
        point = self.first[curve] - 1
        last = self.last[curve]
        for bit in reversed(range(int((last - point).max()).bit_length())):
            probe = np.minimum(point + (1 << bit), last)
            point = np.where(holds(probe), probe, point)
        return point

    def at(self, curve: Ints, price: Floats) -> tuple[Floats, Floats, Floats]:
        """F at each price, and the least and the most net supply there."""
        return self.beyond(self.locate(curve, price), price)

    def beyond(self, point: Ints, price: Floats) -> tuple[Floats, Floats, Floats]:
        """As `at`, for prices that are located already."""
        rise = price - self.price[point]
        start = np.where(rise < 0, self.below_mw[point], self.above_mw[point])
        most = start + self.slope[point] * np.maximum(rise, 0)
        return self.surplus[point] + rise * (start + most) / 2, np.where(rise == 0, self.below_mw[point], most), most

    def price_for(self, curve: Ints, supply_mw: Floats) -> tuple[Floats, Floats]:
        """The lowest price within the limits at which each net supply is reached, and its cost C."""
        point, fall, short_mw = self.place_of(curve, supply_mw)
        price = self.price[point] - fall
        return price, price * supply_mw - self.surplus[point] + fall * (self.below_mw[point] - short_mw / 2)

    def place_of(self, curve: Ints, supply_mw: Floats) -> tuple[Ints, Floats, Floats]:
        """The first breakpoint that reaches each net supply, and how far before it that lies, in price and in MW."""
        if len(supply_mw) >= MANY_SEARCHES:
            point = self._last_with(curve, lambda point: self.above_mw[point] < supply_mw) + 1
        else:
            point = self._supply_keys.searchsorted(keys(curve, supply_mw))
        point = np.minimum(point, self.last[curve])
        before = np.maximum(point - 1, self.first[curve])
        short_mw = np.where(point > before, np.maximum(self.below_mw[point] - supply_mw, 0), 0.0)
        slope = self.slope[before]
        fall = np.minimum(short_mw / np.where(slope > 0, slope, np.inf), self.price[point] - self.price[before])
        return point, fall, short_mw

    def price_range(self, curve: Ints, supply_mw: Floats) -> tuple[Floats, Floats]:
        """All prices at which a curve gives a net supply, but for rounding. At the curve's end, the range is open."""
        low, own, high = (self.price_for(curve, supply_mw + shift)[0] for shift in (-SAME_MW, 0.0, SAME_MW))
        # The margin is there to reach the end of a step. Along a slope it must not widen the range.
        before = self.locate(curve, low)
        after = self.locate(curve, high)
        low = np.where(self.price[before] < low, np.minimum(own, self.price.take(before + 1, mode="clip")), low)
        high = np.where(self.price[after] < high, np.maximum(own, self.price[after]), high)
        return (
            np.where(supply_mw - SAME_MW <= self.least_mw[curve], -np.inf, low),
            np.where(supply_mw + SAME_MW >= self.most_mw[curve], np.inf, high),
        )


def aggregate(
    curve: Ints, sign: Ints, quantity_mw: Floats, price: Floats, price_full: Floats, floor: Floats, ceiling: Floats
) -> Curves:
    """Sum orders by `curve`. Every curve has breakpoints at its `floor` and `ceiling` prices."""
    count = len(floor)
    numbers = np.arange(len(floor))
    start = np.minimum(price, price_full)
    end = np.maximum(price, price_full)
    sloped = np.flatnonzero(end > start)
    event_price = np.concatenate([start, end[sloped], floor, ceiling]) + 0.0
    event_curve = np.concatenate([curve, curve[sloped], numbers, numbers])
    level = _levels(event_price)
    levels = level.max(initial=0) + 1
    codes, point = np.unique(event_curve * levels + level, return_inverse=True)
    owner = codes // levels
    size = len(codes)
    prices = np.empty(size)
    prices[point] = event_price
    first = np.searchsorted(owner, numbers)
    last = np.append(first[1:], size) - 1

    step_mw = sum_by(point[: len(curve)], np.where(end > start, 0.0, quantity_mw), size)
    opens = point[sloped]
    closes = point[len(curve) : len(curve) + len(sloped)]
    slope = np.zeros(size)
    for part in split(quantity_mw[sloped] / (end - start)[sloped]):
        slope += np.cumsum(np.bincount(opens, part, size) - np.bincount(closes, part, size))
    width = np.append(np.diff(prices), 0.0)
    width[last] = 0.0
    ramp_mw = slope * width

    buys = np.flatnonzero(sign < 0)
    demand_mw = sum_by(curve[buys], quantity_mw[buys], count)
    value = sum_by(curve[buys], (quantity_mw * ((start + end) / 2 - floor[curve]))[buys], count)
    above_mw = running_sum(step_mw + np.roll(ramp_mw, 1), first, owner) - demand_mw[owner]
    below_mw = np.roll(above_mw + ramp_mw, 1)
    below_mw[first] = -demand_mw
    below_mw = np.where(step_mw > 0, np.minimum(below_mw, above_mw), above_mw)
    gained = np.roll(width * (above_mw + ramp_mw / 2), 1)
    surplus = running_sum(gained, first, owner) + value[owner]
    return Curves(first, last, owner, prices, below_mw, above_mw, slope, surplus)


def _levels(prices: Floats) -> Ints:
    """Whole numbers from 0 that rank as the prices do. Prices in whole cents need no sorting for that."""
    cents = np.rint(prices * 100)
    if np.array_equal(cents / 100, prices):
        return np.asarray(cents - cents.min(initial=0.0), dtype=np.int64)
    return np.unique(prices, return_inverse=True)[1]
