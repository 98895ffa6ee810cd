"""Orders of every type. A block or a complex order takes a row for each period or step, under one id."""

from collections import Counter, defaultdict
from collections.abc import Callable
from itertools import compress

from msgspec.structs import replace

from auction.formats.faults import Code
from auction.formats.intake.limits import Budget
from auction.formats.model import Reading
from auction.formats.readers.tables.headings import key_of
from auction.formats.readers.tables.order_rows import BID_FIELDS, SIDES, OrderRows
from auction.formats.readers.tables.sheet import word_of
from auction.formats.readers.tables.table import Table
from auction.formats.units import MWH, unit_of
from auction.formats.wording import runs, shown
from auction.order_types.batch import Batch
from solver.case import Block, ComplexOrder, FlexibleOrder, Order, Series, StorageOrder, SubOrder
from solver.order_types import AnyOrder


def read_orders(table: Table, reading: Reading, budget: Budget) -> None:
    for column in table.all("direction") + table.all("type"):
        if "side" not in table and word_of(column.cells[0]) in SIDES:
            column.take_as("side")
    for column in table.columns if table.options.has_portfolios else ():
        if key_of(column.heading.bare) in ("portfolio", "portfolioid", "portfolioname"):
            column.take_as("portfolio")
    if "id" not in table:
        table.require("id", *(() if "status" in table or "energy" in table else ("zone", *BID_FIELDS)))
    rows = OrderRows(table, budget)
    ids = rows.values["id"]
    quantities = rows.values["quantity"]
    groups = defaultdict(list)
    for index, kind in enumerate(rows.types):
        if kind in BUILDERS:
            groups[kind, ids[index]].append(index)
    plain = _orders(rows)
    others = [
        BUILDERS[kind](rows, own)
        for (kind, _), own in groups.items()
        if any(quantities[index] != 0 for index in own)  # a store has none
    ]
    reading.batch = replace(Batch.of(others), orders=plain)
    _note_withdrawals(rows, reading)
    _note_portfolios(rows, reading)
    rows.line.describe(reading)
    reading.in_mwh = any(unit_of(column.heading.unit) == MWH for column in table.all("quantity"))
    spanning = (
        [index for index, span in enumerate(rows.line.spans) if span > 1 and quantities[index] is not None]
        if reading.in_mwh
        else []
    )
    for index in spanning if (reading.minutes or table.options.minutes or 60) != 60 else ():
        cause = "is ambiguous: are these MWh for each of the row's periods, or for all? Give MW"
        table.fault(index, "quantity", cause, Code.QUANTITY)
    reading.guessed |= bool(spanning)
    reading.has_short_series = True
    reading.ids_and_rows = ids, table.rows
    if table.faulty_rows:
        reading.batch = reading.batch.without({name for index, name in enumerate(ids) if not table.is_sound(index)})


def _note_withdrawals(rows: OrderRows, reading: Reading) -> None:
    """Orders that are cancelled, or have no quantity above 0 in any of their rows."""
    ids = rows.values["id"]
    indexes = rows.cancelled + [index for index, quantity in enumerate(rows.values["quantity"]) if quantity == 0]
    current = {order.id for order in reading.batch.all_orders()} if indexes else set()
    if indexes := sorted({index for index in indexes if ids[index] not in current and rows.table.is_sound(index)}):
        reading.withdrawn = list(dict.fromkeys(ids[index] for index in indexes))
        numbers = runs(rows.table.rows[index] for index in indexes)
        rows.table.warn(f"the orders in row {numbers} are withdrawn: they are cancelled, or have a quantity of 0")


def _note_portfolios(rows: OrderRows, reading: Reading) -> None:
    indexes = defaultdict(list)
    for index, name in enumerate(rows.values.get("portfolio", ())):
        if name is not None:
            indexes[rows.get("id", index)].append(index)
    reading.portfolios = {identifier: rows.shared("portfolio", own) for identifier, own in indexes.items()}


def _orders(rows: OrderRows) -> list[Order]:
    """By columns: these are the bulk of any book."""
    values = rows.values
    line = rows.line
    absent = [None] * len(rows.table)
    sides = values["side"]
    prices = values["price"]
    fulls = values.get("price_full", absent)
    for index, full in enumerate(values.get("price_full", ())):
        is_sloped = rows.types[index] == "order" and values["quantity"][index] and full not in (None, prices[index])
        if is_sloped and (full > prices[index]) != (sides[index] == "sell"):
            cause = "must be above the price for a sell, and below it for a buy"
            rows.table.fault(index, "price_full", cause)
    columns = values["id"], values["zone"], line.periods, sides, values["quantity"], prices, fulls, line.spans
    orders = map(Order, *columns, values.get("merit", absent), map(bool, values.get("pun", absent)))
    return list(compress(orders, (kind == "order" and values["quantity"][i] for i, kind in enumerate(rows.types))))


def _flexible(rows: OrderRows, indexes: list[int]) -> FlexibleOrder:
    index = indexes[0]
    identifier, zone, side, price, quantity = (
        rows.get(name, index) for name in ("id", "zone", "side", "price", "quantity")
    )
    allowed = rows.get("allowed_periods", index)
    if rows.line.periods[index]:
        if allowed:
            rows.table.fault(index, "allowed_periods", "the row gives a period too; leave one of them empty")
        allowed = tuple(rows.line.range_of(index))
    return FlexibleOrder(identifier, zone, side, price, quantity, allowed)


def _block(rows: OrderRows, indexes: list[int]) -> Block:
    identifier = rows.get("id", indexes[0])
    quantities: dict[int, float] = {}
    for index in indexes:
        if repeated := [period for period in rows.line.range_of(index) if period in quantities]:
            rows.table.fault(
                index, rows.line.column, f"block {shown(identifier)} has period {repeated[0]} twice", Code.POSITION
            )
        quantities |= dict.fromkeys(rows.line.range_of(index), rows.get("quantity", index))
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
        rows.shared("loop", indexes),
    )


def _complex(rows: OrderRows, indexes: list[int]) -> ComplexOrder:
    identifier = rows.get("id", indexes[0])
    subs = []
    steps: Counter[int] = Counter()
    rows_by_period = defaultdict(list)
    for index in (index for index in indexes if rows.get("quantity", index)):
        for period in rows.line.range_of(index):
            steps[period] += 1
            rows_by_period[period].append(index)
            name = rows.get("sub_id", index)
            if name is None or rows.line.spans[index] > 1:
                name = f"{name or identifier}-{period}-{steps[period]}"
            stop = bool(rows.get("scheduled_stop", index))
            subs.append(SubOrder(name, period, rows.get("quantity", index), rows.get("price", index), stop))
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


def _storage(rows: OrderRows, indexes: list[int]) -> StorageOrder:
    return StorageOrder(
        rows.get("id", indexes[0]),
        rows.shared("zone", indexes, required=True),
        rows.shared("energy", indexes, required=True),
        *_powers(rows, indexes),
        rows.shared("level", indexes, 0.0),
        rows.shared("efficiency", indexes, 1.0),
        rows.shared("cost", indexes, 0.0),
    )


def _powers(rows: OrderRows, indexes: list[int]) -> tuple[Series, Series]:
    """Charge and discharge: one row for the whole day, or series up to the last period that a row names."""
    name = shown(rows.get("id", indexes[0]))
    by_period: dict[int, tuple[float, float]] = {}
    for index in indexes:
        powers_mw = rows.shared("charge", [index], required=True), rows.shared("discharge", [index], required=True)
        if not rows.line.periods[index]:
            if len(indexes) == 1:
                return powers_mw
            rows.table.fault(index, rows.line.column, f"is empty, but {name} has several rows", Code.POSITION)
        elif repeated := by_period.keys() & rows.line.range_of(index):
            rows.table.fault(index, rows.line.column, f"{name} has period {min(repeated)} twice", Code.POSITION)
        by_period |= dict.fromkeys(rows.line.range_of(index), powers_mw)
    pairs_mw = [by_period.get(period, (0.0, 0.0)) for period in range(1, max(by_period) + 1)]
    return tuple(charge for charge, _ in pairs_mw), tuple(discharge for _, discharge in pairs_mw)


BUILDERS: dict[str, Callable[[OrderRows, list[int]], AnyOrder]] = {
    "block": _block,
    "flexible": _flexible,
    "complex": _complex,
    "storage": _storage,
}
