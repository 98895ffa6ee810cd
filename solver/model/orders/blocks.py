"""Rule 2: blocks, with their links and groups.

A flexible order is a group of one-period blocks. A loop is one selling block, in whose profile the buys are negative.
"""

import math
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from scipy import sparse

from solver.backends.problem import entries
from solver.case import Block, Bools, Case, Floats, Ints, Rules, sign_of
from solver.model.builder import Builder
from solver.model.grid import Grid
from solver.model.preserves import EVERYTHING, Preserves
from solver.model.program import Box
from solver.model.states import OFF, ON, States, twins_of
from solver.tolerances import LEAST_MW


class _Item(NamedTuple):
    """Sorts by content, and by id only among identical ones."""

    zone: int
    sign: int
    price: float
    profile: tuple[tuple[int, float], ...]
    min_ratio: float
    flexible: bool
    id: str
    parents: tuple[str, ...]
    group: str | None
    loop: tuple[str, ...] = ()  # the ids of its blocks


class Blocks:
    columns: Ints  # the ratios
    link_rows: Ints
    group_rows: Ints

    def __init__(self, case: Case, grid: Grid) -> None:
        items = sorted(_items(case, grid), key=lambda item: item[:7])
        self.grid = grid
        self.count = len(items)
        self.ids = [item.id for item in items]
        self.members = [item.loop or (item.id,) for item in items]
        self.is_loop = np.array([bool(item.loop) for item in items], dtype=bool)
        self.sign = np.array([item.sign for item in items], dtype=np.int64)
        self.price = np.array([item.price for item in items], dtype=float)
        self.min_ratio = np.array([item.min_ratio for item in items], dtype=float)
        self.flexible = np.array([item.flexible for item in items], dtype=bool)
        self.first_period = np.array([item.profile[0][0] for item in items], dtype=np.int64)
        self.last_period = np.array([item.profile[-1][0] for item in items], dtype=np.int64)
        self.zone = np.array([item.zone for item in items], dtype=np.int64)

        owner = np.repeat(np.arange(self.count), [len(item.profile) for item in items])
        period = np.array([period for item in items for period, _ in item.profile], dtype=np.int64)
        power_mw = np.array([power for item in items for _, power in item.profile], dtype=float)
        cells = self.zone[owner] * grid.periods + period - 1
        # A block of next to nothing keeps its shape, at a size that can be divided by.
        power_mw *= (LEAST_MW / np.bincount(owner, np.abs(power_mw), self.count).clip(max=LEAST_MW))[owner]
        self.size_mw = np.bincount(owner, np.abs(power_mw), self.count)
        # Row b of `weights` times the prices is the mean by which block b is judged.
        self.weights = entries(owner, cells, power_mw / self.size_mw[owner], (self.count, grid.cells))
        self.delivery_mw = entries(cells, owner, self.sign[owner] * power_mw, (grid.cells, self.count)).tocoo()

        self.child, self.parent = _links(items)
        self.group = _groups(items)
        self.alone = self.group < 0  # judged by its own surplus, as a loop is too
        self.alone[self.child] = self.alone[self.parent] = False
        contents = [(item[:6], bool(item.loop)) for item in items]
        self.is_spare = _spares(items, self.group, np.union1d(self.child, self.parent))
        self.twin = twins_of([content if alone else None for content, alone in zip(contents, self.alone, strict=True)])

    def restrict(self, box: Box, states: States) -> None:
        box.low[self.columns] = np.where(states == ON, self.min_ratio, 0.0)
        box.high[self.columns] = states != OFF

    def margins(self, prices: Floats) -> Floats:
        """How far each block is in the money, in EUR/MWh."""
        return np.asarray(self.sign * (self.weights @ prices - self.price))

    def best_margins(self, low: Floats, high: Floats) -> Floats:
        """As `margins`, where each price may be anything from `low` to `high`."""
        selling = sparse.diags(self.sign.astype(float)) @ self.weights
        return np.asarray(selling.maximum(0) @ high + selling.minimum(0) @ low - self.sign * self.price)

    def trade_in(self, cells: Bools) -> Bools:
        return np.asarray(abs(self.weights) @ cells > 0)


def add_blocks(builder: Builder, blocks: Blocks, rules: Rules) -> Preserves:
    """A block delivers its ratio of its profile. That it makes no loss belongs to the price problem."""
    blocks.columns = builder.columns(0.0, np.ones(blocks.count), blocks.sign * blocks.price * blocks.size_mw)
    builder.put(blocks.delivery_mw.row, blocks.columns[blocks.delivery_mw.col], blocks.delivery_mw.data)
    # The bounds that follow prices take each block to buy or to sell, which a loop does not.
    has_loops = bool(blocks.is_loop.any())
    return Preserves(
        monotone_prices=not has_loops,
        separate_periods=True,
        clipped_optimum=not rules.check_published_prices and bool(blocks.min_ratio.all()),
        best_choices=True,
        own_prices=~blocks.grid.zones_with(blocks.zone[blocks.is_loop] * blocks.grid.periods),
        full_lines=True,
    )


def add_block_links(builder: Builder, blocks: Blocks) -> Preserves:
    """ratio of the child - ratio of the parent <= 0"""
    blocks.link_rows = builder.rows(-np.inf, np.zeros(len(blocks.child)))
    builder.put(blocks.link_rows, blocks.columns[blocks.child], 1.0)
    builder.put(blocks.link_rows, blocks.columns[blocks.parent], -1.0)
    return EVERYTHING


def add_exclusive_groups(builder: Builder, blocks: Blocks) -> Preserves:
    """sum of the ratios in a group <= 1"""
    blocks.group_rows = builder.rows(-np.inf, np.ones(blocks.group.max(initial=-1) + 1))
    grouped = np.flatnonzero(blocks.group >= 0)
    builder.put(blocks.group_rows[blocks.group[grouped]], blocks.columns[grouped], 1.0)
    return EVERYTHING


def _links(items: list[_Item]) -> Ints:
    """The children, and their parents."""
    index = {item.id: number for number, item in enumerate(items)}
    links = sorted({(child, index[parent]) for child, item in enumerate(items) for parent in item.parents})
    return np.array(links, dtype=np.int64).reshape(-1, 2).T


def _spares(items: list[_Item], group: Ints, linked: Ints) -> Bools:
    """The fill-or-kill blocks without links whose group has an identical, earlier one, which can always stand in."""
    seen = set()
    is_spare = np.zeros(len(items), dtype=bool)
    for number in np.setdiff1d(np.flatnonzero(group >= 0), linked).tolist():
        content = group[number], items[number][:6]
        is_spare[number] = content in seen and items[number].min_ratio == 1
        seen.add(content)
    return is_spare


def _groups(items: list[_Item]) -> Ints:
    """The number of each item's group, or -1."""
    numbers: dict[tuple[bool, str], int] = {}
    group = np.full(len(items), -1)
    for index, item in enumerate(items):
        if item.group is not None:
            group[index] = numbers.setdefault((item.flexible, item.group), len(numbers))
    return group


def _items(case: Case, grid: Grid) -> list[_Item]:
    items = [
        _Item(
            grid.index[block.zone],
            sign_of(block.side),
            block.price,
            tuple(sorted(filter(itemgetter(1), block.quantities_mw.items()))),
            block.min_ratio,
            False,
            block.id,
            block.parents,
            block.exclusive_group,
        )
        for block in case.blocks
        if block.loop is None
    ]
    items += [_loop_item(loop, grid) for loop in case.loops.values()]
    for order in case.flexible_orders:
        head = grid.index[order.zone], sign_of(order.side), order.price
        periods = range(1, case.periods + 1) if order.periods is None else set(order.periods)
        items += [_Item(*head, ((t, order.quantity_mw),), 1.0, True, order.id, (), order.id) for t in periods]
    return items


def _loop_item(loop: list[Block], grid: Grid) -> _Item:
    legs = [
        (period, sign_of(block.side) * power_mw, block.price)
        for block in loop
        for period, power_mw in block.quantities_mw.items()
        if power_mw > 0
    ]
    size_mw = math.fsum(abs(power_mw) for _, power_mw, _ in legs)
    price = math.fsum(power_mw / size_mw * price for _, power_mw, price in legs)
    profile = tuple(sorted(leg[:2] for leg in legs))
    ids = tuple(sorted(block.id for block in loop))
    min_ratio = max(block.min_ratio for block in loop)
    return _Item(grid.index[loop[0].zone], 1, price, profile, min_ratio, False, ids[0], (), None, ids)
