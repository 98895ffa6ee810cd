"""Users' values and lists of numbers, as the messages about a file give them."""

from collections.abc import Iterable, Iterator
from itertools import groupby

SHOWN_LETTERS = 60


def shown(value: object) -> str:
    """Quote a user's value in a message: short, and with no control characters."""
    text = str(value)
    return repr(text if len(text) <= SHOWN_LETTERS else text[:SHOWN_LETTERS] + "...")


def listed(values: Iterable[object], most: int = 8) -> str:
    words = [str(value) for value in values]
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if len(words) > most else "")


def runs_of(numbers: Iterable[int]) -> Iterator[list[int]]:
    """The stretches of consecutive numbers, in order."""
    for _, run in groupby(enumerate(sorted(numbers)), key=lambda pair: pair[1] - pair[0]):
        yield [number for _, number in run]


def runs(numbers: Iterable[int]) -> str:
    """Numbers in short: `1-3, 7`."""
    return listed(f"{run[0]}-{run[-1]}" if len(run) > 1 else run[0] for run in runs_of(numbers))
