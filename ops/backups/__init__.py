"""A backup is one zip file, the same from either database.

manifest.json   the format, and the head of the log
events.jsonl    a line for each event: its exact text, its hash and its signature
blobs/HASH      each blob, compressed with zlib as in the database
tables.json     what is not in the log, such as accounts, in Django's serialised form
keys/ID.key     the secret key that signs the next event
"""

from datetime import datetime

from msgspec import Struct

FORMAT = 1
MANIFEST = "manifest.json"
EVENTS = "events.jsonl"
TABLES = "tables.json"


class Manifest(Struct, kw_only=True):
    noonbell_backup: int
    made_at: datetime
    events: int
    head: str | None
    key_id: str | None


class Damaged(Exception):
    """The log, or the backup of it, does not hold together."""


def blob_member(blob_hash: str) -> str:
    return f"blobs/{blob_hash}"


def key_member(key_id: str) -> str:
    return f"keys/{key_id}.key"
