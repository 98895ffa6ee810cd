"""Orders of every type. A block or a complex order takes a row for each period or step, under one id."""

from collections import Counter, defaultdict
from itertools import compress

from auction.formats.faults import Code, listed, shown
from auction.formats.limits import Budget
from auction.formats.model import Reading
from auction.formats.tables.order_rows import KNOWN, SIDES, OrderRows
from auction.formats.tables.sheet import word_of
from auction.formats.tables.table import Table
from solver.case import Block, ComplexOrder, FlexibleOrder, Order, SubOrder


def read_orders(table: Table, reading: Reading, budget: Budget) -> None:
    for other in ("direction", "type"):
        if "side" not in table and other in table and all(word_of(cell) in SIDES for cell in table[other].cells[:1]):
            table.rename(other, "side")
    table.require("id", "zone", "side", "quantity", "price")
    rows = OrderRows(table, budget)
    table.finish(KNOWN)
    book, groups = reading.book, defaultdict(list)
    book.orders = _orders(rows)
    for index, (kind, identifier) in enumerate(zip(rows.types, rows.values["id"], strict=True)):
        if kind == "flexible":
            book.flexible_orders += _flexible(rows, index)
        elif kind != "order":
            groups[kind, identifier].append(index)
    for (kind, _), indexes in groups.items():
        if kind == "block":
            book.blocks.append(_block(rows, indexes))
        else:
            book.complex_orders.append(_complex(rows, indexes))
    line, reading.in_mwh = rows.line, table["quantity"].heading.unit == "mwh"
    spanning = [index for index, span in enumerate(line.spans) if span > 1] if reading.in_mwh else []
    for index in spanning if (line.minutes or table.options.minutes or 60) != 60 else ():
        cause = "is ambiguous: are these MWh for each of the row's periods, or for all? Give MW"
        table.fault(index, "quantity", cause, Code.QUANTITY)
    table.faults.refuse_if_any()
    if rows.without_volume:
        table.warn(f"left out {len(rows.without_volume)} rows with a quantity of 0: {listed(rows.without_volume)}")
    reading.day, reading.minutes, reading.guessed = line.day, line.minutes, line.guessed or bool(spanning)
    reading.ids_and_rows = rows.values["id"], table.rows


def _orders(rows: OrderRows) -> list[Order]:
    """By columns: these are the bulk of any book."""
    values, line, absent = rows.values, rows.line, [None] * len(rows.table)
    sides, prices, fulls = values["side"], values["price"], values.get("price_full", absent)
    for index, full in enumerate(values.get("price_full", ())):
        if full not in (None, prices[index]) and (full > prices[index]) != (sides[index] == "sell"):
            cause = "must be above the price for a sell, and below it for a buy"
            rows.table.fault(index, "price_full", cause)
    columns = values["id"], values["zone"], line.periods, sides, values["quantity"], prices, fulls, line.spans
    orders = map(Order, *columns, values.get("merit", absent), map(bool, values.get("pun", absent)))
    return list(compress(orders, (kind == "order" and rows.has_volume(i) for i, kind in enumerate(rows.types))))


def _flexible(rows: OrderRows, index: int) -> list[FlexibleOrder]:
    identifier, zone, side, price, quantity = (
        rows.get(name, index) for name in ("id", "zone", "side", "price", "quantity")
    )
    allowed = rows.get("allowed_periods", index)
    if rows.line.periods[index]:
        if allowed:
            rows.table.fault(index, "allowed_periods", "the row gives a period too; leave one of them empty")
        allowed = tuple(rows.line.range_of(index))
    return [FlexibleOrder(identifier, zone, side, price, quantity, allowed)] if rows.has_volume(index) else []


def _block(rows: OrderRows, indexes: list[int]) -> Block:
    identifier, quantities = rows.get("id", indexes[0]), dict[int, float]()
    for index in indexes:
        if repeated := [period for period in rows.line.range_of(index) if period in quantities]:
            rows.table.fault(
                index, rows.line.column, f"block {shown(identifier)} has period {repeated[0]} twice", Code.POSITION
            )
        quantities |= dict.fromkeys(rows.line.range_of(index), rows.get("quantity", index))
    if not any(quantities.values()):
        rows.table.fault(indexes[0], "quantity", f"block {shown(identifier)} has no quantity above 0", Code.QUANTITY)
    zone, side, price = (rows.shared(name, indexes, required=True) for name in ("zone", "side", "price"))
    return Block(
        identifier,
        zone,
        side,
        price,
        {period: quantity for period, quantity in sorted(quantities.items()) if quantity},
        rows.shared("min_ratio", indexes, 1.0),
        rows.shared("parents", indexes, ()),
        rows.shared("exclusive_group", indexes),
    )


def _complex(rows: OrderRows, indexes: list[int]) -> ComplexOrder:
    identifier, subs = rows.get("id", indexes[0]), []
    steps: Counter[int] = Counter()
    rows_by_period = defaultdict(list)
    for index in filter(rows.has_volume, indexes):
        for period in rows.line.range_of(index):
            steps[period] += 1
            rows_by_period[period].append(index)
            name = rows.get("sub_id", index)
            if name is None or rows.line.spans[index] > 1:
                name = f"{name or identifier}-{period}-{steps[period]}"
            stop = bool(rows.get("scheduled_stop", index))
            subs.append(SubOrder(name, period, rows.get("quantity", index), rows.get("price", index), stop))
    if not subs:
        rows.table.fault(indexes[0], "quantity", f"{shown(identifier)} has no quantity above 0", Code.QUANTITY)
    min_power = {period: rows.shared("min_power", own) for period, own in sorted(rows_by_period.items())}
    return ComplexOrder(
        identifier,
        rows.shared("zone", indexes, required=True),
        tuple(subs),
        rows.shared("side", indexes, "sell"),
        rows.shared("fixed_term", indexes, 0.0),
        rows.shared("variable_term", indexes, 0.0),
        rows.shared("ramp_up", indexes),
        rows.shared("ramp_down", indexes),
        rows.shared("scalable", indexes, False),
        {period: power for period, power in min_power.items() if power},
    )
