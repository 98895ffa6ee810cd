"""A signed head: the operator's statement that its log reached this event, and so held every one before it."""

from collections.abc import Iterable
from typing import Annotated

from msgspec import Meta, Struct

from auction.domain.log.signing import event_statement, is_signed


class Head(Struct, frozen=True, kw_only=True):
    """An event without its text, so that anyone may hold it."""

    number: Annotated[int, Meta(ge=1, le=2**62)]
    hash: str
    signature: str

    def is_signed_by(self, public_keys: Iterable[str]) -> bool:
        return any(is_signed(event_statement(self.number, self.hash), self.signature, key) for key in public_keys)
