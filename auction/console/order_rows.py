"""Orders of every type in one table."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from auction.console.tables import Number, Table, counted, figure, link, prose
from auction.domain.books import Bid
from auction.queries.inputs import KIND_OF
from solver.case import Block, FlexibleOrder, Order

COLUMNS: list[str | Number] = [
    *("Order", "Type", "Zone", "Side", "Periods start"),
    *(Number("Quantity", "MW", None), Number("Price", "EUR/MWh", 2), "Conditions"),
]


def order_table(bids: Iterable[Bid], labels: Sequence[str], url_of: Callable[[str], str], empty: str) -> Table:
    return Table("Orders", COLUMNS, [[link(bid.id, url_of(bid.id)), *cells_of(bid, labels)] for bid in bids], empty)


def cells_of(bid: Bid, labels: Sequence[str]) -> list[Any]:
    periods: Sequence[int]
    if isinstance(bid, Order):
        periods, quantities, prices = range(bid.period, bid.period + bid.span), [bid.quantity_mw], [bid.price]
        notes = [
            bid.price_full is not None and f"whole at {figure(bid.price_full, 2)} EUR/MWh",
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
            bool(bid.fixed_term_eur) and f"fixed term {figure(bid.fixed_term_eur)} EUR",
            bool(bid.variable_term) and f"variable term {figure(bid.variable_term, 2)} EUR/MWh",
            bid.has_gradient and "load gradient",
            bid.scalable and "scalable",
        ]
    ends = dict.fromkeys(labels[pick(periods) - 1] for pick in (min, max)) if periods else {}
    conditions = prose(", ".join(note for note in notes if isinstance(note, str)))
    return [
        KIND_OF[type(bid)],
        bid.zone,
        bid.side,
        " to ".join(ends),
        _range(quantities, None),
        _range(prices, 2),
        conditions,
    ]


def _range(values: Sequence[float], decimals: int | None) -> str:
    return " to ".join(dict.fromkeys(figure(pick(values), decimals) for pick in (min, max))) if values else ""
