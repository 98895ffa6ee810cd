"""The log's signed head, kept in the data folder, where the database's owner and its backups cannot reach it.

A log that was cut back is still a valid log: only a head from outside shows the loss. The file is written after each
commit and never before, so a crash can leave it behind the log, but never ahead.
"""

import logging
import os
import time
from datetime import datetime
from pathlib import Path

import msgspec
from django.conf import settings
from django.core.files import locks

from auction.domain.errors import Unavailable
from auction.domain.log.events import LogRestored
from auction.domain.log.heads import Head
from auction.domain.log.records import Record
from auction.eventlog import reading

FILE_NAME = "log-head.json"
SIZE_BYTES = 512  # one sector, overwritten in place: a disk writes it whole, and a full disk has room for it
PATIENCE_S = 0.1  # with another writer of the file, which may be frozen
logger = logging.getLogger(__name__)


class KeptHead(msgspec.Struct, frozen=True):
    head: Head
    at: datetime
    backup_made_at: datetime | None = None  # where the log was restored up to here, and has not said so yet


def path() -> Path:
    return settings.DATA_DIR / FILE_NAME


def read() -> KeptHead | None:
    try:
        return msgspec.json.decode(path().read_bytes(), type=KeptHead)
    except (OSError, msgspec.DecodeError, UnicodeError):
        return None


def keep(record: Record, *, replacing: KeptHead | None = None, backup_made_at: datetime | None = None) -> None:
    """Once the record is committed. A later head stays, unless it is the one to replace. It fails no write."""
    content = msgspec.json.encode(KeptHead(record.head, record.at, backup_made_at)).ljust(SIZE_BYTES - 1) + b"\n"
    try:
        with open(os.open(path(), os.O_RDWR | os.O_CREAT, 0o600), "r+b", buffering=0) as file:
            give_up_at = time.monotonic() + PATIENCE_S
            while not locks.lock(file, locks.LOCK_EX | locks.LOCK_NB) and time.monotonic() < give_up_at:
                time.sleep(0.001)
            kept = read()
            if kept is None or kept == replacing or kept.head.number < record.number:
                file.write(content)
            if kept is None:
                file.truncate()  # whatever stood there may have been longer
    except OSError as error:
        logger.warning("the log's head cannot be kept in %s: %s", path(), error.strerror)


def is_lost(kept: KeptHead) -> bool:
    """Whether the log lacks it, and no operator has accepted that, on this machine or another."""
    if reading.hash_of(kept.head.number) == kept.head.hash:
        return False
    for record in reading.records(kind=LogRestored.KIND):
        assert isinstance(record.event, LogRestored)
        if record.event.reason and (record.event.lost_head == kept.head or record.at > kept.at):
            return False
    return True


def loss() -> str | None:
    """The file is read before the log, which can only have grown meanwhile, and again, in case it was half written."""
    kept = read()
    if kept is None or not is_lost(kept) or read() != kept:
        return None
    last = reading.head()
    end = last.number if last else 0
    found = f"ends at event {end}" if end < kept.head.number else f"holds another event {kept.head.number}"
    signed_at = kept.at.isoformat(" ", "seconds")
    return f"the log was cut back: it {found}, but had reached event {kept.head.number} at {signed_at} ({FILE_NAME})"


def require_no_loss() -> None:
    if cause := loss():
        raise Unavailable(
            "log_cut_back",
            f"Nothing may be written, because {cause}. Bring back the right database, or record the loss with "
            "`noonbell restore --accept-loss REASON`.",
        )
