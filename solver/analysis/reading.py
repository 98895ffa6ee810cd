"""A case from DataFrames, as analysts have them. The case's own checks then judge it."""

import difflib
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from solver.analysis.cells import Cleaner, as_id, as_whole, cleaner_of
from solver.analysis.layout import LAYOUTS, PTDF_PREFIX, SETTINGS, TOP_LAYOUTS, Layout, fields_of, is_profile, is_series
from solver.analysis.result_frames import RESULT_COLUMNS, RESULT_FRAMES
from solver.case import MAX_PERIODS, Case, Constraint, Order, Rules, SubOrder
from solver.errors import InputError, entry_place
from solver.io.case_file import CaseFile, parse_case

Row = dict[str, Any]
PTDF = "ptdf"
CASE_SETTINGS = {name: fields_of(CaseFile)[name] for name in ("periods", "period_minutes")}
RULES = fields_of(Rules)


def from_frames(**frames: Any) -> Case:
    """The case that these DataFrames describe. Raises `InputError`. docs/library.md lists the frames.

    `periods`, `period_minutes` and each rule may be given as keywords too.
    """
    known = [*LAYOUTS, PTDF, SETTINGS, *CASE_SETTINGS, *RULES]
    _refuse_unknown("from_frames", "keyword", frames.keys() - RESULT_FRAMES, known)
    frames = {name: frame for name, frame in frames.items() if frame is not None}
    settings = _settings(frames)
    zones = [row.get("id") for row in _rows(LAYOUTS["zones"], frames.get("zones"), zones=[])]
    rows = {name: _rows(layout, frames.get(name), zones) for name, layout in LAYOUTS.items()}
    periods = settings.get("periods", _last_period(rows))
    if type(periods) is not int or not 1 <= periods <= MAX_PERIODS:
        raise InputError.at("periods", f"must be given, as a whole number from 1 to {MAX_PERIODS}")
    if PTDF in frames:
        _add_factors(rows["constraints"], frames[PTDF])
    rows["constraints"] = [one for row in rows["constraints"] for one in _in_each_period(row, periods)]
    document: Row = {"format": 1, "periods": periods, "rules": {}}
    for name, value in settings.items():
        (document["rules"] if name in RULES else document)[name] = value
    for layout in TOP_LAYOUTS:
        document[layout.field] = _entries(layout, rows, periods)
    return parse_case(document)


def _settings(frames: Mapping[str, Any]) -> Row:
    cleaners = {name: cleaner_of(field) for name, field in (CASE_SETTINGS | RULES).items()}
    stated = _records(SETTINGS, _as_frame(SETTINGS, frames.get(SETTINGS), cleaners), cleaners)
    if len(stated) > 1:
        raise InputError.at(SETTINGS, f"must have one row, not {len(stated)}")
    keywords = {name: clean(frames[name]) for name, clean in cleaners.items() if name in frames}
    return (stated[0] if stated else {}) | keywords


def _rows(layout: Layout, given: Any, zones: list[Any]) -> list[Row]:
    cleaners = {name: cleaner_of(field) for name, field in layout.columns.items()}
    if layout.owner_column:
        cleaners[layout.owner_column] = as_id
    if any(is_series(field) or is_profile(field) for field in layout.columns.values()):
        cleaners["period"] = as_whole  # a row for each period
    if "quantities" in cleaners:
        cleaners["quantity"] = as_whole
    frame = _as_frame(layout.name, given, [*cleaners, "start"])
    if "start" in frame and ("period" not in frame or (frame["start"].notna() & frame["period"].isna()).any()):
        raise InputError.at(layout.name, "a row with a `start` needs its `period` too, counted from 1")
    frame = frame.drop(columns=list(RESULT_COLUMNS), errors="ignore")
    if layout.struct is Constraint:
        cleaners["ram"] = cleaner_of(LAYOUTS["lines"].columns["capacity_forward"])  # any series
        frame = _with_factors_gathered(frame, cleaners, zones)
    rows = _records(layout.name, frame, cleaners)
    if layout.struct in (Order, SubOrder):
        for position, row in enumerate(rows):
            row.setdefault("id", f"{layout.name}-{position}")
    return rows


def _as_frame(name: str, given: Any, columns: Iterable[str]) -> pd.DataFrame:
    """With the levels of its index that are named as columns."""
    if given is None:
        return pd.DataFrame()
    if not isinstance(given, pd.DataFrame):
        raise InputError.at(name, f"must be a DataFrame, not a {type(given).__name__}")
    if given.columns.has_duplicates:
        raise InputError.at(name, f"has the column `{given.columns[given.columns.duplicated()][0]}` twice")
    levels = [level for level in given.index.names if level in columns and level not in given.columns]
    return given.reset_index(levels).reset_index(drop=True) if levels else given.reset_index(drop=True)


def _records(name: str, frame: pd.DataFrame, cleaners: Mapping[str, Cleaner]) -> list[Row]:
    """An empty cell is a field that is left out."""
    _refuse_unknown(name, "column", frame.columns, cleaners)
    rows: list[Row] = [{} for _ in range(len(frame))]
    for column in frame.columns:
        clean = cleaners[column]
        cells = frame[column].dropna()
        for position, value in zip(cells.index.tolist(), cells.tolist(), strict=True):
            if not (isinstance(value, str) and not value):
                rows[position][column] = clean(value)
    return rows


def _refuse_unknown(place: str, noun: str, names: Iterable[Any], known: Iterable[str]) -> None:
    """Passing over a misspelt name would clear another market than the one that was meant."""
    for name in sorted(set(names) - set(known), key=str):
        close = difflib.get_close_matches(str(name), known, 1)
        hint = f"did you mean `{close[0]}`?" if close else f"known are {', '.join(known)}"
        raise InputError.at(place, f"unknown {noun} `{name}`; {hint}")


def _with_factors_gathered(frame: pd.DataFrame, fields: Iterable[str], zones: list[Any]) -> pd.DataFrame:
    """The columns `ptdf_ZONE`, or just `ZONE`, become the one field `ptdf`."""
    named = [column for column in frame.columns if column not in fields and _zone_of(column, zones) in zones]
    if not named:
        return frame
    if PTDF in frame:
        raise InputError.at("constraints", f"has both the column `{PTDF}` and a column for zone `{named[0]}`")
    return frame.drop(columns=named).assign(ptdf=_factors("constraints", frame[named], zones))


def _zone_of(column: Any, zones: list[Any]) -> Any:
    name = as_id(column)
    return name.removeprefix(PTDF_PREFIX) if isinstance(name, str) and name not in zones else name


def _factors(name: str, frame: pd.DataFrame, zones: list[Any]) -> list[Row]:
    by_zone = frame.rename(columns=lambda column: _zone_of(column, zones))
    return _records(name, _as_frame(name, by_zone, ()), dict.fromkeys(by_zone.columns, as_whole))


def _add_factors(constraints: list[Row], given: Any) -> None:
    """From one table for all periods, with a row for each constraint and a column for each zone."""
    table = _as_frame(PTDF, given, ["id"])
    ids = [as_id(one) for one in (table.pop("id") if "id" in table else given.index)]
    factors = dict(zip(ids, _factors(PTDF, table, zones=[]), strict=True))
    if len(factors) < len(ids):
        raise InputError.at(PTDF, "has several rows for one constraint")
    for position, row in enumerate(constraints):
        place = entry_place("constraints", position, row.get("id"))
        if PTDF in row:
            raise InputError.at(place, f"has factors of its own, beside the frame `{PTDF}`")
        if row.get("id") not in factors:
            raise InputError.at(place, f"has no row in the frame `{PTDF}`")
        row[PTDF] = factors[row["id"]]
    if unused := factors.keys() - {row["id"] for row in constraints}:
        raise InputError.at(PTDF, f"constraint {min(unused, key=str)!r} has no `ram` in the frame `constraints`")


def _in_each_period(constraint: Row, periods: int) -> list[Row]:
    if "period" in constraint or "ram" not in constraint:
        return [constraint]
    ram = constraint["ram"]
    rams = ram if isinstance(ram, list) else [ram] * periods
    if len(rams) != periods:
        raise InputError.at(f"constraint {constraint.get('id')!r}", f"`ram` has {len(rams)} values, not {periods}")
    return [constraint | {"period": period, "ram": value} for period, value in enumerate(rams, 1)]


def _last_period(rows: Mapping[str, list[Row]]) -> int | None:
    ends = []
    for row in (row for frame in rows.values() for row in frame):
        if type(row.get("period")) is int and type(row.get("span", 1)) is int:
            ends.append(row["period"] + row.get("span", 1) - 1)
        if isinstance(row.get("quantities"), dict):
            ends += [period for period in row["quantities"] if type(period) is int]
    return max(ends, default=None)


def _entries(layout: Layout, rows: Mapping[str, list[Row]], periods: int) -> list[Row]:
    entries = rows[layout.name]
    if "period" not in layout.columns:
        entries = _folded(layout, entries, periods)
    for part in layout.parts:
        _hand_out(part, _entries(part, rows, periods), entries)
    return [entry for entry in entries if layout.owner or _offers_power(entry)]


def _hand_out(part: Layout, inner: list[Row], owners: list[Row]) -> None:
    column = str(part.owner_column)
    by_id = {str(owner.get("id")): owner for owner in owners}
    for owner in owners:
        owner[part.field] = []
    for position, row in enumerate(inner):
        place = entry_place(part.name, position, row.get("id"))
        if column not in row and len(owners) != 1:
            raise InputError.at(place, f"needs a `{column}`, an id from the frame `{part.owner and part.owner.name}`")
        name = str(row.pop(column)) if column in row else next(iter(by_id))
        if name not in by_id:
            raise InputError.at(place, f"unknown `{column}` {name!r}")
        by_id[name][part.field].append(row)


def _offers_power(entry: Row) -> bool:
    """Rows of 0 MW are dropped, as are orders that have no others."""
    if entry.get("orders"):
        entry["orders"] = [sub for sub in entry["orders"] if _offers_power(sub)]
        return bool(entry["orders"])
    quantities = entry.get("quantities")
    if quantities and isinstance(quantities, dict):
        return any(quantity != 0 for quantity in quantities.values())
    return entry.get("quantity") != 0


def _folded(layout: Layout, rows: list[Row], periods: int) -> list[Row]:
    """The rows of one id that each name a period become one entry."""
    groups: dict[object, list[Row]] = {}
    for position, row in enumerate(rows):
        groups.setdefault(str(row.get("id")) if "period" in row else position, []).append(row)
    return [_from_periods(layout, group, periods) if "period" in group[0] else group[0] for group in groups.values()]


def _from_periods(layout: Layout, group: list[Row], periods: int) -> Row:
    place = f"{layout.name} ({group[0].get('id')!r})"
    named = [row.pop("period") for row in group]
    if not all(type(period) is int and 1 <= period <= periods for period in named):
        raise InputError.at(place, f"`period` must be a whole number from 1 to {periods}")
    if len(set(named)) < len(named):
        raise InputError.at(place, "has several rows for one period")
    entry: Row = {}
    for column in dict.fromkeys(column for row in group for column in row):
        values = {period: row[column] for period, row in zip(named, group, strict=True) if column in row}
        name = "quantities" if column == "quantity" else column
        field = layout.columns.get(name)
        first = next(iter(values.values()))
        if field and is_profile(field):
            entry[name] = values
        elif field and is_series(field):
            if lacking := set(range(1, periods + 1)) - values.keys():
                raise InputError.at(place, f"has no `{column}` for period {min(lacking)}")
            entry[name] = [values[period] for period in sorted(values)]
        elif all(value == first for value in values.values()):
            entry[name] = first
        else:
            raise InputError.at(place, f"`{column}` must be the same in all its rows")
    return entry
