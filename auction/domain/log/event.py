"""What every kind of event has. Each subject declares its kinds in its `events.py`, and `kinds.py` lists them all.

Stored events are never rewritten. To change a kind, add a field with a default, or raise its version and convert
the older bodies in `upgrade`.
"""

from collections.abc import Callable
from datetime import datetime
from typing import Any, ClassVar, Literal, NamedTuple, TypeVar

import msgspec

from auction.domain.state import AuctionState

# Operators and auditors see every event. "party" adds the event's `party` and its exchange, "everyone" all accounts.
Audience = Literal["everyone", "party", "staff"]


class Stamp(NamedTuple):
    """Where an event stands in the log, when it happened, and who caused it."""

    number: int
    hash: str
    at: datetime
    actor: str


class Event(msgspec.Struct, frozen=True, kw_only=True):
    KIND: ClassVar[str]
    VERSION: ClassVar[int]
    AUDIENCE: ClassVar[Audience]

    def apply(self, state: AuctionState, stamp: Stamp) -> None:
        """Change the state of the event's auction. It decides nothing: the event has happened."""

    @classmethod
    def upgrade(cls, version: int, body: dict[str, Any]) -> dict[str, Any]:
        """Convert a body from `version` to `version + 1`."""
        raise LookupError(f"version {version} of {cls.KIND} cannot be converted")


E = TypeVar("E", bound=type[Event])


def kind(name: str, audience: Audience, version: int = 1) -> Callable[[E], E]:
    def describe(cls: E) -> E:
        cls.KIND = name
        cls.VERSION = version
        cls.AUDIENCE = audience
        return cls

    return describe
