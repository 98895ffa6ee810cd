"""JSON as people save it: gzipped or not, in any common encoding, within stated limits."""

import gzip
import io
import json
import os
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from solver.errors import InputError

MAX_BYTES = 2**30  # unpacked; a European day takes an eighth of it
CHUNK_BYTES = 2**24
CACHED_BYTES = 2**18  # so much stays in the processor's cache
ITEMS_A_SLICE = 500
UTF8_SIGN = re.compile(rb"[\xc2-\xc5][\x80-\xbf]|\xe2[\x80-\x82][\x80-\xbf]")  # a letter such as ü, a dash or the euro
FilePath = str | os.PathLike[str]


class RepeatedKeys(dict[str, Any]):
    """An object in which `key` stood twice, so that one of its values would be lost."""

    key: str


class RepeatsKey(Exception):
    """Some object of a text does. `load_loosely` finds which."""


def read_bytes(path: FilePath) -> bytes:
    try:
        with open(path, "rb") as file:
            return _read_limited(file, str(path), os.fstat(file.fileno()).st_size)
    except OSError as error:
        raise InputError.at(str(path), f"cannot be read: {error.strerror}") from None


def write_bytes(path: FilePath, data: bytes) -> None:
    """Write a file whole or not at all. A name that ends in `.gz` is gzipped."""
    target = Path(path)
    if target.suffix == ".gz":
        data = gzip.compress(data, compresslevel=3, mtime=0)
    try:
        if target.is_symlink() or (target.exists() and not target.is_file()):
            target.write_bytes(data)  # renaming would replace the link or the device
            return
        draft = target.with_name(f".{target.name}.{os.getpid()}.part")
        try:
            draft.write_bytes(data)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError.at(str(path), f"cannot be written: {error.strerror}") from None


def _read_limited(file: io.BufferedIOBase, place: str, expected_bytes: int = 0) -> bytes:
    chunk_bytes = max(CHUNK_BYTES, min(expected_bytes, MAX_BYTES))  # one chunk needs no joining
    chunks = []
    size = 0
    while chunk := file.read(chunk_bytes):
        size += len(chunk)
        if size > MAX_BYTES:
            raise InputError.at(place, f"is larger than the limit of {MAX_BYTES >> 20} MiB")
        chunks.append(chunk)
    return b"".join(chunks)


def as_utf8(data: bytes, place: str) -> bytes:
    if data[:2] == b"\x1f\x8b":
        try:
            data = _read_limited(gzip.GzipFile(fileobj=io.BytesIO(data)), place)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError.at(place, f"is a damaged gzip file: {error}") from None
    return recode(data, place)


def recode(data: bytes, place: str) -> bytes:
    """Any file's text as UTF-8. Nothing is guessed from statistics, so valid UTF-8 always stays as it is."""
    if data.isascii() and b"\0" not in data:  # nothing to decode
        return data
    from bs4.dammit import EncodingDetector, UnicodeDammit  # slow to import

    declared = EncodingDetector.find_declared_encoding(data) or "utf-8"  # as XML does in its first line
    decoded = UnicodeDammit(data, user_encodings=[json.detect_encoding(data), declared, "windows-1252", "latin-1"])
    if not str(decoded.original_encoding).startswith("utf") and (sign := UTF8_SIGN.search(data)):
        line = data.count(b"\n", 0, sign.start()) + 1
        raise InputError.at(f"{place}, line {line}", "is UTF-8, and other parts of the file are not; save it as UTF-8")
    return (decoded.unicode_markup or "").encode(errors="replace")


def count_colons(text: bytes | msgspec.Raw) -> int:
    """Several times quicker than `bytes.count`."""
    codes = np.frombuffer(text, np.uint8)
    starts = range(0, len(codes), CACHED_BYTES)
    return sum(int(np.count_nonzero(codes[start : start + CACHED_BYTES] == ord(":"))) for start in starts)


def may_repeat_keys(text: bytes) -> bool:
    """For a JSON object. Its lists are taken in slices, so that a large book is never in memory as a whole."""
    if escapes_colons(text):
        return True
    parts = msgspec.json.decode(text, type=dict[str, msgspec.Raw])
    keys = msgspec.json.encode(dict.fromkeys(parts))
    if count_colons(text) != count_colons(keys) + sum(map(count_colons, parts.values())):
        return True
    return any(loses_colons(piece) for part in parts.values() for piece in _slices(part))


def _slices(value: msgspec.Raw) -> Iterator[bytes | msgspec.Raw]:
    if len(value) <= CACHED_BYTES or memoryview(value)[:1] != b"[":
        yield value
        return
    items = msgspec.json.decode(value, type=list[msgspec.Raw])
    for start in range(0, len(items), ITEMS_A_SLICE):
        yield msgspec.json.encode(items[start : start + ITEMS_A_SLICE])


def loses_colons(text: bytes | msgspec.Raw) -> bool:
    """A repeated key loses a colon when the text is parsed and written again."""
    return count_colons(msgspec.json.encode(msgspec.json.decode(text))) != count_colons(text)


def escapes_colons(text: bytes) -> bool:
    """An escaped colon would make up for a lost one."""
    return b"\\" in text and b"\\u003" in text  # a single byte is far quicker to look for


def load_loosely(data: bytes, place: str) -> Any:
    """Parse slowly, but keep NaN and repeated keys, so that the entry that holds them can be named."""
    try:
        return json.loads(data, object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        cause = "is empty" if not data.strip() else f"is not valid JSON: {error.msg}"
        raise InputError.at(f"{place}, line {error.lineno}, column {error.colno}", cause) from None
    except RecursionError:
        raise InputError.at(place, "is nested too deeply") from None
    except ValueError:
        raise InputError.at(place, "holds a number with too many digits") from None


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    plain = dict(pairs)
    if len(plain) == len(pairs):
        return plain
    marked = RepeatedKeys(plain)
    seen = set()
    for key, _ in pairs:
        if key in seen:
            marked.key = key
        seen.add(key)
    return marked
