"""Read a case file: quickly when it is well formed, and entry by entry when a fault must be named."""

from collections.abc import Mapping
from operator import attrgetter
from typing import Annotated, Any, Literal

import msgspec
import numpy as np

from solver import case as types
from solver.case import Case, Order, OrderTable
from solver.errors import MAX_PROBLEMS, InputError, Problem, entry_place
from solver.io.case_checks import check_case
from solver.io.shape import convert_entry
from solver.io.text import FilePath, as_utf8, load_loosely, read_bytes, write_bytes

CaseSource = Case | Mapping[str, Any] | FilePath

ORDERS_A_BATCH = 2000  # whose text stays in the processor's cache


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
    return validated(_decode(read_bytes(path), str(path)))


def parse_case(data: bytes | Mapping[str, Any]) -> Case:
    """Validate a case given as a file's bytes or as parsed JSON. Raises `InputError`."""
    return validated(_decode(data, "case") if isinstance(data, bytes) else _convert(data, trusted_keys=True))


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


def _decode(data: bytes, place: str) -> CaseFile:
    data = as_utf8(data, place)
    try:
        file = msgspec.json.decode(data, type=CaseFile)
        if not _may_repeat_keys(data, file):
            return file
    except (msgspec.DecodeError, RecursionError):
        pass
    return _convert(load_loosely(data, place), trusted_keys=False)


def _may_repeat_keys(data: bytes, file: CaseFile) -> bool:
    """A repeated key loses a colon when the text is parsed and written again."""
    colons = data.count(b":")
    if b"\\u003" in data:  # an escaped colon would upset the count
        return True
    parts = msgspec.json.decode(data, type=dict[str, msgspec.Raw])
    # Orders are most of the text. Where they spell out no default, the typed values give their count cheaply.
    batches = (file.orders[start : start + ORDERS_A_BATCH] for start in range(0, len(file.orders), ORDERS_A_BATCH))
    in_orders = sum(msgspec.json.encode(batch).count(b":") for batch in batches)
    rest = {key: None if key == "orders" else msgspec.json.decode(part) for key, part in parts.items()}
    missing = colons - msgspec.json.encode(rest).count(b":")
    if missing == in_orders:
        return False
    return msgspec.json.encode(msgspec.json.decode(parts.get("orders", b"[]"))).count(b":") != missing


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
    case = Case(
        periods=file.periods,
        period_minutes=file.period_minutes,
        zones=tuple(file.zones),
        orders=_order_table(file.orders, {zone.id: index for index, zone in enumerate(file.zones)}),
        blocks=tuple(file.blocks),
        flexible_orders=tuple(file.flexible_orders),
        complex_orders=tuple(file.complex_orders),
        storage_orders=tuple(file.storage_orders),
        lines=tuple(file.lines),
        line_sets=tuple(file.line_sets),
        regions=tuple(file.flow_based),
        rules=file.rules,
    )
    problems = check_case(case, file.orders)
    if problems:
        raise InputError(problems)
    return case


def _order_table(orders: list[Order], zone_index: dict[str, int]) -> OrderTable:
    def column(name: str, dtype: type) -> Any:
        return np.fromiter(map(attrgetter(name), orders), dtype, len(orders))

    return OrderTable(
        ids=[order.id for order in orders],
        zone=np.array([zone_index.get(order.zone, -1) for order in orders], np.int64),
        period=column("period", np.int64),
        sign=np.array([1 if order.side == "sell" else -1 for order in orders], np.int64),
        quantity_mw=column("quantity_mw", np.float64),
        price=column("price", np.float64) + 0.0,  # -0.0 becomes 0.0
        price_full=np.array([o.price if o.price_full is None else o.price_full for o in orders], np.float64) + 0.0,
        span=column("span", np.int64),
        merit=np.array([-1 if order.merit is None else order.merit for order in orders], np.int64),
        pun=column("pun", np.bool_),
    )
