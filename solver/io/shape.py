"""Convert one parsed JSON entry to its type, and say in plain words why that fails."""

import difflib
import math
import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any, Literal, TypeVar, get_args, get_origin

import msgspec
import numpy as np

from solver.errors import Problem, entry_place
from solver.io.text import RepeatedKeys

T = TypeVar("T", bound=msgspec.Struct)
MAX_DEPTH = 8
TYPES = {"float": "a number", "int": "a whole number", "str": "text", "bool": "true or false", "array": "a list",
         "object": "an object", "null": "null"}  # fmt: skip
TYPE_NAMES = re.compile(r"`((?:{0})(?: \| (?:{0}))*)`".format("|".join(TYPES)))
WORDS = {"Object missing required field": "lacks the field", "Object contains unknown field": "unknown field",
         "Invalid enum value": "cannot be", "Expected": "expected"}  # fmt: skip


def convert_entry(
    item: Any, kind: type[T], place: str, problems: list[Problem], emptied: Collection[str] = ()
) -> T | None:
    """Convert `item`, or add its faults to `problems`. The lists named in `emptied` are left to the caller."""
    before = len(problems)
    if emptied:
        if isinstance(item, RepeatedKeys):
            problems.append(Problem(place, f"the field `{item.key[:80]}` is given twice"))
        item = {key: [] if key in emptied else value for key, value in item.items()}
    problems.extend(Problem(place, cause) for cause in _unusable_values(item, "", 0))
    if len(problems) > before:
        return None
    try:
        return msgspec.convert(_as_json(item), kind, str_keys=True)
    except msgspec.ValidationError as error:
        problems.append(Problem(place, _plain_words(str(error), item, kind)))
        return None


def _as_json(value: Any) -> Any:
    """Data as a file would hold it: NumPy's values become Python's, and `"period": 3.0` is period 3."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {_as_json(key): _as_json(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_as_json(inner) for inner in value]
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 1e15 else value


def _unusable_values(value: Any, path: str, depth: int) -> Iterator[str]:
    if isinstance(value, float):
        if not math.isfinite(value):
            kind = "NaN" if math.isnan(value) else "infinite"
            yield f"`{path}` is {kind}, and must be a finite number" if path else f"expected an object, got {kind}"
    elif isinstance(value, str):
        if not value.isascii() and any("\ud800" <= letter <= "\udfff" for letter in value):
            yield f"`{path}` is not valid Unicode text"
    elif depth > MAX_DEPTH:
        yield f"`{path}` is nested more than {MAX_DEPTH} deep"
    elif isinstance(value, Mapping):
        if isinstance(value, RepeatedKeys):
            yield f"the field `{f'{path}.{value.key[:80]}'.lstrip('.')}` is given twice"
        for key, inner in value.items():
            name = ascii(key)[1:-1][:80] if isinstance(key, str) else key
            yield from _unusable_values(key, f"{path}.{name}".lstrip("."), depth + 1)
            yield from _unusable_values(inner, f"{path}.{name}".lstrip("."), depth + 1)
    elif isinstance(value, list | tuple):
        for index, inner in enumerate(value):
            name = inner.get("id") if isinstance(inner, Mapping) else None
            yield from _unusable_values(inner, entry_place(path, index, name), depth + 1)


def _plain_words(message: str, item: Any, kind: type[msgspec.Struct]) -> str:
    cause, _, where = message.partition(" - at ")
    path = where.replace("`key` in ", "").strip("`$.").replace("[...]", "")
    unknown = re.fullmatch(r"Object contains unknown field `(.*)`", cause)
    if not unknown:
        cause = TYPE_NAMES.sub(lambda names: " or ".join(TYPES[name] for name in names[1].split(" | ")), cause)
    for technical, plain in WORDS.items():
        cause = cause.replace(technical, plain)
    cause = cause[:200]
    fields = _fields_at(kind, path)
    if unknown:
        cause += "".join(f" (did you mean `{n}`?)" for n in difflib.get_close_matches(unknown[1][:80], fields, 1))
    owner, _, name = path.rpartition(".")
    choices = _fields_at(kind, owner).get(name)
    if get_origin(choices) is Literal and "cannot be" in cause:
        cause += f", only {' or '.join(map(repr, get_args(choices)))}"
    if where.startswith("`key`"):
        cause = f"has a key that is not allowed: {cause}"
    nested = re.match(r"\$\.(\w+)\[(\d+)\]", where.replace("`key` in ", "").strip("`"))
    inner = item[nested[1]][int(nested[2])] if nested else None
    value = item.get(path) if isinstance(item, Mapping) else None
    if nested and isinstance(inner, Mapping):
        path = entry_place(nested[1], int(nested[2]), inner.get("id")) + path[nested.end() - len("$.") :]
    elif isinstance(value, int | float) and "cannot be" not in cause:
        cause = f"{cause.partition(', got')[0]}, got {str(value).lower()[:40]}"
    return f"`{path}`: {cause}" if path else cause


def _fields_at(kind: Any, path: str) -> dict[str, Any]:
    """The types of the fields, by name, of the entry that `path` leads to."""
    for name in re.findall(r"[a-z_]+", path):
        kind = _fields_at(kind, "").get(name)
        kind = get_args(kind)[0] if get_args(kind) else kind  # of a list's items, or of an optional entry
    is_entry = isinstance(kind, type) and issubclass(kind, msgspec.Struct)
    return {field.encode_name: field.type for field in msgspec.structs.fields(kind)} if is_entry else {}
