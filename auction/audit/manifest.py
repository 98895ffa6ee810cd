"""A bundle's signed table of contents, and the names of its members. docs/auditor.md describes the format."""

from datetime import datetime
from typing import Literal

from msgspec import Struct

from auction.domain.log.blobs import digest
from auction.domain.log.heads import Head

MANIFEST = "manifest.json"
SIGNATURE = "manifest.sig"
EVENTS = "events.jsonl"
CASE = "case.json"
RESULT = "result.json"
CERTIFICATE = "certificate.json"


class Manifest(Struct, kw_only=True, forbid_unknown_fields=True):
    format: Literal[1]
    auction: str
    run: int | None  # whose case and result have names of their own
    exported_at: datetime
    public_key: str  # signs the manifest
    log_head: Head
    auction_head: Head
    members: dict[str, str]  # the SHA-256 of each, but for the manifest and its signature


class EventLine(Struct, forbid_unknown_fields=True):
    text: str
    hash: str
    signature: str


def manifest_statement(manifest_text: bytes) -> bytes:
    return f"noonbell-bundle:{digest(manifest_text)}".encode()
