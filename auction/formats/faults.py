"""Why a file is refused: the place, the cause, and the reason code that an acknowledgement gives it."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from enum import StrEnum
from typing import TYPE_CHECKING

from solver.errors import MAX_PROBLEMS, InputError, Problem

if TYPE_CHECKING:
    from auction.formats.model import Header, Reading

ROW = re.compile(r"(.*?)(?:, (?:row|line) (\d{1,9})\b.*)?", re.S)


class Code(StrEnum):
    """ENTSO-E's reason codes."""

    ACCEPTED = "A01"
    REJECTED = "A02"
    INTERVAL = "A04"
    AREA = "A23"
    RESOLUTION = "A41"
    QUANTITY = "A42"
    POSITION = "A49"
    VERSION = "A51"
    SERIES_CONFLICT = "A55"
    GATE_CLOSED = "A57"
    MARKET_RULES = "A59"
    MISSING = "A69"
    SENDER = "A78"
    PROCESS = "A79"
    UNREADABLE = "A94"
    INFORMATION = "A95"


class FileError(InputError):
    """A refused file. `codes` has one reason code a problem; `header` identifies an XML document, if it was legible."""

    def __init__(self, problems: Iterable[Problem], codes: Iterable[Code] = ()) -> None:
        super().__init__(problems)
        self.codes = tuple(codes) or (Code.UNREADABLE,) * len(self.problems)
        self.header: Header | None = None
        self.readings: list[Reading] = []  # what had no fault so far, for the later checks to judge

    @classmethod
    def at(cls, place: str, cause: str, code: Code = Code.UNREADABLE) -> "FileError":
        return cls([Problem(place, cause)], [code])


class SpentError(FileError):
    """The upload has passed a limit that all its files share, so no more of it is read."""


class Faults:
    """Gathers a file's faults, so that its sender can mend them all at once."""

    def __init__(self) -> None:
        self._found: dict[Problem, Code] = {}
        self._header: Header | None = None
        self.readings: list[Reading] = []  # what was sound in the steps that were refused

    def __bool__(self) -> bool:
        return bool(self._found)

    def add(self, place: str, cause: str, code: Code = Code.UNREADABLE) -> None:
        self._found[Problem(place, cause)] = code
        if len(self._found) >= MAX_PROBLEMS:
            self.refuse_if_any()

    def include(self, error: FileError) -> None:
        if not self._found:  # an acknowledgement answers the first document that is refused
            self._header = error.header
        self.readings += error.readings
        for problem, code in zip(error.problems, error.codes, strict=True):
            self.add(problem.place, problem.cause, code)

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Go on after a step that is refused."""
        try:
            yield
        except SpentError:
            raise
        except FileError as error:
            self.include(error)

    def error(self) -> FileError:
        """File by file, in the order of their rows."""
        files: dict[str, int] = {}

        def position(problem: Problem) -> tuple[int, int]:
            found = ROW.fullmatch(problem.place)
            assert found
            return files.setdefault(found[1], len(files)), int(found[2] or 0)

        problems = sorted(self._found, key=position)
        error = FileError(problems, map(self._found.__getitem__, problems))
        error.header = self._header
        error.readings = self.readings
        return error

    def refuse_if_any(self, sound: Iterable["Reading"] = ()) -> None:
        if self._found:
            self.readings += sound
            raise self.error()
