"""Point a fault that was found in a case or a batch back to the file, and the row, that it came from."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from auction.formats.faults import Code, Faults, FileError
from auction.formats.model import Reading
from solver import InputError

ENTRY = re.compile(r"(\w+)\[(\d+)\]")
LATER_STEPS = ("aligning", "the book's checks")


@contextmanager
def faults_in_files(readings: Sequence[Reading]) -> Iterator[None]:
    """The lists that are checked inside must hold these readings' orders, in their order."""
    try:
        yield
    except FileError:
        raise
    except InputError as error:
        faults = Faults()
        for problem in error.problems:
            faults.add(_place(problem.place, readings), problem.cause, Code.MARKET_RULES)
        raise faults.error() from None


def with_later_faults(error: FileError, check: Callable[[list[Reading]], object]) -> FileError:
    """Put what was sound through the checks that it has not reached, so that one answer has all the faults."""
    faults = Faults()
    faults.include(error)
    for _ in LATER_STEPS:
        sound = [reading for reading in error.readings if reading.batch.size or reading.series or reading.constraints]
        if not sound:
            break
        try:
            with faults_in_files(sound):
                check(sound)
            break
        except FileError as later:
            error = later
        for problem, code in zip(error.problems, error.codes, strict=True):
            # Network data that lacks its faulty rows misses inputs through no fault of the sender.
            if code == Code.AREA or all(reading.kind == "orders" for reading in sound):
                faults.add(problem.place, problem.cause, code)
    return faults.error()


def _place(place: str, readings: Sequence[Reading]) -> str:
    if found := ENTRY.match(place):
        index = int(found[2])
        for reading in readings:
            orders = reading.batch.lists.get(found[1], [])
            if index < len(orders):
                return reading.place_of(orders[index].id)
            index -= len(orders)
    return place
