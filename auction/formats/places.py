"""Point a fault that was found in a case or a batch back to the file, and the row, that it came from."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from auction.formats.faults import Code, FileError
from auction.formats.model import Reading
from solver import InputError, Problem

ENTRY = re.compile(r"(orders|blocks|flexible_orders|complex_orders)\[(\d+)\]")


@contextmanager
def faults_in_files(readings: Sequence[Reading]) -> Iterator[None]:
    """The lists that are checked inside must hold these readings' orders, in their order."""
    try:
        yield
    except FileError:
        raise
    except InputError as error:
        problems = [Problem(_place(problem.place, readings), problem.cause) for problem in error.problems]
        raise FileError(problems, [Code.MARKET_RULES] * len(problems)) from None


def _place(place: str, readings: Sequence[Reading]) -> str:
    if found := ENTRY.match(place):
        index = int(found[2])
        for reading in readings:
            if index < len(bids := getattr(reading.book, found[1])):
                return reading.place_of(bids[index].id)
            index -= len(bids)
    return place
