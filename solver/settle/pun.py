"""Rule 4: the largest PUN volume of each period at which the national price pays for the zonal ones.

The imbalance is the marginal bid x the volume, less that volume at zonal prices. It tends to fall as the volume
grows, so all periods bisect together: first on whole bids, then inside one bid.
"""

import numpy as np

from solver.case import Bools, Floats, Ints
from solver.model.market import Market
from solver.model.program import Box
from solver.model.relaxation import Relaxation
from solver.settle.allocation import allocate

FEW_BIDS = 32  # so few are tried one by one from the top, which also finds a volume beyond a dip
EDGE_MW = 1e-4
EXACT_MW = 2e-7
BALANCED = 2e-9  # EUR/MWh


class PunSearch:
    def __init__(self, market: Market, relaxation: Relaxation, box: Box) -> None:
        self.market, self.pun, self.relaxation = market, market.pun, relaxation
        self._box = box.copy()
        self._box.high[self.pun.shortfall] = self._box.high[self.pun.excess] = self.pun.quantity_mw.sum()

    def volumes_mw(self, least_eur: float, start_mw: Floats, searched: Bools) -> tuple[Floats, Bools]:
        """New volumes for the `searched` periods, and the periods that stop only because no more can be served."""
        pun, target = self.pun, least_eur / self.market.hours
        good, bad = np.zeros(pun.count, dtype=np.int64), np.where(searched, pun.length + 1, 1)
        volume_mw = np.where(searched, 0.0, start_mw)
        while (is_open := bad - good > 1).any():
            count = np.where(pun.length <= FEW_BIDS, bad - 1, (good + bad) // 2)
            probe_mw = np.where(is_open, self._end_mw(count), volume_mw)
            holds = self._imbalance(probe_mw, count, target) >= -BALANCED
            good, bad = np.where(is_open & holds, count, good), np.where(is_open & ~holds, count, bad)
            volume_mw = np.where(is_open & holds, probe_mw, volume_mw)
        return self._inside_bid(volume_mw, np.minimum(good + 1, pun.length), searched & (good < pun.length), target)

    def _end_mw(self, count: Ints) -> Floats:
        return np.where(count > 0, self.pun.end_mw[self.pun.first + count.clip(1) - 1], 0.0)

    def _inside_bid(self, start_mw: Floats, bid: Ints, is_open: Bools, target: float) -> tuple[Floats, Bools]:
        end_mw = self._end_mw(bid)
        edge_mw = np.minimum(EDGE_MW, (end_mw - start_mw) / 4)
        low_mw, high_mw = start_mw + edge_mw, end_mw - edge_mw
        above = self._imbalance(np.where(is_open, high_mw, start_mw), bid, target)
        volume_mw = np.where(is_open & (above >= -BALANCED), end_mw, start_mw)
        is_open = is_open & (above < -BALANCED)
        below = self._imbalance(np.where(is_open, low_mw, volume_mw), bid, target)
        above = np.where(is_open & (below < -BALANCED), below, above)
        is_open &= below >= -BALANCED
        inside, turn = is_open.copy(), 0
        while is_open.any():
            # A straight guess finds a slope's root at once, and halving finds a step's.
            sloped = is_open & np.isfinite(below) & np.isfinite(above) & (below > BALANCED) & (turn % 3 == 0)
            rise, fall = np.where(sloped, below, 1.0), np.where(sloped, above, -1.0)
            share = rise / (rise - fall)
            volume_mw = np.where(is_open, low_mw + share * (high_mw - low_mw), volume_mw)
            found = self._imbalance(volume_mw, bid, target)
            holds, fails = is_open & (found >= -BALANCED), is_open & (found < -BALANCED)
            low_mw, below = np.where(holds, volume_mw, low_mw), np.where(holds, found, below)
            high_mw, above = np.where(fails, volume_mw, high_mw), np.where(fails, found, above)
            narrow = is_open & (high_mw - low_mw <= EXACT_MW)
            volume_mw = np.where(narrow, low_mw, volume_mw)
            is_open &= ~narrow & ~(sloped & (np.abs(found) <= BALANCED))
            turn += 1
        # Books are written in round numbers, so a step is almost surely at one.
        round_mw = np.round(volume_mw, 5)
        return np.where(inside & (np.abs(round_mw - volume_mw) < 4e-7), round_mw, volume_mw), np.isinf(above)

    def _imbalance(self, volume_mw: Floats, bid: Ints, target: float) -> Floats:
        """Beyond the target, in EUR/MWh. It is infinite where a volume cannot be served, or must be larger."""
        pun, grid, box = self.pun, self.market.grid, self._box.copy()
        pun.restrict(box, volume_mw)
        allocation = allocate(self.relaxation, box)
        if allocation is None:
            return np.full(pun.count, -np.inf)
        prices = allocation.duals[: grid.nodes].clip(grid.floor, grid.ceiling)[pun.nodes]
        zonal = np.bincount(pun.curve_queue, pun.zonal_mw(volume_mw) * prices, pun.count)
        imbalance = pun.price[pun.first + bid.clip(1) - 1] - (zonal + target) / np.maximum(volume_mw, 1e-9)
        short, over = (np.bincount(pun.curve_queue, allocation.x[c], pun.count) for c in (pun.shortfall, pun.excess))
        return np.where(short > 1e-7, -np.inf, np.where(over > 1e-7, np.inf, imbalance))
