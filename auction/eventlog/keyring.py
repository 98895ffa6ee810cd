"""The secret signing keys: files in the data folder, or one from the settings. The database never holds them."""

from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from django.conf import settings

from auction.domain.errors import Unavailable
from auction.domain.log.signing import Signer
from auction.runtime.private_files import write_once


def signer_for(key_id: str) -> Signer:
    return _find(key_id, settings.DATA_DIR, settings.SIGNING_KEY)


def first_signer() -> Signer:
    return Signer(settings.SIGNING_KEY) if settings.SIGNING_KEY else new_signer()


def new_signer() -> Signer:
    """It is on disk before any event names it."""
    signer = Signer()
    write_once(key_path(settings.DATA_DIR, signer.key_id), signer.secret)
    return signer


def key_path(data_dir: Path, key_id: str) -> Path:
    return data_dir / "keys" / f"{key_id}.key"


@lru_cache(maxsize=8)
def _find(key_id: str, data_dir: Path, configured: str) -> Signer:
    if configured and Signer(configured).key_id == key_id:
        return Signer(configured)
    with suppress(OSError, ValueError):
        signer = Signer(key_path(data_dir, key_id).read_text().strip())
        if signer.key_id == key_id:
            return signer
    raise Unavailable(
        "signing_key_missing",
        f"This process lacks the log's signing key. Copy keys/{key_id}.key from the data folder that began the log, "
        "or put that file's content in NOONBELL_SIGNING_KEY.",
    )
