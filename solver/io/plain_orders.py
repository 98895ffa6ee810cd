"""A book's plain orders, from their text to columns. They go in batches, which stay in the processor's cache."""

import re
import struct
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields
from itertools import chain
from typing import Any

import msgspec
import numpy as np

from solver.case import Order, OrderTable
from solver.io.text import RepeatsKey, count_colons, loses_colons

BATCH_BYTES = 2**18
REQUIRED_FIELDS = 6
# In valid JSON no string holds this: a quotation mark before a letter opens a string.
BETWEEN_ORDERS = re.compile(rb'\}\s*(,)\s*\{\s*"[a-z]')


def read_orders(text: msgspec.Raw, zone_index: Mapping[str, int], *, check_keys: bool) -> OrderTable:
    """From a JSON list. Raises msgspec's errors, or `RepeatsKey`."""
    decoder = msgspec.json.Decoder(list[Order])
    tables = []
    for batch in _batches(memoryview(text)):
        table = order_table(decoder.decode(batch), zone_index)
        if check_keys and count_colons(batch) != _fewest_colons(table) and loses_colons(batch):
            raise RepeatsKey
        tables.append(table)
    numbers = [column.name for column in fields(OrderTable) if column.name != "ids"]
    columns = {name: np.concatenate([getattr(table, name) for table in tables]) for name in numbers}
    return OrderTable(ids=list(chain.from_iterable(table.ids for table in tables)), **columns)


def order_table(orders: Sequence[Order], zone_index: Mapping[str, int]) -> OrderTable:
    return OrderTable(
        ids=[order.id for order in orders],
        zone=_column([zone_index.get(order.zone, -1) for order in orders], np.int64),
        period=_column([order.period for order in orders], np.int64),
        sign=_column([1 if order.side == "sell" else -1 for order in orders], np.int64),
        quantity_mw=_column([order.quantity_mw for order in orders], np.float64),
        price=_column([order.price for order in orders], np.float64) + 0.0,  # -0.0 becomes 0.0
        price_full=_column([o.price if o.price_full is None else o.price_full for o in orders], np.float64) + 0.0,
        span=_column([order.span for order in orders], np.int64),
        merit=_column([-1 if order.merit is None else order.merit for order in orders], np.int64),
        pun=_column([order.pun for order in orders], np.bool_),
    )


def _column(values: list[Any], kind: type[np.generic]) -> Any:
    """Twice as quick as `np.array`."""
    column = np.empty(len(values), kind)
    struct.pack_into(f"{len(values)}{column.dtype.char}", column.data, 0, *values)
    return column


def _batches(text: memoryview) -> Iterator[bytes]:
    """The list as several shorter ones."""
    opening = b""
    start = 0
    while between := BETWEEN_ORDERS.search(text, start + BATCH_BYTES):
        yield b"".join([opening, text[start : between.start(1)], b"]"])
        opening = b"["
        start = between.end(1)
    yield b"".join([opening, text[start:]])


def _fewest_colons(table: OrderTable) -> int:
    """The text of these orders has no more unless it repeats a key, spells out a default or has a colon in a zone."""
    optional = (table.price_full != table.price, table.span > 1, table.merit >= 0, table.pun)
    return REQUIRED_FIELDS * len(table) + sum(map(np.count_nonzero, optional)) + "".join(table.ids).count(":")
