"""Parse JSON within the limits of size and nesting."""

import difflib
import re
from array import array
from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import Any, TypeVar

from auction.formats.faults import Code, FileError
from auction.formats.intake import limits
from auction.formats.intake.limits import Budget
from auction.formats.intake.text import clean_name
from auction.formats.model import File
from auction.formats.readers.tables.numbers import Bounds, number_of
from auction.formats.readers.tables.sheet import truth_of
from auction.formats.readers.tables.table import REQUIRED
from auction.formats.wording import shown
from solver.errors import InputError
from solver.io.text import RepeatedKeys, load_loosely

T = TypeVar("T")
ALL_BUT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))
REMARKS = {"comment", "comments", "remark", "remarks", "note", "notes", "description"}
DEPTH_STEPS = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff")  # 1 and -1, as signed bytes


def parse_json(file: File, budget: Budget) -> Any:
    data = file.data
    values = data.count(b",") + data.count(b"[") + data.count(b"{")
    if values > limits.MAX_JSON_VALUES:
        raise FileError.at(file.name, f"holds more than the limit of {limits.MAX_JSON_VALUES:,} values")
    budget.spend_cells(values, file.name)
    budget.spend_rows(data.count(b"{") + data.count(b"["), file.name, "objects and lists")
    if _depth(data) > limits.MAX_NESTING:
        raise FileError.at(file.name, f"is nested deeper than the limit of {limits.MAX_NESTING}")
    try:
        return load_loosely(data, file.name)
    except InputError as error:
        raise FileError(error.problems) from None


def _depth(data: bytes) -> int:
    marks = data.replace(b"\\\\", b"").replace(b'\\"', b"").translate(DEPTH_STEPS, ALL_BUT_STRUCTURE)
    outside_strings = re.sub(b'"[^"]*+"?', b"", marks.replace(b'""', b""))
    return max(accumulate(array("b", outside_strings)), default=0)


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


class Entry:
    """A JSON object whose faults name its place."""

    def __init__(self, item: Any, file_name: str, path: str) -> None:
        self.file_name, self.path = file_name, path
        self._fields = fields_of(item, self.place)

    @property
    def place(self) -> str:
        return f"{self.file_name}, {self.path}" if self.path else self.file_name

    def fault(self, cause: str, code: Code = Code.UNREADABLE) -> FileError:
        return FileError.at(self.place, cause, code)

    def get(self, key: str) -> Any:
        return self._fields.get(key.lower())

    def allow(self, keys: Sequence[str]) -> "Entry":
        """Any other field but a remark is refused, since it may change what these mean."""
        for key in sorted(self._fields.keys() - REMARKS - set(map(str.lower, keys))):
            near = difflib.get_close_matches(key[:80], keys, 1)
            raise self.fault(f"unknown field {shown(key)}" + (f": is it `{near[0]}`?" if near else ""))
        return self

    def entries(self, key: str) -> list["Entry"]:
        items, path = self.get(key), f"{self.path}.{key}".lstrip(".")
        if not isinstance(items, list | None):
            raise self.fault(f"`{key}` must be a list")
        return [Entry(item, self.file_name, f"{path}[{index}]") for index, item in enumerate(items or ())]

    def name(self, key: str, default: Any = REQUIRED) -> str:
        return self._read(key, lambda value: clean_name(str(value)), default, Code.UNREADABLE)

    def number(self, key: str, bounds: Bounds, default: Any = REQUIRED) -> float:
        def parse(value: Any) -> float:
            is_plain = type(value) in (int, float) and abs(value) < 2**53
            return bounds.check(float(value) if is_plain else number_of(str(value)))

        return self._read(key, parse, default, Code.QUANTITY)

    def truth(self, key: str) -> bool:
        return self._read(key, lambda value: truth_of(str(value)), False, Code.UNREADABLE)

    def _read(self, key: str, parse: Callable[[Any], T], default: Any, code: Code) -> T:
        value = self.get(key)
        if value is None or (isinstance(value, str) and not value.strip()):
            if default is REQUIRED:
                raise self.fault(f"lacks `{key}`", Code.MISSING)
            return default
        if isinstance(value, list | dict):
            raise self.fault(f"`{key}` must be a single value", code)
        try:
            return parse(value)
        except ValueError as error:
            raise self.fault(f"`{key}` {error}", code) from None
