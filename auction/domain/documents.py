"""Turn JSON from outside into a typed value, naming every faulty entry rather than only the first."""

import re
from collections.abc import Mapping
from functools import cache
from typing import Any, Generic, NamedTuple, TypeVar

import msgspec
from msgspec import inspect

from auction.formats.intake import limits
from auction.formats.intake.containers import unpacked_document
from solver import InputError, Problem
from solver.errors import MAX_PROBLEMS, entry_place
from solver.io.shape import convert_entry
from solver.io.text import as_utf8, load_loosely, may_repeat_keys

T = TypeVar("T", bound=msgspec.Struct)


class Draft(NamedTuple, Generic[T]):
    """The well-formed entries of a document, the faults of the others, and where the former stood."""

    value: T
    problems: list[Problem]
    positions: dict[str, list[int]]

    def in_place(self, problem: Problem) -> Problem:
        """For a fault found in `value`: count the malformed entries too, which it leaves out."""
        found = re.match(r"(\w+)\[(\d+)\]", problem.place)
        if not found or found[1] not in self.positions:
            return problem
        index = self.positions[found[1]][int(found[2])]
        return Problem(f"{found[1]}[{index}]{problem.place[found.end() :]}", problem.cause)


def read_document(data: bytes | Mapping[str, Any] | T, kind: type[T], place: str, max_bytes: int = 0) -> T:
    """Raises `InputError`. A typed value is checked too, because building one checks nothing."""
    draft = read_draft(data, kind, place, max_bytes)
    if draft.problems:
        raise InputError(draft.problems)
    return draft.value


def read_draft(data: bytes | Mapping[str, Any] | T, kind: type[T], place: str, max_bytes: int = 0) -> Draft[T]:
    """`max_bytes` holds for the unpacked text. Without it, the limit is that of an upload."""
    if isinstance(data, Mapping):
        return _entry_by_entry(data, kind, place)
    if isinstance(data, bytes):
        data = unpacked_document(data, place, max_bytes or limits.MAX_UNPACKED_BYTES)
    text = as_utf8(data, place) if isinstance(data, bytes) else msgspec.json.encode(data)
    try:
        value = msgspec.json.decode(text, type=kind)
        if not isinstance(data, bytes) or not may_repeat_keys(text):
            return Draft(value, [], {})
    except (msgspec.DecodeError, RecursionError):
        pass
    if sum(map(text.count, (b",", b"[", b"{"))) > limits.MAX_JSON_VALUES:  # each would take 70 bytes or more
        raise InputError.at(place, f"is faulty, and with over {limits.MAX_JSON_VALUES:,} values too long to say where")
    return _entry_by_entry(load_loosely(text, place), kind, place)


def _entry_by_entry(document: Any, kind: type[T], place: str) -> Draft[T]:
    if not isinstance(document, Mapping):
        raise InputError.at(place, "must be a JSON object")
    problems: list[Problem] = []
    lists = {name: types for name, types in _collections(kind).items() if isinstance(document.get(name), list | tuple)}
    head = convert_entry(document, kind, place, problems, emptied=lists)
    entries: dict[str, Any] = {}
    positions: dict[str, list[int]] = {}
    for name, (entry_kind, container, limit) in lists.items():
        if limit is not None and len(document[name]) > limit:
            raise InputError.at(name, f"has more than the limit of {limit:,} entries")
        converted = {}
        for index, item in enumerate(document[name]):
            at = entry_place(name, index, item.get("id") if isinstance(item, Mapping) else None)
            if (entry := convert_entry(item, entry_kind, at, problems)) is not None:
                converted[index] = entry
            if len(problems) >= MAX_PROBLEMS:
                raise InputError(problems)
        entries[name] = container(converted.values())
        positions[name] = list(converted)
    if head is None:
        raise InputError(problems)
    return Draft(msgspec.structs.replace(head, **entries), problems, positions)


@cache
def _collections(kind: type[msgspec.Struct]) -> dict[str, tuple[type[msgspec.Struct], type, int | None]]:
    """The fields that list entries, each with the entries' type, the container's and the greatest length."""
    described = inspect.type_info(kind)
    assert isinstance(described, inspect.StructType)
    return {
        field.name: (inner.item_type.cls, list if isinstance(inner, inspect.ListType) else tuple, inner.max_length)
        for field in described.fields
        if isinstance(inner := field.type, inspect.ListType | inspect.VarTupleType)
        and isinstance(inner.item_type, inspect.StructType)
    }
