"""What each variable does at given prices, if a move from its anchor costs it (move)^2 / (2 x its mobility).

Its *gain* is what one more unit would earn at those prices: minus its reduced cost, or for a curve its span times
its price. Its *slope* is the rise of its value for each unit of gain.
"""

from typing import NamedTuple

import numpy as np

from solver.backends.compiled import compiled
from solver.case import Floats, Ints
from solver.model.program import Program


class Variables(NamedTuple):
    anchor: Floats
    mobility: Floats
    low: Floats
    high: Floats


class Breakpoints(NamedTuple):
    price: Floats
    below_mw: Floats
    above_mw: Floats
    slope: Floats
    first: Ints  # by curve, as are the rest
    last: Ints
    span: Floats
    near: Ints  # the breakpoint after which the last response lay
    piece: Floats  # a copy of its four numbers and of the next one's first two, which stays in the processor's cache

    @classmethod
    def of(cls, program: Program, near: Ints) -> "Breakpoints":
        curves = program.curves
        points = curves.price, curves.below_mw, curves.above_mw, curves.slope
        return cls(*points, curves.first, curves.last, program.span, near.copy(), np.full((len(near), 6), np.nan))


class Response(NamedTuple):
    wish: Floats  # the value, were every gate open
    value: Floats
    slope: Floats
    water_values: Floats  # by store and period
    gain: Floats  # with what it does to a store, or a gate's with that of its columns


@compiled
def respond(variables: Variables, curves: Breakpoints, response: Response) -> None:
    """Fills in the wishes, values and slopes. The first variables are the curves."""
    wish, value, slope, _, gain = response
    anchor, mobility, low, high = variables
    price, below_mw, above_mw, curve_slope, first, last, span, near, piece = curves
    for j in range(len(gain)):
        free = anchor[j] + mobility[j] * gain[j]
        wish[j] = min(max(free, low[j]), high[j])
        value[j] = wish[j]
        slope[j] = mobility[j] if wish[j] == free else 0.0

    for j in range(len(near)):
        own_price = gain[j] / span[j]
        mw_a_eur = mobility[j] * span[j]
        free = anchor[j] + mw_a_eur * (own_price - piece[j, 0])
        if not (free >= piece[j, 1] and anchor[j] + mw_a_eur * (own_price - piece[j, 4]) < piece[j, 5]):
            point = near[j]
            while point > first[j] and anchor[j] + mw_a_eur * (own_price - price[point]) < below_mw[point]:
                point -= 1
            while point < last[j] and anchor[j] + mw_a_eur * (own_price - price[point + 1]) >= below_mw[point + 1]:
                point += 1
            near[j] = point
            piece[j, 0] = price[point]
            piece[j, 1] = below_mw[point]
            piece[j, 2] = above_mw[point]
            piece[j, 3] = curve_slope[point]
            piece[j, 4] = price[min(point + 1, last[j])]
            piece[j, 5] = below_mw[min(point + 1, last[j])]
            free = anchor[j] + mw_a_eur * (own_price - price[point])
        share = 1.0
        if free > piece[j, 2]:
            share = piece[j, 3] / (piece[j, 3] + mw_a_eur)
            free = piece[j, 2] + share * (free - piece[j, 2])
        wish[j] = min(max(free, low[j]), high[j])
        value[j] = wish[j]
        slope[j] = share * mobility[j] if wish[j] == free else 0.0


@compiled
def compare(now: Response, trial: Response, rise: Floats, chords: Floats) -> float:
    """The change of the values along `rise`. Raises each of the `chords` to the slope between the two responses."""
    wish, value, _, _, gain = now
    new_wish, new_value, _, _, new_gain = trial
    for j in range(len(rise)):
        chords[j] = max(chords[j], abs(new_wish[j] - wish[j]) / (abs(new_gain[j] - gain[j]) + 1e-9))
    change = 0.0
    for j in range(len(rise)):
        change += rise[j] * (new_value[j] - value[j])
    return change
