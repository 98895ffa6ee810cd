"""Append under one lock, so that the log's order is the order in which things were decided and committed."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from typing import Any

import msgspec
from django.db import connection, transaction

from auction.domain.accounts.callers import SYSTEM, Caller
from auction.domain.log.blobs import Blob
from auction.domain.log.event import Event
from auction.domain.log.events import LogRestored, SigningKeyIntroduced
from auction.domain.log.records import NO_HASH, Envelope, Record
from auction.domain.log.signing import Signer, key_id_of
from auction.eventlog import kept_head, keyring, reading
from auction.eventlog.conditions import naming_a_full_disk
from auction.eventlog.group_commit import group_commit
from auction.eventlog.sql import execute
from auction.runtime import clock

COLUMNS = ("number", "auction", "kind", "party", "actor", "request_key", "at", "text", "hash", "signature")
_INSERT = f"INSERT INTO event ({', '.join(COLUMNS)}) VALUES ({', '.join(['%s'] * len(COLUMNS))})"
logger = logging.getLogger(__name__)


class Appender:
    """The log's end while it is locked. `now` is read after the lock is won, and never runs backwards."""

    def __init__(self) -> None:
        self.head = reading.head()
        self._is_continued = False
        self.now: datetime = max(clock.now(), self.head.at) if self.head else clock.now()

    def append(
        self,
        event: Event,
        caller: Caller,
        *,
        auction: str | None = None,
        previous_in_auction: str | None = None,
        blobs: Sequence[Blob | str] = (),
    ) -> Record:
        """`blobs` are all that the event names: new content, or the hashes of what is stored already."""
        if not self._is_continued:
            self._continue(event)
        if self.head is None:
            first = keyring.first_signer()
            self._insert(first, SigningKeyIntroduced(public_key=first.public_key), SYSTEM, None, None, [])
        assert self.head
        signer = keyring.signer_for(next_key_id(self.head))
        for blob in blobs:
            if isinstance(blob, Blob):
                store_blob(blob)
        hashes = sorted({blob.hash if isinstance(blob, Blob) else blob for blob in blobs})
        return self._insert(signer, event, caller, auction, previous_in_auction, hashes)

    def _continue(self, event: Event) -> None:
        """No number is signed twice unless the log says why. The head is kept once this write is committed."""
        self._is_continued = True
        kept = kept_head.read()
        is_at_kept_head = kept and self.head and kept.head.hash == self.head.hash
        if not is_at_kept_head and not isinstance(event, LogRestored):
            kept_head.require_no_loss()
        transaction.on_commit(lambda: kept_head.keep(self.head, replacing=kept) if self.head else None)
        if is_at_kept_head and kept and kept.backup_made_at:
            self.append(LogRestored(backup_made_at=kept.backup_made_at), SYSTEM)

    def _insert(
        self, signer: Signer, event: Event, caller: Caller, auction: str | None, previous: str | None, blobs: list[str]
    ) -> Record:
        envelope = Envelope(
            number=self.head.number + 1 if self.head else 1,
            previous=self.head.hash if self.head else NO_HASH,
            auction=auction,
            previous_in_auction=previous,
            at=self.now,
            actor=caller.name,
            role=caller.role.value,
            party=getattr(event, "party", None),
            request=caller.request,
            kind=event.KIND,
            version=event.VERSION,
            body=msgspec.to_builtins(event, str_keys=True),
            blobs=blobs,
            key_id=signer.key_id,
        )
        self.head = Record.signed(envelope, signer)
        store_record(self.head)
        facts = {"event": envelope.number, "kind": event.KIND, "auction": auction, "actor": caller.name}
        transaction.on_commit(lambda: logger.info("event appended", extra=facts))
        return self.head


def next_key_id(head: Record) -> str:
    event = head.event if head.envelope.kind == SigningKeyIntroduced.KIND else None
    return key_id_of(event.public_key) if isinstance(event, SigningKeyIntroduced) else head.envelope.key_id


def columns_of(record: Record) -> dict[str, Any]:
    envelope = record.envelope
    request_key = envelope.request[0] if envelope.request else None
    searched = (envelope.number, envelope.auction, envelope.kind, envelope.party, envelope.actor, request_key)
    return dict(zip(COLUMNS, (*searched, envelope.at, record.text, record.hash, record.signature), strict=True))


def store_record(record: Record) -> None:
    columns = columns_of(record) | {"at": connection.ops.adapt_datetimefield_value(record.at)}
    execute(_INSERT, list(columns.values()))


def store_blob(blob: Blob) -> None:
    execute('INSERT INTO "blob" (hash, size_bytes, packed) VALUES (%s, %s, %s) ON CONFLICT DO NOTHING', blob)


@contextmanager
def locked() -> Iterator[Appender]:
    """All or nothing, and apart from every other writer in any process."""
    with naming_a_full_disk(), group_commit():
        yield Appender()
