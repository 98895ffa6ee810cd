"""The kinds of event. A subject's `events.py` adds kinds by decorating subclasses of `Event` with `@kind`.

Stored events are never rewritten. To change a kind, add a field with a default, or raise its version and convert
the older bodies in `upgrade`.
"""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any, ClassVar, Literal, TypeVar

import msgspec

if TYPE_CHECKING:
    from auction.domain.log.records import Record
    from auction.domain.state import AuctionState

# Operators and auditors see every event. "party" adds the party in the event's `party` field, "members" all parties.
Audience = Literal["members", "party", "staff"]


class Event(msgspec.Struct, frozen=True, kw_only=True):
    KIND: ClassVar[str]
    VERSION: ClassVar[int]
    AUDIENCE: ClassVar[Audience]

    def apply(self, state: "AuctionState", record: "Record") -> None:
        """Change the state of the event's auction. It decides nothing: the event has happened."""

    @classmethod
    def upgrade(cls, version: int, body: dict[str, Any]) -> dict[str, Any]:
        """Convert a body from `version` to `version + 1`."""
        raise LookupError(f"version {version} of {cls.KIND} cannot be converted")


E = TypeVar("E", bound=type[Event])
_KINDS: dict[str, type[Event]] = {}


def kind(name: str, audience: Audience, version: int = 1) -> Callable[[E], E]:
    def register(cls: E) -> E:
        if _KINDS.setdefault(name, cls) is not cls:
            raise ValueError(f"two kinds of event are named {name}")
        cls.KIND, cls.VERSION, cls.AUDIENCE = name, version, audience
        return cls

    return register


@cache
def kinds() -> dict[str, type[Event]]:
    for subject in ("analysis", "fallbacks", "gate", "market", "orders", "plausibility", "results", "runs"):
        import_module(f"auction.domain.{subject}.events")
    return _KINDS


def decode_event(name: str, version: int, body: dict[str, Any]) -> Event:
    cls = kinds().get(name)
    if cls is None or version > cls.VERSION:
        raise LookupError(f"version {version} of the event kind {name!r} is unknown to this release")
    for older in range(version, cls.VERSION):
        body = cls.upgrade(older, body)
    return msgspec.convert(body, cls, str_keys=True)
