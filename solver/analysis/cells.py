"""A frame's cells as the values of a case file. What is not understood passes unchanged, to be refused by name."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from msgspec import inspect

from solver.analysis.layout import is_series, kinds_of

Cleaner = Callable[[Any], Any]
LISTS = (list, tuple, np.ndarray, pd.Series, pd.Index, range)
EXACT_FLOATS = 2**53  # above it, a float may no longer be the whole number that it was made from


def cleaner_of(field: inspect.Field) -> Cleaner:
    return _series if is_series(field) else _cleaner(kinds_of(field)[0])


def _cleaner(kind: inspect.Type) -> Cleaner:
    if isinstance(kind, inspect.VarTupleType):
        item = _cleaner(kind.item_type)
        return lambda value: [item(one) for one in (value if isinstance(value, LISTS) else [value])]
    if isinstance(kind, inspect.DictType):
        return lambda value: _mapping(value, _cleaner(kind.key_type))
    simple = {inspect.StrType: as_id, inspect.IntType: as_whole, inspect.BoolType: _flag, inspect.LiteralType: _word}
    return simple.get(type(kind), _plain)


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value


def as_whole(value: Any) -> Any:
    """pandas makes floats of a column of whole numbers as soon as one is missing."""
    value = _plain(value)
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) <= EXACT_FLOATS
    return int(value) if is_whole else value


def as_id(value: Any) -> Any:
    if isinstance(value, str):
        return str(value)
    value = as_whole(value)
    return str(value) if type(value) is int else value


def _flag(value: Any) -> Any:
    value = as_whole(value)
    return bool(value) if isinstance(value, int) and value in (0, 1) else value


def _word(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _series(value: Any) -> Any:
    if isinstance(value, pd.Series):
        value = value.sort_index()
    return [_plain(one) for one in value] if isinstance(value, LISTS) else _plain(value)


def _mapping(value: Any, key: Cleaner) -> Any:
    if not isinstance(value, Mapping | pd.Series):
        return value
    return {key(name): _plain(number) for name, number in value.items() if pd.notna(number) is not False}
