"""Load a backup into an empty installation, all or nothing."""

import zipfile
import zlib

import msgspec
from django.conf import settings
from django.core import serializers
from django.core.management.color import no_style
from django.core.serializers.base import DeserializationError
from django.db import IntegrityError, connection

from auction.domain.accounts.callers import SYSTEM
from auction.domain.errors import Conflict
from auction.domain.log.blobs import Blob, unpack
from auction.domain.log.chain import BrokenChain, ChainCheck
from auction.domain.log.records import Record
from auction.domain.log.signing import Signer
from auction.eventlog import kept_head, keyring, reading
from auction.eventlog.appending import locked, store_blob, store_record
from auction.eventlog.sql import execute
from auction.projections import auctions
from auction.runtime.private_files import write_once
from auction.usecases.log.restoring import accept_loss
from ops.backups import EVENTS, TABLES, Damaged, Manifest, blob_member, key_member
from ops.backups.saving import saved_models


def load_backup(archive: zipfile.ZipFile, manifest: Manifest, loss_reason: str | None = None) -> None:
    """Unless a loss is accepted, the head stays as it is, and the next write records where the log came from."""
    with locked() as log:
        if log.head:
            raise Conflict("not_empty", "It already holds a log. Restore into a new folder, or an empty database.")
        try:
            _load_log(archive, manifest)
            _load_tables(archive)
            if loss_reason is None and (cause := kept_head.loss()):
                raise Conflict("older_backup", f"With this backup, {cause}. Add `--accept-loss REASON` to go on.")
            _load_key(archive, manifest)
        except KeyError as missing:
            raise Damaged(missing.args[0]) from None
        except (BrokenChain, zipfile.BadZipFile, zlib.error, EOFError, ValueError, msgspec.DecodeError) as fault:
            raise Damaged(str(fault)) from None
        if loss_reason is not None:
            accept_loss(SYSTEM, loss_reason, manifest.made_at)
            return
        auctions.rebuild()
    if head := reading.head():
        kept_head.keep(head, replacing=kept_head.read(), backup_made_at=manifest.made_at)


def _load_log(archive: zipfile.ZipFile, manifest: Manifest) -> None:
    chain = ChainCheck()
    stored = set[str]()
    with archive.open(EVENTS) as lines:
        for line in lines:
            record = Record(*msgspec.json.decode(line, type=tuple[str, str, str]))
            chain.add(record)
            store_record(record)
            for blob_hash in set(record.envelope.blobs) - stored:
                packed = archive.read(blob_member(blob_hash))
                content = unpack(packed, blob_hash)
                if content is None:
                    raise BrokenChain(record.number, f"its blob {blob_hash} does not match its hash")
                store_blob(Blob(blob_hash, len(content), packed))
                stored.add(blob_hash)
    if (chain.last.hash if chain.last else None, chain.key_id) != (manifest.head, manifest.key_id):
        raise Damaged(f"its events end at {chain.last.number if chain.last else 0}, not at its head, {manifest.events}")


def _load_tables(archive: zipfile.ZipFile) -> None:
    """A later release passes over the tables and columns that it no longer has."""
    try:
        for row in serializers.deserialize("json", archive.read(TABLES), ignorenonexistent=True):
            if type(row.object) not in saved_models():
                raise Damaged(f"{TABLES} holds a row of {row.object._meta.label}")
            row.save()
        connection.check_constraints()
    except (DeserializationError, IntegrityError) as fault:
        raise Damaged(f"{TABLES} cannot be read: {fault.__cause__ or fault}") from None
    for statement in connection.ops.sequence_reset_sql(no_style(), saved_models()):
        execute(statement)


def _load_key(archive: zipfile.ZipFile, manifest: Manifest) -> None:
    if manifest.key_id:
        signer = Signer(archive.read(key_member(manifest.key_id)).decode())
        if signer.key_id != manifest.key_id:
            raise Damaged(f"{key_member(manifest.key_id)} is not the log's signing key")
        write_once(keyring.key_path(settings.DATA_DIR, signer.key_id), signer.secret)
