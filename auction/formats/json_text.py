"""Parse JSON within the limits of size and nesting."""

from typing import Any

import numpy as np

from auction.formats import limits
from auction.formats.faults import FileError, shown
from auction.formats.limits import Budget
from auction.formats.model import File
from solver.errors import InputError
from solver.files.text import RepeatedKeys, load_loosely

ALL_BUT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))
CHUNK_BYTES = 2**20


def parse_json(file: File, budget: Budget) -> Any:
    data = file.data
    values = data.count(b",") + data.count(b"[") + data.count(b"{")
    if values > limits.MAX_JSON_VALUES:
        raise FileError.at(file.name, f"holds more than the limit of {limits.MAX_JSON_VALUES:,} values")
    budget.spend_cells(values, file.name)
    budget.spend_rows(data.count(b"{") + data.count(b"["), file.name, "objects and lists")
    if _too_deep(data):
        raise FileError.at(file.name, f"is nested deeper than the limit of {limits.MAX_NESTING}")
    try:
        return load_loosely(data, file.name)
    except InputError as error:
        raise FileError(error.problems) from None


def _too_deep(data: bytes) -> bool:
    marks = data.replace(b"\\\\", b"").replace(b'\\"', b"").translate(None, ALL_BUT_STRUCTURE)
    quotes = depth = 0
    for start in range(0, len(marks), CHUNK_BYTES):
        chunk = np.frombuffer(marks[start : start + CHUNK_BYTES], np.uint8)
        quoted = quotes + np.cumsum(chunk == ord('"'))
        steps = np.isin(chunk, list(b"[{")).astype(np.int8) - np.isin(chunk, list(b"]}"))
        depths = depth + np.cumsum(steps * (quoted % 2 == 0))
        if depths.max() > limits.MAX_NESTING:
            return True
        quotes, depth = int(quoted[-1]), int(depths[-1])
    return False


def fields_of(item: Any, place: str) -> dict[str, Any]:
    """An object's fields under lower-case names without underscores: clients differ in both."""
    if not isinstance(item, dict):
        raise FileError.at(place, "must be an object")
    fields = {key.strip().lower().replace("_", ""): value for key, value in item.items()}
    if isinstance(item, RepeatedKeys):
        raise FileError.at(place, f"the field {shown(item.key)} is given twice")
    if len(fields) < len(item):
        raise FileError.at(place, "a field is given twice, in two spellings")
    return fields
