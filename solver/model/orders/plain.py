"""Rule 1: plain orders, sorted into curves and groups of price takers."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from solver.case import Bools, Case, Floats, Ints
from solver.model.builder import Builder
from solver.model.grid import Grid
from solver.model.orders.curves import aggregate, keys
from solver.model.preserves import Preserves
from solver.model.sums import ranges, sum_by
from solver.tolerances import COARSE_MW, LEAST_MW, NARROW_SLOPE, SAME_MW


class PlainOrders:
    """The first curves are the cells' own. Then come one for each side of each span, and one for each cell's PUN bids.

    Price takers stand in no curve. They count as accepted, and a column for each group takes back what is curtailed.
    """

    def __init__(self, case: Case, grid: Grid) -> None:
        orders = replace(case.orders, quantity_mw=case.orders.quantity_mw.clip(LEAST_MW))
        self.grid = grid
        cell = grid.from_case[orders.zone] * grid.periods + orders.period - 1
        self.order_cell = cell
        limit = np.where(orders.sign > 0, grid.floor[cell], grid.ceiling[cell])
        self.is_taker = (orders.price == limit) & (orders.price_full == limit) & ~orders.pun
        width = np.abs(orders.price_full - orders.price)
        sloped = np.flatnonzero(width)
        last_bit = np.spacing(np.abs(orders.price[sloped]) + width[sloped])
        is_narrow = width[sloped] <= NARROW_SLOPE
        jump = orders.quantity_mw[sloped] * last_bit  # the MW by which that bit moves the order, times its width
        self.steep = sloped[(jump > COARSE_MW * width[sloped]) | is_narrow]
        self.has_sheer_slope = bool(((jump > SAME_MW * width[sloped]) | is_narrow).any())
        # The step stands at the slope's start, which can only overstate welfare, so every bound still holds.
        orders = replace(orders, price_full=np.where(width <= NARROW_SLOPE, orders.price, orders.price_full))
        self.orders = orders
        code = (orders.span * grid.cells + cell) * 2 + (orders.sign > 0)

        self.taker_orders = np.flatnonzero(self.is_taker)
        codes, self.taker_group = np.unique(code[self.taker_orders], return_inverse=True)
        self.taker_span, self.taker_cell, self.taker_sign = self._decode(codes)
        self.taker_mw = sum_by(self.taker_group, orders.quantity_mw[self.taker_orders], len(codes))

        apart = np.flatnonzero(~self.is_taker & ((orders.span > 1) | orders.pun))
        codes, group = np.unique(code[apart], return_inverse=True)
        span, first, sign = self._decode(codes)
        self.span = np.concatenate([np.ones(grid.cells, dtype=np.int64), span])  # by curve, as are the next two
        self.cell = np.concatenate([np.arange(grid.cells), first])
        self.sign = np.concatenate([np.zeros(grid.cells, dtype=np.int64), sign])
        self.span_curves = np.flatnonzero(self.span > 1)
        self.has_spans = bool((orders.span > 1).any())
        self.pun_curves = grid.cells + np.flatnonzero(span == 1)

        self.order_curve = cell.copy()
        self.order_curve[apart] = grid.cells + group
        rest = np.flatnonzero(~self.is_taker)
        self.curves = aggregate(
            self.order_curve[rest],
            orders.sign[rest],
            orders.quantity_mw[rest],
            orders.price[rest],
            orders.price_full[rest],
            *np.where(grid.is_hub, 0.0, [grid.floor, grid.ceiling])[:, self.cell],  # a hub's curve is a single point
        )

    def _decode(self, codes: Ints) -> tuple[Ints, Ints, Ints]:
        return codes // 2 // self.grid.cells, codes // 2 % self.grid.cells, codes % 2 * 2 - 1

    @cached_property
    def taker_price(self) -> Floats:
        return np.where(self.taker_sign > 0, self.grid.floor[self.taker_cell], self.grid.ceiling[self.taker_cell])

    @cached_property
    def crossing(self) -> Bools:
        """By cell: does its own curve hold a sell below a buy? Those trade even where its net supply is 0."""
        orders = self.orders
        own = (self.order_curve < self.grid.cells) & ~self.is_taker
        best = np.full(2 * self.grid.cells, np.inf)
        np.minimum.at(best, (2 * self.order_cell + (orders.sign > 0))[own], (orders.sign * orders.price)[own])
        return np.asarray(best[1::2] < -best[::2])

    def steps_at(self, price: Floats) -> Ints:
        """The step orders that stand exactly at their curve's price, price takers aside."""
        orders = self.orders
        hit = np.flatnonzero(orders.price == price[self.order_curve])
        return hit[(orders.price_full[hit] == orders.price[hit]) & ~self.is_taker[hit]]

    def snap(self, price: Floats, tolerance: float) -> Floats:
        """Move each curve's price onto a breakpoint that it misses only by rounding."""
        curves = self.curves
        near = curves.price[curves.locate(curves.all, price + tolerance)]
        return np.where(np.abs(near - price) <= tolerance, near, price)

    def by_merit(self, indices: Ints) -> Ints:
        """Some merit orders, by period and side and then by number."""
        orders = self.orders
        queue = orders.period[indices] * 2 + (orders.sign[indices] > 0)
        return indices[np.argsort(keys(queue, orders.merit[indices].astype(float)), kind="stable")]


def add_plain_orders(builder: Builder, plain: PlainOrders) -> Preserves:
    """A cell's balance: its curves + what later rules deliver - exports = what its price takers buy, net."""
    grid = plain.grid
    cells, group = ranges(plain.taker_cell, plain.taker_cell + plain.taker_span)
    demand_mw = sum_by(cells, -(plain.taker_sign * plain.taker_mw)[group], grid.cells)
    builder.rows(demand_mw, demand_mw)
    columns = builder.columns(plain.curves.least_mw, plain.curves.most_mw)
    cells, curve = ranges(plain.cell, plain.cell + plain.span)
    builder.put(cells, columns[curve], 1.0)
    builder.constant += float((plain.taker_sign * plain.taker_mw * plain.taker_span * plain.taker_price).sum())

    same_limits = bool((grid.floor == grid.floor[0]).all() and (grid.ceiling == grid.ceiling[0]).all())
    spanned = np.append(plain.cell[plain.span_curves], plain.taker_cell[plain.taker_span > 1])
    return Preserves(
        monotone_prices=same_limits and not plain.has_spans,
        separate_periods=not plain.has_spans,
        clipped_optimum=True,
        best_choices=True,
        own_prices=~grid.zones_with(np.append(spanned, np.flatnonzero(grid.is_hub))),
        full_lines=True,
    )
