"""What a party brings to a bundle from outside it: the operator's public key, its own receipts, and signed heads."""

import os
import re
from typing import Any

import msgspec

from auction.audit.evidence import Fault
from auction.domain.log.heads import Head
from auction.domain.log.records import Record
from solver import InputError
from solver.io.text import as_utf8, load_loosely, read_bytes

PUBLIC_KEY = re.compile(r"(?<![0-9a-f])[0-9a-f]{64}(?![0-9a-f])")
MAX_DEPTH = 4
SIGNED = ("text", "hash", "signature")
SHOWN = ("number", "kind", "auction", "actor", "body")


def read_keys(key_or_path: str) -> list[str]:
    """64 hexadecimal digits, or a file that holds such keys, as the API's list of signing keys does."""
    text = key_or_path.strip().lower()
    if PUBLIC_KEY.fullmatch(text):
        return [text]
    is_file = os.path.exists(key_or_path)
    keys = PUBLIC_KEY.findall(as_utf8(read_bytes(key_or_path), key_or_path).decode().lower()) if is_file else []
    if not keys:
        raise InputError.at("--key", "must be a public key of 64 hexadecimal digits, or a file that holds one")
    return keys


def read_receipts(path: str) -> list[Record]:
    """A receipt as the API answered it, or any answer or list that holds receipts. Raises `Fault` for a false one."""
    found = _objects_with(SIGNED, _json_in(path), MAX_DEPTH)
    if not found:
        raise InputError.at(path, "holds no receipt, which is a JSON object with `text`, `hash` and `signature`")
    return [_record_of(receipt, path) for receipt in found]


def read_heads(path: str) -> list[Head]:
    """Those in a saved result, list of publications, notice or receipt, or in a data folder's own file."""
    found = _objects_with(("hash", "signature"), _json_in(path), MAX_DEPTH)
    if not found:
        raise InputError.at(path, "holds no signed head, which is a JSON object with `number`, `hash` and `signature`")
    try:
        return msgspec.convert(found, list[Head])
    except msgspec.ValidationError as error:
        raise InputError.at(path, f"holds a head that cannot be read: {error}") from None


def _json_in(path: str) -> Any:
    return load_loosely(as_utf8(read_bytes(path), path), path)


def _objects_with(texts: tuple[str, ...], data: Any, depth: int) -> list[dict[str, Any]]:
    if isinstance(data, dict) and all(isinstance(data.get(name), str) for name in texts):
        return [data]
    if not depth or not isinstance(data, dict | list):
        return []
    inner = data.values() if isinstance(data, dict) else data
    return [found for item in inner for found in _objects_with(texts, item, depth - 1)]


def _record_of(receipt: dict[str, Any], path: str) -> Record:
    record = Record(*(receipt[name] for name in SIGNED))
    try:
        envelope = record.envelope
    except (msgspec.DecodeError, UnicodeError) as error:
        raise InputError.at(path, f"a receipt's `text` is no event: {error}") from None
    for name in SHOWN:  # a party reads these, but only the text is signed
        if receipt.get(name, getattr(envelope, name)) != getattr(envelope, name):
            raise Fault(f"the `{name}` of the receipt for event {envelope.number} is not what its signed text says")
    return record
