"""The JSON that many routes share."""

from collections.abc import Sequence
from datetime import datetime
from typing import IO, Annotated, Any, Generic, NamedTuple, TypeVar

from msgspec import Meta, Struct

from auction.domain.log.records import Record

T = TypeVar("T")
MAX_PAGE = 10_000
Number = Annotated[int, Meta(ge=1, le=10**9)]
Instant = Annotated[datetime, Meta(tz=True)]


class Strict(Struct, forbid_unknown_fields=True, kw_only=True):
    """A body or a query. A misspelt field is an error, never a default."""


class Reasoned(Strict, kw_only=True):
    reason: str


class Paging(Strict, kw_only=True):
    # Not DRF's LimitOffsetPagination, which takes a wrong limit for the default instead of refusing it.
    offset: Annotated[int, Meta(ge=0, le=10**9)] = 0
    limit: Annotated[int, Meta(ge=1, le=MAX_PAGE)] = 100

    def cut(self, items: Sequence[T]) -> list[T]:
        return list(items[self.offset : self.offset + self.limit])


class Page(Struct, Generic[T]):
    """`next` is the path of the following page, or null."""

    count: int
    next: str | None
    results: list[T]


class Receipt(Struct, kw_only=True):
    """An event. `hash` is the SHA-256 of `text`, and `signature` is Ed25519 over `noonbell-event:NUMBER:HASH`."""

    number: int
    hash: str
    at: datetime
    kind: str
    auction: str | None
    actor: str
    body: dict[str, Any]
    key_id: str
    signature: str
    text: str


class Download(NamedTuple):
    content: bytes | IO[bytes]
    content_type: str
    filename: str


def receipt(record: Record) -> Receipt:
    names = ("number", "at", "kind", "auction", "actor", "body", "key_id")
    shown = {name: getattr(record.envelope, name) for name in names}
    return Receipt(hash=record.hash, signature=record.signature, text=record.text, **shown)
