"""What the second opinion says of one subject."""

from typing import Literal, NamedTuple

Verdict = Literal["agrees", "differs", "open"]  # only `differs` speaks against the result


class Finding(NamedTuple):
    subject: str
    verdict: Verdict
    text: str

    def __str__(self) -> str:
        word = {"agrees": "agrees", "differs": "DIFFERS", "open": "not compared"}[self.verdict]
        return f"{self.subject}: {word}: {self.text}"
