"""Read events and blobs. Nothing here asks who is reading: `auction.queries` does."""

from collections.abc import Iterator
from typing import Any

from django.db.models import Q

from auction.domain.errors import Unavailable
from auction.domain.log.blobs import digest, unpack
from auction.domain.log.records import Record
from auction.eventlog.sql import fetch_one
from auction.models import EventRow

CHUNK_EVENTS = 1000


def records(*conditions: Q, after: int = 0, chunk_events: int = CHUNK_EVENTS, **filters: Any) -> Iterator[Record]:
    """In order, filtered on the columns of `EventRow`. It reads in chunks, so that it never holds up a writer."""
    rows = EventRow.objects.filter(*conditions, **filters).order_by("number")
    while True:
        chunk = list(rows.filter(number__gt=after).values_list("number", "text", "hash", "signature")[:chunk_events])
        yield from (Record(*row[1:]) for row in chunk)
        if len(chunk) < chunk_events:
            return
        after = chunk[-1][0]


def head() -> Record | None:
    row = fetch_one("SELECT text, hash, signature FROM event ORDER BY number DESC LIMIT 1")
    return Record(*row) if row else None


def hash_of(number: int) -> str | None:
    row = fetch_one("SELECT text FROM event WHERE number = %s", [number])
    return digest(row[0].encode()) if row else None


def record_of_request(actor: str, key: str) -> Record | None:
    row = fetch_one("SELECT text, hash, signature FROM event WHERE actor = %s AND request_key = %s", [actor, key])
    return Record(*row) if row else None


def read_packed(blob_hash: str) -> bytes:
    row = fetch_one('SELECT packed FROM "blob" WHERE hash = %s', [blob_hash])
    if row is None:
        raise Unavailable("damaged_log", f"The blob {blob_hash} is missing.")
    return bytes(row[0])


def read_blob(blob_hash: str) -> bytes:
    content = unpack(read_packed(blob_hash), blob_hash)
    if content is None:
        raise Unavailable("damaged_log", f"The blob {blob_hash} does not match its hash.")
    return content
