"""Rule 4: PUN orders. In each period they form one national queue, by price and then by merit number."""

import numpy as np

from solver.case import Floats, Ints
from solver.model.builder import Builder
from solver.model.orders.plain import PlainOrders
from solver.model.preserves import Preserves
from solver.model.program import Box
from solver.tolerances import SAME_MW


class PunQueues:
    """The relaxation lets each PUN order follow its zone's price. A result fixes each queue's accepted volume."""

    shortfall: Ints  # columns by curve
    excess: Ints

    def __init__(self, plain: PlainOrders) -> None:
        self.grid = plain.grid
        orders = plain.orders
        bids = np.flatnonzero(orders.pun)
        self.orders = bids[np.lexsort((orders.merit[bids], -orders.price[bids], orders.period[bids]))]
        self.periods, self.queue = np.unique(orders.period[self.orders] - 1, return_inverse=True)
        self.count = len(self.periods)
        self.first = np.searchsorted(self.queue, np.arange(self.count))
        self.length = np.bincount(self.queue, minlength=self.count)
        self.price = orders.price[self.orders]
        self.quantity_mw = orders.quantity_mw[self.orders]
        parts = np.split(self.quantity_mw, self.first[1:])
        self.end_mw = np.concatenate([np.cumsum(part) for part in parts])
        self.curves = plain.pun_curves
        self.cells = plain.cell[self.curves]
        self.curve_queue = np.searchsorted(self.periods, self.cells % plain.grid.periods)
        self._order_curve = np.searchsorted(self.curves, plain.order_curve[self.orders])

    def fills_mw(self, volume_mw: Floats) -> Floats:
        whole = volume_mw[self.queue] >= self.end_mw
        return np.where(whole, self.quantity_mw, (volume_mw[self.queue] - self.end_mw + self.quantity_mw).clip(0))

    def zonal_mw(self, volume_mw: Floats) -> Floats:
        return np.bincount(self._order_curve, self.fills_mw(volume_mw), len(self.curves)).astype(np.float64)

    def price_range(self, volume_mw: Floats, margin_mw: float = SAME_MW) -> tuple[Floats, Floats]:
        """The national prices at which each queue is accepted just that far. With nothing accepted, the highest bid."""
        volume = volume_mw[self.queue]
        whole = np.bincount(self.queue, self.end_mw <= volume + margin_mw, self.count).astype(np.int64)
        begun = np.bincount(self.queue, self.end_mw - self.quantity_mw < volume - margin_mw, self.count)
        next_bid = self.price[self.first + np.minimum(whole, self.length - 1)]
        last_bid = self.price[self.first + np.maximum(begun.astype(np.int64) - 1, 0)]
        return np.where(whole < self.length, next_bid, self.grid.lowest_price), last_bid

    def restrict(self, box: Box, volume_mw: Floats) -> None:
        box.low[self.curves] = box.high[self.curves] = -self.zonal_mw(volume_mw)


def add_pun_orders(builder: Builder, pun: PunQueues) -> Preserves:
    """Their bids are curves. These columns absorb a volume that cannot be, so that other periods still get prices."""
    beyond = 20 * max(pun.grid.highest_price, -pun.grid.lowest_price, 1.0)
    pun.shortfall = builder.columns(np.zeros(len(pun.cells)), 0.0, beyond)
    pun.excess = builder.columns(np.zeros(len(pun.cells)), 0.0, beyond)
    builder.put(pun.cells, [pun.shortfall, pun.excess], [[1.0], [-1.0]])
    return Preserves(best_choices=True, own_prices=~pun.grid.zones_with(pun.cells), full_lines=True)
