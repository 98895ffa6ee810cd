"""Rule 4: the largest PUN volume of each period at which the national price pays for the zonal ones.

The imbalance is the marginal bid x the volume, less that volume at zonal prices. It tends to fall as the volume
grows, so all periods bisect together: first on whole bids, then inside one bid.
"""

from collections.abc import Callable, Iterator

import numpy as np

from solver.case import Bools, Floats, Ints
from solver.clearing.allocation import allocate
from solver.model.market import Market
from solver.model.program import Box
from solver.model.relaxation import ALLOCATION_EUR_PER_CURVE, Relaxation
from solver.tolerances import (
    CLEAR_MW,
    EXACT_PRICE,
    LP_FEASIBLE,
    NOISE_MW,
    PUN_BALANCED,
    PUN_EDGE_MW,
    PUN_EXACT_MW,
    SAME_PRICE,
    SAME_WELFARE,
)

FEW_BIDS = 32  # so few are tried one by one from the top, which also finds a volume beyond a dip
LARGE_BOOK = 20_000  # breakpoints
CLEAR_IMBALANCE = 0.03  # EUR/MWh


def likely_volumes(market: Market, relaxation: Relaxation, box: Box) -> Floats | None:
    """For a large plain, volumes so near the final ones that blocks may be chosen at the prices which they give."""
    if not market.pun.count or len(market.plain.curves.price) <= LARGE_BOOK:
        return None
    search = PunSearch(market, relaxation, box, hurried=True)
    every = np.ones(market.pun.count, dtype=bool)
    return search.whole_bids(market.rules.pun_range_eur[0], np.zeros(market.pun.count), every)[0]


def volumes_to_try(market: Market, relaxation: Relaxation, box: Box, blamed: Callable[[], bool]) -> Iterator[Floats]:
    """The largest volumes, and then those to fall back on. Once an order is `blamed`, it is better rejected."""
    pun = market.pun
    lowest, highest = market.rules.pun_range_eur
    periods = np.arange(market.pun.count)
    search = PunSearch(market, relaxation, box)
    every = periods >= 0
    is_large = len(market.plain.curves.price) > LARGE_BOOK

    def gives_up() -> bool:
        return blamed() and (is_large or market.rules.max_delta_p is None)  # which may forbid the rejection

    if is_large:
        yield PunSearch(market, relaxation, box, hurried=True).volumes_mw(lowest, np.zeros(pun.count), every)[0]
        if gives_up():
            return
    largest_mw, stuck = search.volumes_mw(lowest, np.zeros(pun.count), every)
    if highest > lowest:
        smallest_mw = np.minimum(search.volumes_mw(highest, largest_mw, every)[0], largest_mw)
        yield from search.better_within(smallest_mw, largest_mw)
        yield largest_mw
        yield search.volumes_mw(float(np.clip(0.0, lowest, highest)), largest_mw, every)[0]
        yield smallest_mw
    else:
        yield largest_mw
    volume_mw = largest_mw
    for _ in range(2 if pun.count > 1 else 0):  # blocks and ramps tie periods, so one's volume moves another's
        if gives_up():
            return
        for turn in range(3):
            volume_mw = search.volumes_mw(lowest, volume_mw, periods % 3 == turn)[0]
        yield volume_mw
    for closed in (stuck, *(periods[:4, None] == periods), every):
        if closed.any() and not gives_up():
            yield np.where(closed, 0.0, volume_mw)


class PunSearch:
    def __init__(self, market: Market, relaxation: Relaxation, box: Box, hurried: bool = False) -> None:
        """In a hurry, the sampled LP's prices are trusted wherever no sloped curve sets them near the balance."""
        self._hurried = hurried
        self.market = market
        self.pun = market.pun
        self.relaxation = relaxation
        self._box = box.copy()
        self._box.high[self.pun.shortfall] = self._box.high[self.pun.excess] = self.pun.quantity_mw.sum()

    def volumes_mw(self, least_eur: float, start_mw: Floats, searched: Bools) -> tuple[Floats, Bools]:
        """New volumes for the `searched` periods, and the periods that stop only because no more can be served."""
        pun = self.pun
        target = least_eur / self.market.hours
        volume_mw, good = self.whole_bids(least_eur, start_mw, searched)
        return self._inside_bid(volume_mw, np.minimum(good + 1, pun.length), searched & (good < pun.length), target)

    def whole_bids(self, least_eur: float, start_mw: Floats, searched: Bools) -> tuple[Floats, Ints]:
        """The largest volumes that end with a whole bid, and the numbers of their bids."""
        pun = self.pun
        target = least_eur / self.market.hours
        good = np.zeros(pun.count, dtype=np.int64)
        bad = np.where(searched, pun.length + 1, 1)
        volume_mw = np.where(searched, 0.0, start_mw)
        while (bad - good > 1).any():
            is_open = bad - good > 1
            count = np.where(pun.length <= FEW_BIDS, bad - 1, (good + bad) // 2)
            probe_mw = np.where(is_open, self._end_mw(count), volume_mw)
            holds = self._imbalance(probe_mw, count, target, is_open)[0] >= -PUN_BALANCED
            good = np.where(is_open & holds, count, good)
            bad = np.where(is_open & ~holds, count, bad)
            volume_mw = np.where(is_open & holds, probe_mw, volume_mw)
        return volume_mw, good

    def better_within(self, smallest_mw: Floats, largest_mw: Floats) -> Iterator[Floats]:
        """The tolerance allows a range of volumes, and the largest may spend it on a bid that loses welfare."""
        pun = self.pun
        box = self._box.copy()
        pun.restrict(box, largest_mw)
        largest = allocate(self.relaxation, box)
        box = box.copy()
        box.high[pun.curves] = -pun.zonal_mw(smallest_mw)
        best = allocate(self.relaxation, box)
        if largest is not None and best is not None and best.welfare > largest.welfare + SAME_WELFARE:
            yield -np.bincount(pun.curve_queue, best.x[pun.curves], pun.count).astype(np.float64)

    def _end_mw(self, count: Ints) -> Floats:
        return np.where(count > 0, self.pun.end_mw[self.pun.first + count.clip(1) - 1], 0.0)

    def _inside_bid(self, start_mw: Floats, bid: Ints, is_open: Bools, target: float) -> tuple[Floats, Bools]:
        end_mw = self._end_mw(bid)
        edge_mw = np.minimum(PUN_EDGE_MW, (end_mw - start_mw) / 4)
        low_mw = start_mw + edge_mw
        high_mw = end_mw - edge_mw
        above = self._imbalance(np.where(is_open, high_mw, start_mw), bid, target, is_open)[0]
        volume_mw = np.where(is_open & (above >= -PUN_BALANCED), end_mw, start_mw)
        is_open = is_open & (above < -PUN_BALANCED)
        below = self._imbalance(np.where(is_open, low_mw, volume_mw), bid, target, is_open)[0]
        above = np.where(is_open & (below < -PUN_BALANCED), below, above)
        is_open &= below >= -PUN_BALANCED
        inside = is_open.copy()
        smooth = is_open.copy()
        turn = 0
        while is_open.any():
            # A straight guess finds a slope's root at once, and halving finds a step's.
            sloped = is_open & np.isfinite(below) & np.isfinite(above) & (below > PUN_BALANCED)
            sloped &= np.where(smooth, turn % 4 < 3, turn % 4 == 0)
            rise = np.where(sloped, below, 1.0)
            fall = np.where(sloped, above, -1.0)
            share = rise / (rise - fall)
            volume_mw = np.where(is_open, low_mw + share * (high_mw - low_mw), volume_mw)
            found, smooth = self._imbalance(volume_mw, bid, target, is_open)
            holds = is_open & (found >= -PUN_BALANCED)
            fails = is_open & (found < -PUN_BALANCED)
            low_mw = np.where(holds, volume_mw, low_mw)
            below = np.where(holds, found, below)
            high_mw = np.where(fails, volume_mw, high_mw)
            above = np.where(fails, found, above)
            narrow = is_open & (high_mw - low_mw <= PUN_EXACT_MW)
            volume_mw = np.where(narrow, low_mw, volume_mw)
            is_open &= ~narrow & ~(sloped & (np.abs(found) <= PUN_BALANCED))
            turn += 1
        # Books are written in round numbers, so a step is almost surely at one.
        round_mw = np.round(volume_mw, 5)
        return np.where(inside & (np.abs(round_mw - volume_mw) < 4e-7), round_mw, volume_mw), np.isinf(above)

    def _imbalance(self, volume_mw: Floats, bid: Ints, target: float, asked: Bools) -> tuple[Floats, Bools]:
        """Beyond the target, in EUR/MWh; and the periods in which a sloped curve sets a price that enters it."""
        pun = self.pun
        box = self._box.copy()
        if not asked.any():
            return np.zeros(pun.count), asked
        pun.restrict(box, volume_mw)
        point = self.relaxation.solve_closely(box, ALLOCATION_EUR_PER_CURVE * len(pun.cells)) if self._hurried else None
        if point is not None:
            imbalance, smooth = self._at(volume_mw, bid, target, point.x, point.duals)
            if not (asked & smooth & (np.abs(imbalance) < CLEAR_IMBALANCE)).any():
                return imbalance, smooth
        allocation = allocate(self.relaxation, box)
        if allocation is None:
            return np.full(pun.count, -np.inf), asked
        return self._at(volume_mw, bid, target, allocation.x, allocation.duals)

    def _at(self, volume_mw: Floats, bid: Ints, target: float, x: Floats, duals: Floats) -> tuple[Floats, Bools]:
        """The imbalance is infinite where a volume cannot be served, or must be larger."""
        pun = self.pun
        grid = self.market.grid
        curves = self.market.plain.curves
        prices = duals[: grid.cells].clip(grid.floor, grid.ceiling)
        zonal = np.bincount(pun.curve_queue, pun.zonal_mw(volume_mw) * prices[pun.cells], pun.count)
        imbalance = pun.price[pun.first + bid.clip(1) - 1] - (zonal + target) / np.maximum(volume_mw, NOISE_MW)
        short, over = (
            np.bincount(pun.curve_queue, x[kind], pun.count) > LP_FEASIBLE for kind in (pun.shortfall, pun.excess)
        )

        cells = np.arange(grid.cells)
        period = pun.cells % grid.periods
        on_slope = (
            curves.slope[curves.locate(cells, prices + SAME_PRICE)]
            + curves.slope[curves.locate(cells, prices - SAME_PRICE)]
        ) > 0
        sloped_prices = np.where(on_slope, prices, np.inf).reshape(-1, grid.periods)[:, period]
        smooth = (np.abs(sloped_prices - prices[pun.cells]) < SAME_PRICE).any(axis=0)
        # On a step of a PUN zone's own curve the price is exact, whatever else shares it.
        step = curves.locate(pun.cells, prices[pun.cells] + EXACT_PRICE)
        stepped = (curves.below_mw[step] + CLEAR_MW < x[pun.cells]) & (x[pun.cells] < curves.above_mw[step] - CLEAR_MW)
        alike = (period[:, None] == period) & (np.abs(prices[pun.cells, None] - prices[pun.cells]) < SAME_PRICE)
        smooth = np.bincount(pun.curve_queue, smooth & ~(alike & stepped).any(axis=1), pun.count) > 0
        return np.select([short, over], [-np.inf, np.inf], imbalance), smooth
