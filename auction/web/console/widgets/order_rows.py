"""Orders of every type in one table."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from auction.domain.network.limits import spread
from auction.domain.orders.books import Bid
from auction.formats.days import Day
from auction.queries.intake.inputs import KIND_OF
from auction.web.console.widgets.tables import Number, Table, by_period, counted, figure, link, period_labels, prose
from solver.case import Block, ComplexOrder, FlexibleOrder, Order

COLUMNS: list[str | Number] = [
    *("Order", "Type", "Zone", "Side", "Periods start"),
    *(Number("Quantity", "MW", None), Number("Price", "EUR/MWh", 2), "Conditions"),
]


def order_table(bids: Iterable[Bid], labels: Sequence[str], url_of: Callable[[str], str], empty: str) -> Table:
    return Table("Orders", COLUMNS, [[link(bid.id, url_of(bid.id)), *cells_of(bid, labels)] for bid in bids], empty)


def order_summary(bid: Bid, party: str, day: Day) -> list[tuple[str, Any]]:
    headings = [f"{column.label} ({column.unit})" if isinstance(column, Number) else column for column in COLUMNS[1:]]
    return [("Exchange", party), *zip(headings, cells_of(bid, period_labels(day)), strict=True)]


def order_parts(bid: Bid, day: Day) -> list[Table]:
    """What does not fit into one row."""
    labels = period_labels(day)
    if isinstance(bid, Block):
        return _profile("The block's profile", day, {"Quantity": bid.quantities_mw})
    if isinstance(bid, FlexibleOrder) and bid.periods:
        return [Table("Allowed starts", ["Start"], [[labels[period - 1]] for period in sorted(bid.periods)])]
    if not isinstance(bid, ComplexOrder):
        return []
    rows = [
        [sub.id, labels[sub.period - 1], sub.quantity_mw, sub.price, "Scheduled stop" * sub.scheduled_stop]
        for sub in bid.orders
    ]
    ramps = {"Ramp up": bid.ramp_up_mw, "Ramp down": bid.ramp_down_mw}
    limits = {name: dict(enumerate(spread(mw, day.periods), 1)) for name, mw in ramps.items() if mw is not None}
    if bid.min_power_mw:
        limits["Least power"] = dict(bid.min_power_mw)
    columns = ["Sub-order", "Start", Number("Quantity", "MW", None), Number("Price", "EUR/MWh", None), ""]
    return [Table("Sub-orders", columns, rows), *_profile("Ramps and least power", day, limits)]


def _profile(caption: str, day: Day, series: Mapping[str, Mapping[int, float | None]]) -> list[Table]:
    periods = range(1, day.periods + 1)
    columns = [(Number(name, "MW", None), [by.get(period) for period in periods]) for name, by in series.items()]
    table = by_period(caption, day, columns)
    table.rows = [row for row in table.rows if any(value is not None for value in row[1:])]
    return [table] if table.rows else []


def _price(value: float) -> str:
    """With its cents, and with any further decimals that it has."""
    return max(figure(value, 2), figure(value, None), key=len)


def cells_of(bid: Bid, labels: Sequence[str]) -> list[Any]:
    periods: Sequence[int]
    if isinstance(bid, Order):
        periods, quantities, prices = range(bid.period, bid.period + bid.span), [bid.quantity_mw], [bid.price]
        notes = [
            bid.price_full is not None and f"whole at {_price(bid.price_full)} EUR/MWh",
            bid.merit is not None and f"merit {bid.merit}",
            bid.pun and "pays the PUN",
        ]
    elif isinstance(bid, Block):
        periods, quantities, prices = list(bid.quantities_mw), list(bid.quantities_mw.values()), [bid.price]
        notes = [
            "all or nothing" if bid.min_ratio == 1 else f"at least {figure(100 * bid.min_ratio, None)} %",
            bool(bid.parents) and f"child of {', '.join(bid.parents)}",
            bid.exclusive_group is not None and f"group {bid.exclusive_group}",
        ]
    elif isinstance(bid, FlexibleOrder):
        periods, quantities, prices = bid.periods or range(1, len(labels) + 1), [bid.quantity_mw], [bid.price]
        notes = [f"one of {counted(len(periods), 'period')}"]
    else:
        periods, quantities = [sub.period for sub in bid.orders], [sub.quantity_mw for sub in bid.orders]
        prices = [sub.price for sub in bid.orders]
        notes = [
            counted(len(bid.orders), "sub-order"),
            bool(bid.fixed_term_eur) and f"fixed term {figure(bid.fixed_term_eur, None)} EUR",
            bool(bid.variable_term) and f"variable term {_price(bid.variable_term)} EUR/MWh",
            bid.has_gradient and "load gradient",
            bool(bid.min_power_mw) and "least power",
            bid.scalable and "scalable",
        ]
    ends = dict.fromkeys(labels[pick(periods) - 1] for pick in (min, max)) if periods else {}
    conditions = prose(", ".join(note for note in notes if isinstance(note, str)))
    return [
        KIND_OF[type(bid)],
        bid.zone,
        bid.side,
        " to ".join(ends),
        _range(quantities, lambda mw: figure(mw, None)),
        _range(prices, _price),
        conditions,
    ]


def _range(values: Sequence[float], written: Callable[[float], str]) -> str:
    return " to ".join(dict.fromkeys(written(pick(values)) for pick in (min, max))) if values else ""
