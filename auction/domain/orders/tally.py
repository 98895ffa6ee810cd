"""A book's volumes and prices by zone and side, kept up to date without reading the whole book again."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

from solver.case import Block, ComplexOrder, FlexibleOrder, Order, Side

KW_PER_MW = 1000  # whole kilowatts, so that adding and taking away leave no residue


@dataclass
class Sum:
    kw: Counter[int] = field(default_factory=Counter)  # by period; 0 holds the flexible orders
    prices: Counter[float] = field(default_factory=Counter)

    @cached_property
    def price_range(self) -> tuple[float, float]:
        return min(self.prices), max(self.prices)


Tally = dict[tuple[str, Side], Sum]


def tally_of(bids: Iterable[Order | Block | FlexibleOrder | ComplexOrder]) -> Tally:
    # Plain dictionaries and lists, because this loop sees whole books and a Counter is several times slower.
    gathered: dict[tuple[str, Side], tuple[dict[int, int], list[float]]] = defaultdict(lambda: (defaultdict(int), []))
    for bid in bids:
        kw, prices = gathered[bid.zone, bid.side]
        if isinstance(bid, Order):
            prices.append(bid.price)
            if bid.price_full is not None:
                prices.append(bid.price_full)
            for period in (bid.period,) if bid.span == 1 else range(bid.period, bid.period + bid.span):
                kw[period] += round(bid.quantity_mw * KW_PER_MW)
        elif isinstance(bid, ComplexOrder):
            for sub in bid.orders:
                kw[sub.period] += round(sub.quantity_mw * KW_PER_MW)
                prices.append(sub.price)
        else:
            prices.append(bid.price)
            for period, mw in bid.quantities_mw.items() if isinstance(bid, Block) else [(0, bid.quantity_mw)]:
                kw[period] += round(mw * KW_PER_MW)
    return {key: Sum(Counter(kw), Counter(prices)) for key, (kw, prices) in gathered.items() if prices}


def changed(tally: Tally, removed: Tally, added: Tally) -> Tally:
    """A new tally, which shares what is untouched with the old one."""
    following = dict(tally)
    for key in removed.keys() | added.keys():
        before = following.pop(key, Sum())
        after = Sum(before.kw.copy(), before.prices.copy())
        if key in added:
            after.kw.update(added[key].kw)
            after.prices.update(added[key].prices)
        if key in removed:
            after.kw -= removed[key].kw
            after.prices -= removed[key].prices
        if after.prices:
            following[key] = after
    return following
