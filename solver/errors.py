"""The error raised for input that cannot be used."""

from collections.abc import Iterable
from typing import NamedTuple

MAX_PROBLEMS = 1000
SHOWN_PROBLEMS = 20


class Problem(NamedTuple):
    """One fault: where it is, such as `orders[3] ('o7')`, and what is wrong there."""

    place: str
    cause: str

    def __str__(self) -> str:
        return f"{self.place}: {self.cause}"


class InputError(ValueError):
    """A case, a result or a setting is malformed. `problems` lists up to 1,000 faults."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)[:MAX_PROBLEMS]
        super().__init__(self.problems)

    @classmethod
    def at(cls, place: str, cause: str) -> "InputError":
        return cls([Problem(place, cause)])

    def __str__(self) -> str:
        lines = [str(problem) for problem in self.problems[:SHOWN_PROBLEMS]]
        if len(self.problems) > SHOWN_PROBLEMS:
            lines.append(f"and {len(self.problems) - SHOWN_PROBLEMS} more")
        return "\n".join(lines)


def entry_place(collection: str, index: int, identifier: object = None) -> str:
    """Name an entry by its position, and by its id where it has one."""
    return f"{collection}[{index}]" + (f" ({identifier[:80]!r})" if isinstance(identifier, str) else "")
