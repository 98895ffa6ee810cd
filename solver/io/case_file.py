"""Read a case file: quickly when it is well formed, and entry by entry when a fault must be named."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Annotated, Any, Literal

import msgspec
import numpy as np

from solver import case as types
from solver.case import Case, Order, OrderTable
from solver.errors import MAX_PROBLEMS, InputError, Problem, entry_place
from solver.io.case_checks import check_case
from solver.io.plain_orders import order_table, read_orders
from solver.io.shape import convert_entry
from solver.io.text import (
    FilePath,
    RepeatsKey,
    as_utf8,
    count_colons,
    escapes_colons,
    load_loosely,
    loses_colons,
    read_bytes,
    write_bytes,
)

CaseSource = Case | Mapping[str, Any] | FilePath


class CaseFile(types.Entry, frozen=True):
    format: Literal[1]
    periods: types.Period
    zones: Annotated[list[types.Zone], msgspec.Meta(max_length=types.MAX_ZONES)]
    period_minutes: Annotated[int, msgspec.Meta(ge=1, le=1440)] = 60
    orders: list[Order] = []
    blocks: list[types.Block] = []
    flexible_orders: list[types.FlexibleOrder] = []
    complex_orders: list[types.ComplexOrder] = []
    storage_orders: list[types.StorageOrder] = []
    lines: list[types.Line] = []
    line_sets: list[types.LineSet] = []
    flow_based: list[types.Region] = []
    rules: types.Rules = types.Rules()


COLLECTIONS: dict[str, type[types.Entry]] = {
    "zones": types.Zone,
    "orders": Order,
    "blocks": types.Block,
    "flexible_orders": types.FlexibleOrder,
    "complex_orders": types.ComplexOrder,
    "storage_orders": types.StorageOrder,
    "lines": types.Line,
    "line_sets": types.LineSet,
    "flow_based": types.Region,
}


def read_case(path: FilePath) -> Case:
    """Read and validate a case file, plain or gzipped. Raises `InputError`."""
    return _parse_text(read_bytes(path), str(path))


def parse_case(data: bytes | Mapping[str, Any]) -> Case:
    """Validate a case given as a file's bytes or as parsed JSON. Raises `InputError`."""
    return _parse_text(data, "case") if isinstance(data, bytes) else validated(_convert(data, trusted_keys=True))


def load_case(source: CaseSource) -> Case:
    if isinstance(source, Case):
        return source
    return parse_case(source) if isinstance(source, Mapping) else read_case(source)


def encode_case(case: Case) -> bytes:
    return msgspec.json.encode(file_of(case)) + b"\n"


def write_case(case: Case, path: FilePath) -> None:
    """Write a case file. A name that ends in `.gz` is gzipped."""
    write_bytes(path, encode_case(case))


def file_of(case: Case) -> CaseFile:
    lists = {name: list(getattr(case, name)) for name in COLLECTIONS if name not in ("orders", "flow_based")}
    return CaseFile(
        format=1,
        periods=case.periods,
        period_minutes=case.period_minutes,
        orders=_orders(case),
        flow_based=list(case.regions),
        rules=case.rules,
        **lists,
    )


def _orders(case: Case) -> list[Order]:
    table = case.orders
    columns = {
        "id": np.array(table.ids, object),
        "zone": np.array(list(case.zone_index), object)[table.zone],
        "side": np.array(["buy", "sell"], object)[(table.sign + 1) // 2],
        "price_full": np.where(table.price_full == table.price, np.array(None), table.price_full),
        "merit": np.where(table.merit < 0, np.array(None), table.merit),
    }
    in_order = [columns[name] if name in columns else getattr(table, name) for name in Order.__struct_fields__]
    return list(map(Order, *(column.tolist() for column in in_order)))


def _parse_text(data: bytes, place: str) -> Case:
    data = as_utf8(data, place)
    if not escapes_colons(data):
        with suppress(msgspec.DecodeError, RecursionError, RepeatsKey):
            return decode_case(data, check_keys=True)
    return validated(_convert(load_loosely(data, place), trusted_keys=False))


def decode_case(text: bytes, *, check_keys: bool) -> Case:
    """The quick way, for well-formed UTF-8. It leaves a fault of form unnamed: msgspec's errors, or `RepeatsKey`."""
    parts = msgspec.json.decode(text, type=dict[str, msgspec.Raw])
    no_orders = msgspec.Raw(b"[]")
    orders = parts.get("orders", no_orders)
    rest = msgspec.json.encode({key: no_orders if key == "orders" else part for key, part in parts.items()})
    if check_keys and (count_colons(text) != count_colons(rest) + count_colons(orders) or loses_colons(rest)):
        raise RepeatsKey
    file = msgspec.json.decode(rest, type=CaseFile)
    table = read_orders(orders, _zone_index(file), check_keys=check_keys)
    return _checked(file, table, partial(msgspec.json.decode, orders, type=list[Order]))


def _convert(document: Any, *, trusted_keys: bool) -> CaseFile:
    if trusted_keys:
        try:
            file = msgspec.convert(document, CaseFile, str_keys=True)
            msgspec.json.encode(file)  # fails on text that no file could hold
            return file
        except (msgspec.ValidationError, UnicodeError):
            pass
    if not isinstance(document, Mapping):
        raise InputError.at("case", "must be a JSON object with `format`, `periods` and `zones`")
    problems: list[Problem] = []
    lists = {name: document[name] for name in COLLECTIONS if isinstance(document.get(name), list | tuple)}
    head = convert_entry(document, CaseFile, "case", problems, emptied=lists)
    entries: dict[str, list[Any]] = {name: [] for name in lists}
    for name, items in lists.items():
        for index, item in enumerate(items):
            place = entry_place(name, index, item.get("id") if isinstance(item, Mapping) else None)
            entries[name].append(convert_entry(item, COLLECTIONS[name], place, problems))
            if len(problems) >= MAX_PROBLEMS:
                raise InputError(problems)
    if len(entries.get("zones", ())) > types.MAX_ZONES:
        problems.append(Problem("zones", f"has more than the limit of {types.MAX_ZONES}"))
    if problems or head is None:
        raise InputError(problems)
    return msgspec.structs.replace(head, **entries)


def validated(file: CaseFile) -> Case:
    return _checked(file, order_table(file.orders, _zone_index(file)), lambda: file.orders)


def _zone_index(file: CaseFile) -> dict[str, int]:
    return {zone.id: index for index, zone in enumerate(file.zones)}


def _checked(file: CaseFile, orders: OrderTable, as_written: Callable[[], Sequence[Order]]) -> Case:
    case = Case(
        periods=file.periods,
        period_minutes=file.period_minutes,
        zones=tuple(file.zones),
        orders=orders,
        blocks=tuple(file.blocks),
        flexible_orders=tuple(file.flexible_orders),
        complex_orders=tuple(file.complex_orders),
        storage_orders=tuple(file.storage_orders),
        lines=tuple(file.lines),
        line_sets=tuple(file.line_sets),
        regions=tuple(file.flow_based),
        rules=file.rules,
    )
    problems = check_case(case, as_written)
    if problems:
        raise InputError(problems)
    return case
