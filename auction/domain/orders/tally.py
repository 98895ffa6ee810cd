"""A book's volumes and prices by zone and side, kept up to date without reading the whole book again."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

from auction.order_types import handler_of
from auction.order_types.batch import Batch
from auction.order_types.handler import ANY_PERIOD
from solver.case import Order, Side
from solver.order_types import AnyOrder

K = TypeVar("K")
KW_PER_MW = 1000  # whole kilowatts, so that adding and taking away leave no residue


@dataclass
class Sum:
    kw: Counter[int] = field(default_factory=Counter)  # by period
    floating_kw: Counter[int] = field(default_factory=Counter)  # of the orders whose periods the auction picks
    prices: Counter[float] = field(default_factory=Counter)

    def volume_mw(self, period: int) -> float:
        """The most that could trade."""
        return (self.kw[period] + self.floating_kw[period] + self.floating_kw[ANY_PERIOD]) / KW_PER_MW

    @cached_property
    def price_range(self) -> tuple[float, float] | tuple[None, None]:
        """Stores name no price."""
        return (min(self.prices), max(self.prices)) if self.prices else (None, None)


Tally = dict[tuple[str, Side], Sum]


def tally_of(orders: Iterable[AnyOrder]) -> Tally:
    batch = Batch.of(orders)
    tally = defaultdict(Sum, _plain_tally(batch.orders))
    for order in batch.structured_orders():
        handler = handler_of(order)
        for leg in (leg for leg in handler.legs(order) if leg.quantity_mw):
            total = tally[order.zone, leg.side]
            kw = total.floating_kw if handler.auction_picks_periods else total.kw
            kw[leg.period] += round(leg.quantity_mw * KW_PER_MW)
            if leg.price is not None:
                total.prices[leg.price] += 1
    return dict(tally)


def _plain_tally(orders: Iterable[Order]) -> Tally:
    # Plain dictionaries and lists, because this loop sees whole books and a Counter is several times slower.
    gathered: dict[tuple[str, Side], tuple[dict[int, int], list[float]]] = defaultdict(lambda: (defaultdict(int), []))
    for order in orders:
        kw, prices = gathered[order.zone, order.side]
        prices.append(order.price)
        if order.price_full is not None:
            prices.append(order.price_full)
        for period in (order.period,) if order.span == 1 else range(order.period, order.period + order.span):
            kw[period] += round(order.quantity_mw * KW_PER_MW)
    return {key: Sum(Counter(kw), prices=Counter(prices)) for key, (kw, prices) in gathered.items()}


def changed(tally: Tally, removed: Tally, added: Tally) -> Tally:
    """A new tally, which shares what is untouched with the old one."""
    following = dict(tally)
    for key in removed.keys() | added.keys():
        before = following.pop(key, Sum())
        less = removed.get(key, Sum())
        more = added.get(key, Sum())
        after = Sum(
            _counts_after(before.kw, less.kw, more.kw),
            _counts_after(before.floating_kw, less.floating_kw, more.floating_kw),
            _counts_after(before.prices, less.prices, more.prices),
        )
        if after.prices or after.floating_kw:
            following[key] = after
    return following


def _counts_after(before: Counter[K], less: Counter[K], more: Counter[K]) -> Counter[K]:
    """Unlike `before - less + more`, it loops only over what changes."""
    after = before.copy()
    after.update(more)
    after.subtract(less)
    for key in less:
        if not after[key]:
            del after[key]
    return after
