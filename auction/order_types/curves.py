"""A curve of points as plain orders. A positive volume buys, and beyond the outer points the volume stays."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from solver.case import Side

Point = tuple[float, float]  # price and MW. The prices rise, and the volumes never do
Piece = tuple[Side, float, float, float | None]  # side, quantity, price, price_full


def step_pieces(points: Sequence[Point]) -> Iterator[Piece]:
    """A volume is bought up to its price, or sold from its price on."""
    for (side, mw, price, price_full), _ in sloped_pieces(points):
        yield side, mw, price if price_full is None else price_full, None


def sloped_pieces(points: Sequence[Point]) -> Iterator[tuple[Piece, bool]]:
    """By rising price, each with whether it ends between two points."""
    if points and points[0][1] < 0:
        yield ("sell", -points[0][1], points[0][0], None), False
    for (low, before), (high, after) in pairwise(points):
        if after >= 0:
            turn = high
        elif before <= 0:
            turn = low
        else:
            turn = low + (high - low) * before / (before - after)
        if (bought := round(max(before, 0) - max(after, 0), 9)) > 0:
            yield ("buy", bought, turn, low if low < turn else None), low < turn < high
        if (sold := round(min(before, 0) - min(after, 0), 9)) > 0:
            yield ("sell", sold, turn, high if high > turn else None), low < turn < high
    if points and points[-1][1] > 0:
        yield ("buy", points[-1][1], points[-1][0], None), False
