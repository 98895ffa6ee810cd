"""Read and write result files."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import msgspec

from solver.errors import InputError, Problem
from solver.io.shape import convert_entry
from solver.io.text import FilePath, as_utf8, load_loosely, may_repeat_keys, read_bytes, write_bytes
from solver.result import Result

ResultSource = Result | Mapping[str, Any] | FilePath
FIELDS_WITHOUT_SOLUTION = ("format", "status", "stopped_by", "reason", "nodes")
LEFT_OUT_WHEN_EMPTY = ("unpriced", "flow_based_shares", "long_term_flows", "exchanges", "storage_orders")


def read_result(path: FilePath) -> Result:
    """Read a result file, plain or gzipped. Raises `InputError`."""
    data = as_utf8(read_bytes(path), str(path))
    with suppress(msgspec.DecodeError, RecursionError):
        if not may_repeat_keys(data):  # two readers could take different values of a key
            return _decode(data, str(path))
    return _convert(load_loosely(data, str(path)), str(path))


def parse_result(data: bytes | Mapping[str, Any]) -> Result:
    """Read a result from a file's bytes or from parsed JSON. Raises `InputError`."""
    return _decode(data, "result") if isinstance(data, bytes) else _convert(data, "result")


def load_result(source: ResultSource) -> Result:
    if isinstance(source, Result):
        return source
    return parse_result(source) if isinstance(source, Mapping) else read_result(source)


def encode_result(result: Result) -> bytes:
    fields = {field.encode_name: getattr(result, field.name) for field in msgspec.structs.fields(result)}
    for name in LEFT_OUT_WHEN_EMPTY:
        fields[name] = fields[name] or None
    fields["published"] = msgspec.to_builtins(result.published)
    if not result.published.exchanges_mw:
        del fields["published"]["exchanges"]
    names = fields if result.has_solution else FIELDS_WITHOUT_SOLUTION
    return msgspec.json.encode({name: fields[name] for name in names if fields[name] is not None}) + b"\n"


def write_result(result: Result, path: FilePath) -> None:
    write_bytes(path, encode_result(result))


def _decode(data: bytes, place: str) -> Result:
    data = as_utf8(data, place)
    try:
        return msgspec.json.decode(data, type=Result)
    except (msgspec.DecodeError, RecursionError):
        return _convert(load_loosely(data, place), place)


def _convert(document: Any, place: str) -> Result:
    problems: list[Problem] = []
    result = convert_entry(document, Result, place, problems)
    if result is None:
        raise InputError(problems)
    return result
