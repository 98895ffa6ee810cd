"""Bulky content, such as a book or a result, is kept beside the log under the SHA-256 of its bytes."""

import hashlib
import zlib
from collections.abc import Callable
from typing import Any, NamedTuple

import msgspec

ReadBlob = Callable[[str], bytes]  # from a hash to its content: the database's, or a bundle's


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


class Blob(NamedTuple):
    """Content that is ready to store. Make it before taking the log's lock: compressing takes time."""

    hash: str
    size_bytes: int
    packed: bytes

    @classmethod
    def of(cls, data: bytes) -> "Blob":
        return cls(digest(data), len(data), zlib.compress(data, 1))

    @classmethod
    def of_json(cls, value: Any) -> "Blob":
        return cls.of(msgspec.json.encode(value))


def unpack(packed: bytes, blob_hash: str) -> bytes | None:
    """The content, or None if it is not what the hash names."""
    try:
        content = zlib.decompress(packed)
    except zlib.error:
        return None
    return content if digest(content) == blob_hash else None
