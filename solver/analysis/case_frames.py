"""A case as DataFrames."""

from collections.abc import Sequence
from typing import Any

import msgspec
import numpy as np
import pandas as pd
from msgspec import inspect

from solver.analysis.layout import PTDF_PREFIX, SETTINGS, TOP_LAYOUTS, Layout, fields_of, is_series, kinds_of
from solver.case import Case, Constraint, Rules
from solver.io.case_file import file_of

Frames = dict[str, pd.DataFrame]


def case_frames(case: Case) -> Frames:
    file = file_of(case)
    rules = {name: [getattr(case.rules, field.name)] for name, field in fields_of(Rules).items()}
    frames = {SETTINGS: pd.DataFrame({"periods": [case.periods], "period_minutes": [case.period_minutes], **rules})}
    for layout in TOP_LAYOUTS:
        entries = getattr(file, layout.field)
        frames[layout.name] = _frame(layout, entries)
        for part in layout.parts:
            frame = _frame(part, [inner for entry in entries for inner in getattr(entry, part.field)])
            owners = [entry.id for entry in entries for _ in getattr(entry, part.field)]
            frame.insert(0, part.owner_column, owners)
            frames[part.name] = frame
    return frames


def _frame(layout: Layout, entries: Sequence[Any]) -> pd.DataFrame:
    frame = pd.DataFrame({name: _column(field, entries) for name, field in layout.columns.items()})
    if layout.struct is Constraint:
        factors = pd.DataFrame(frame.pop("ptdf").tolist(), index=frame.index)
        return frame.join(factors.add_prefix(PTDF_PREFIX))
    return frame


def _column(field: inspect.Field, entries: Sequence[Any]) -> pd.Series:
    values = [getattr(entry, field.name) for entry in entries]
    kind = kinds_of(field)[0]
    if is_series(field) and any(isinstance(value, tuple) for value in values):
        # As arrays, so that `lines.capacity_forward *= 1.1` reaches every period.
        cells = [np.array(np.nan if value is None else value)[()] for value in values]
        return pd.Series(cells, dtype=object)
    if isinstance(kind, inspect.FloatType) or is_series(field):
        return pd.Series(values, dtype=float).replace([np.inf, -np.inf], np.nan)  # a hub has no price limits
    if isinstance(kind, inspect.IntType):
        return pd.Series(values, dtype="Int64" if field.default is None else "int64")
    if isinstance(kind, inspect.BoolType):
        return pd.Series(values, dtype=bool)
    if isinstance(kind, inspect.StrType | inspect.LiteralType):
        return pd.Series(values)
    if isinstance(kind, inspect.DictType):
        return pd.Series([dict(value) for value in values], dtype=object)  # copies, as the case must not change
    return pd.Series(msgspec.to_builtins(values), dtype=object)
