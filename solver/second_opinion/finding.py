"""What the second opinion says of one subject."""

from typing import Literal, NamedTuple

Verdict = Literal["agrees", "agreed_then", "differs", "open"]  # only `differs` speaks against the result
WORDS = {
    "agrees": "agrees",
    "agreed_then": "agrees with the rule of its day",
    "differs": "DIFFERS",
    "open": "not compared",
}


class Finding(NamedTuple):
    subject: str
    verdict: Verdict
    text: str

    @property
    def is_missing(self) -> bool:
        """Was a comparison not made that every book is due? Only a small one is due that of its selections."""
        return self.verdict == "open" and self.subject != "selections"

    def __str__(self) -> str:
        return f"{self.subject}: {WORDS[self.verdict]}: {self.text}"
