"""Write a backup while the server runs. The log only grows, so all up to one head can be read at leisure."""

import os
import tempfile
import zipfile
from pathlib import Path

import msgspec
from django.apps import apps
from django.core import serializers
from django.db.models import Model

from auction import models
from auction.domain.errors import Unavailable
from auction.domain.log.chain import BrokenChain, ChainCheck
from auction.eventlog import kept_head, keyring, reading
from auction.eventlog.appending import locked, next_key_id
from auction.runtime import clock
from ops.backups import EVENTS, FORMAT, MANIFEST, TABLES, Damaged, Manifest, blob_member, key_member

# The log is saved as it is. The others are rebuilt from it, or mean nothing to another process.
LEFT_OUT = (
    *(models.EventRow, models.BlobRow, models.AuctionRow, models.MemberBookRow),
    *(models.Lease, models.LoginAttempt, models.Preview, models.RunProgress),
)


def saved_models() -> list[type[Model]]:
    return [model for model in apps.get_app_config("auction").get_models() if model not in LEFT_OUT]


def save_backup(path: Path) -> Manifest:
    """The file appears whole or not at all, and only its owner can read it."""
    if cause := kept_head.loss():
        raise Damaged(cause)
    with locked() as log:  # accounts change under this lock too, so they match the head
        head = log.head
        rows = [row for model in saved_models() for row in model._default_manager.order_by("pk")]
    manifest = Manifest(
        noonbell_backup=FORMAT,
        made_at=clock.now(),
        events=head.number if head else 0,
        head=head.hash if head else None,
        key_id=next_key_id(head) if head else None,
    )
    handle, draft = tempfile.mkstemp(dir=path.parent, prefix=".draft-")
    try:
        with os.fdopen(handle, "wb") as file:
            with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
                archive.writestr(MANIFEST, msgspec.json.encode(manifest))
                archive.writestr(TABLES, _serialised(rows))
                if manifest.key_id:
                    archive.writestr(key_member(manifest.key_id), keyring.signer_for(manifest.key_id).secret)
                _save_log(archive, manifest.events)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, path)
    finally:
        Path(draft).unlink(missing_ok=True)
    return manifest


def _serialised(rows: list[Model]) -> str:
    """Without Django's groups and permissions: a role is all that an account has."""
    fields = {field.name for model in saved_models() for field in model._meta.local_fields}
    return serializers.serialize("json", rows, fields=fields)


def _save_log(archive: zipfile.ZipFile, last: int) -> None:
    """It is checked on the way, so that a backup which could not be restored never takes a good one's place."""
    chain = ChainCheck()
    blobs = set[str]()
    try:
        with archive.open(EVENTS, "w", force_zip64=True) as lines:
            for record in reading.records(number__lte=last):
                chain.add(record)
                lines.write(msgspec.json.encode([record.text, record.hash, record.signature]) + b"\n")
                blobs.update(record.envelope.blobs)
        for blob_hash in sorted(blobs):
            reading.read_blob(blob_hash)
            archive.writestr(blob_member(blob_hash), reading.read_packed(blob_hash), zipfile.ZIP_STORED)
    except (BrokenChain, Unavailable) as fault:
        raise Damaged(str(fault)) from None
