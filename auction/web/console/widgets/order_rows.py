"""Orders of every type in one table."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from auction.domain.members.member import EUR
from auction.domain.members.names import is_member
from auction.domain.network.limits import spread
from auction.formats.days import Day
from auction.order_types import handler_of
from auction.order_types.handler import written
from auction.web.console.widgets.bidders import in_currency
from auction.web.console.widgets.tables import Number, Table, by_period, link, period_labels, prose
from solver.case import Block, ComplexOrder, FlexibleOrder, StorageOrder
from solver.order_types import AnyOrder, type_of


def columns_in(currency: str | None) -> list[str | Number]:
    """None where the rows differ in it."""
    price = Number("Price", f"{currency}/MWh" if currency else "per MWh", 2)
    return ["Order", "Type", "Zone", "Side", "Periods start", Number("Quantity", "MW", None), price, "Conditions"]


def order_table(
    orders: Iterable[AnyOrder], labels: Sequence[str], url_of: Callable[[str], str], empty: str, currency: str = EUR
) -> Table:
    rows = [[link(order.id, url_of(order.id)), *cells_of(order, labels, currency)] for order in orders]
    return Table("Orders", columns_in(currency), rows, empty)


def order_summary(order: AnyOrder, party: str, day: Day, currency: str = EUR) -> list[tuple[str, Any]]:
    columns = columns_in(currency)[1:]
    headings = [f"{column.label} ({column.unit})" if isinstance(column, Number) else column for column in columns]
    facts = zip(headings, cells_of(order, period_labels(day), currency), strict=True)
    return [
        ("Member" if is_member(party) else "Exchange", party),
        *((heading, cell) for heading, cell in facts if cell),
    ]


def order_parts(order: AnyOrder, day: Day, currency: str = EUR) -> list[Table]:
    """What does not fit into one row."""
    labels = period_labels(day)
    if isinstance(order, Block):
        return _profile("The block's profile", day, {"Quantity": order.quantities_mw})
    if isinstance(order, FlexibleOrder) and order.periods:
        return [Table("Allowed starts", ["Start"], [[labels[period - 1]] for period in sorted(order.periods)])]
    if isinstance(order, StorageOrder) and tuple in (type(order.charge_mw), type(order.discharge_mw)):
        powers = {"Charge": order.charge_mw, "Discharge": order.discharge_mw}
        return _profile(
            "Its greatest power",
            day,
            {name: dict(enumerate(spread(mw, day.periods), 1)) for name, mw in powers.items()},
        )
    if not isinstance(order, ComplexOrder):
        return []
    rows = [
        [sub.id, labels[sub.period - 1], sub.quantity_mw, sub.price, "Scheduled stop" * sub.scheduled_stop]
        for sub in order.orders
    ]
    ramps = {"Ramp up": order.ramp_up_mw, "Ramp down": order.ramp_down_mw}
    limits = {name: dict(enumerate(spread(mw, day.periods), 1)) for name, mw in ramps.items() if mw is not None}
    if order.min_power_mw:
        limits["Least power"] = dict(order.min_power_mw)
    columns = ["Sub-order", "Start", Number("Quantity", "MW", None), Number("Price", f"{currency}/MWh", None), ""]
    return [Table("Sub-orders", columns, rows), *_profile("Ramps and least power", day, limits)]


def _profile(caption: str, day: Day, series: Mapping[str, Mapping[int, float | None]]) -> list[Table]:
    periods = range(1, day.periods + 1)
    columns = [(Number(name, "MW", None), [by.get(period) for period in periods]) for name, by in series.items()]
    table = by_period(caption, day, columns)
    table.rows = [row for row in table.rows if any(value is not None for value in row[1:])]
    return [table] if table.rows else []


def cells_of(order: AnyOrder, labels: Sequence[str], currency: str) -> list[Any]:
    handler = handler_of(order)
    legs = list(handler.legs(order))
    conditions = in_currency(", ".join(handler.conditions(order, len(labels))), currency)
    return [
        type_of(order).kind,
        order.zone,
        " and ".join(handler.sides(order)),
        _range(handler.periods(order, len(labels)), lambda period: labels[period - 1]),
        _range([leg.quantity_mw for leg in legs], written),
        _range([leg.price for leg in legs if leg.price is not None], lambda price: written(price, 2)),
        conditions and prose(conditions),
    ]


def _range(values: Sequence[Any], text_of: Callable[[Any], str]) -> str:
    return " to ".join(dict.fromkeys(text_of(pick(values)) for pick in (min, max))) if values else ""
