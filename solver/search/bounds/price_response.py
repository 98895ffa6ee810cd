"""How far a price can move when supply is taken away, in a network of plain lines.

Let s(P) be each zone's net supply at price P, and f(V) = s(V) + the most that the set of zones V can import. The
zones dearer than P always form a set with the least f. So zone z is not dearer than P as long as

    spare = (least f over the sets with z) - (least f over the sets without z) > 0

and taking d MW of supply away, anywhere, lowers the spare by at most d. With `way` = -1 all of this is mirrored.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from solver.case import Bools, Floats, Ints
from solver.model.market import Market
from solver.model.orders.curves import keys
from solver.model.states import ON, OPEN, States
from solver.tolerances import SAFE_MW

MAX_ZONES = 12  # all sets of zones are listed
FEW_ZONES = 5
FIRST_SHARES = np.array([0.0, 1e-4, 2.5e-4, 6.3e-4, 1.6e-3, 4e-3, 0.01, 0.025, 0.063, 0.16, 0.4, 1.0])


def has_plain_network(market: Market) -> bool:
    """Does all of this hold for the whole market, and has it few enough zones?"""
    return market.preserved.monotone_prices and len(market.grid.zones) <= MAX_ZONES


def sums_over(sets: Ints, by_zone: Floats) -> Floats:
    """For each set of zones, given by its bits, the sum of their values. Two halves make far smaller tables."""
    if len(by_zone) <= FEW_ZONES:
        return _subset_sums(by_zone)[sets]
    half = len(by_zone) // 2
    return _subset_sums(by_zone[:half])[sets % (1 << half)] + _subset_sums(by_zone[half:])[sets >> half]


def _by_period_and_set(by_zone: Floats) -> Floats:
    half = len(by_zone) // 2
    low, high = (_subset_sums(part).T.copy() for part in (by_zone[:half], by_zone[half:]))
    return np.asarray((high[:, :, None] + low[:, None, :]).reshape(len(low), -1))


def _subset_sums(by_zone: Floats) -> Floats:
    sums = np.empty((1 << len(by_zone), *by_zone.shape[1:]))
    sums[0] = 0.0
    for zone, values in enumerate(by_zone):
        np.add(sums[: 1 << zone], values, out=sums[1 << zone : 2 << zone])
    return sums


class Supply(NamedTuple):
    """A lower bound on way x the net supply of the blocks and complex orders."""

    way: int
    fixed_mw: Floats  # by zone and period
    plain: Bools  # the sub-orders that clear as plain orders
    steps_mw: Floats  # their running total, by cell and price


class PriceResponse:
    def __init__(self, market: Market, inflow_mw: tuple[Floats, Floats] | None = None) -> None:
        """`inflow_mw` is the least and the most that may enter each cell from outside this market."""
        self.market = market
        grid = market.grid
        network = market.network
        orders = market.complex
        zones = len(grid.zones)
        self.sign = np.append(market.blocks.sign, orders.sign)
        self.zone = np.append(market.blocks.zone, orders.zone)
        self.members = (np.arange(2**zones) >> np.arange(zones)[:, None] & 1).astype(float)
        sends, receives = (self.members[ends[:, 0] // grid.periods] for ends in (network.source, network.sink))
        inward = sparse.csr_matrix((receives * (1 - sends)).T)
        outward = sparse.csr_matrix((sends * (1 - receives)).T)
        self._border_by_set_mw = {
            1: inward @ network.most_mw - outward @ network.least_mw,
            -1: outward @ network.most_mw - inward @ network.least_mw,
        }
        self.border_mw = {way: by_set.T.copy() for way, by_set in self._border_by_set_mw.items()}
        self._delivery_mw = market.program.by_column[: grid.cells, market.blocks.columns]
        self._inflow_mw = dict(zip((1, -1), inflow_mw or (0.0, 0.0), strict=True))
        self._order = np.lexsort((orders.price, orders.cell))
        self._keys = keys(orders.cell[self._order], orders.price[self._order])
        self._first = orders.cell[self._order].searchsorted(np.arange(grid.cells))
        self.forced = (orders.has_gradient | orders.min_power_mw.any(axis=1))[orders.owner]

    def least_supply(self, way: int, states: States) -> Supply:
        """Under any selection that agrees with `states`."""
        grid = self.market.grid
        blocks = self.market.blocks
        orders = self.market.complex
        states = states[: len(self.sign)]
        is_on = np.where(states == OPEN, self.sign != way, states == ON)
        ratio = is_on[: blocks.count] * np.where(blocks.sign == way, blocks.min_ratio, 1.0)
        fixed_mw = self._delivery_mw @ ratio + self._inflow_mw[way] - self.market.program.box.row_low[: grid.cells]
        active = is_on[blocks.count :][orders.owner]
        along = orders.sub_sign == way
        # A gradient may force any sub-order out or in, and a minimum power may force it in.
        whole = ~along & active & self.forced
        plain = (active | orders.stop) & ~whole & ~(along & orders.has_gradient[orders.owner])
        at_any_price_mw = orders.quantity_mw * (whole * orders.sub_sign - 1.0 * (plain & (orders.sub_sign < 0)))
        fixed_mw = fixed_mw + np.bincount(orders.cell, at_any_price_mw, grid.cells)
        steps_mw = np.append(0.0, np.cumsum((orders.quantity_mw * plain)[self._order]))
        return Supply(way, way * fixed_mw.reshape(-1, grid.periods), plain, steps_mw)

    def supply_mw(self, supply: Supply, periods: Ints, prices: Floats) -> Floats:
        """By zone, period and price: way x the whole net supply just beyond that price."""
        grid = self.market.grid
        way = supply.way
        shape = len(grid.zones), *prices.shape
        cells = np.repeat((grid.periods * np.arange(shape[0])[:, None] + periods).ravel(), shape[2])
        prices = np.tile(prices.ravel(), shape[0])
        total_mw = self.market.plain.curves.at(cells, prices)[2 if way > 0 else 1]
        if len(self._keys):
            reached = self._keys.searchsorted(keys(cells, prices), "right" if way > 0 else "left")
            total_mw = total_mw + supply.steps_mw[reached] - supply.steps_mw[self._first[cells]]
        return np.asarray(way * total_mw.reshape(shape) + supply.fixed_mw[:, periods, None])

    def totals_mw(self, way: int, periods: Ints, supply_mw: Floats, sets: Ints) -> Floats:
        """f, by set, period and price."""
        return sums_over(sets, supply_mw) + self._border_by_set_mw[way][sets][:, periods, None]

    def spare_mw(self, way: int, zone: int, periods: Ints, prices: Floats, supply_mw: Floats) -> Floats:
        """By period and price. The prices must be sorted, from the nearest to the farthest."""
        grid = self.market.grid
        least = []
        few = len(grid.zones) <= FEW_ZONES
        if not few:
            border_mw = self.border_mw[way][periods]
            lowest, highest = (_by_period_and_set(supply_mw[:, :, end]) + border_mw for end in (0, -1))
        for side in (1, 0):
            sets = np.flatnonzero(self.members[zone] == side)
            if not few:
                sets = sets[(lowest[:, sets] <= highest[:, sets].min(axis=1, keepdims=True)).any(axis=0)]
            least.append(self.totals_mw(way, periods, supply_mw, sets).min(axis=0))
        spare_mw = least[0] - least[1] - SAFE_MW
        near, far = (grid.floor[0], grid.ceiling[0])[::way]
        return np.where(way * prices >= way * far, np.inf, np.where(way * prices < way * near, -np.inf, spare_mw))

    def spares_by_zone_mw(self, way: int, zone: int, periods: Ints, spare_mw: Floats, supply_mw: Floats) -> Floats:
        """By zone, period and price: the spare against supply that is taken away there, rather than in `zone`."""
        sets = np.flatnonzero(self.members[zone])
        ends_mw = self.totals_mw(way, periods, supply_mw[:, :, [0, -1]], sets)
        holds = self.members[:, sets] > 0
        kept = np.zeros(len(sets), dtype=bool)
        for member in holds:
            kept[member] |= (ends_mw[member, :, 0] <= ends_mw[member, :, 1].min(axis=0)).any(axis=1)
        totals_mw = self.totals_mw(way, periods, supply_mw, sets[kept])
        least_mw = np.array([totals_mw[member].min(axis=0) for member in holds[:, kept]])
        return np.asarray(spare_mw + least_mw - least_mw[zone])

    def spare_with_mw(self, zone: int, other: int, periods: Ints, supply_mw: Floats, added_mw: Floats) -> Floats:
        """The spare for rising prices, after each of several additions of supply in another zone."""
        totals = self.totals_mw(1, periods, supply_mw, np.arange(self.members.shape[1]))
        kind = 2 * self.members[zone] + self.members[other]
        neither, only_other, only_own, both = (totals[kind == k].min(axis=0) for k in range(4))
        return np.asarray(np.minimum(both + added_mw, only_own) - np.minimum(only_other + added_mw, neither) - SAFE_MW)

    def farthest_prices(self, supply: Supply, zone: int, start: Floats, rounds: int) -> Floats:
        """By period: a price, from `start` on, beyond which the zone's cannot lie. Each round narrows it tenfold."""
        grid = self.market.grid
        way = supply.way
        periods = np.arange(len(start))
        near = start
        far = np.full(len(start), grid.ceiling[0] if way > 0 else grid.floor[0])
        shares = FIRST_SHARES
        for _ in range(rounds):
            trial = near[:, None] + (far - near)[:, None] * shares
            trial[:, -1] = far
            holds = self.spare_mw(way, zone, periods, trial, self.supply_mw(supply, periods, trial)) > 0
            holds[:, -1] = True
            first = np.argmax(holds, axis=1)
            near = trial[periods, (first - 1).clip(0)]
            far = trial[periods, first]
            shares = np.linspace(0, 1, 11)
        return far
