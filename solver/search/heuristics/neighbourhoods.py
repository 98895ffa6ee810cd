"""Parts of the search near the best solution. They only find solutions: their bounds prove nothing."""

import itertools
from collections.abc import Iterator

import numpy as np

from solver.model.market import Market
from solver.model.states import ON, States
from solver.search.incumbent import Incumbent

KEPT_SHARES = (0.7, 0.5)  # of the active complex orders
WINDOW_SHARES = (0.2, 0.4)  # of the day


def neighbourhoods(market: Market, incumbent: Incumbent) -> Iterator[States]:
    """In turn: keep only some of the active complex orders, or keep all but the blocks of some hours."""
    rng, blocks, periods = np.random.default_rng(0), market.blocks, market.grid.periods
    kinds = ["complex"] * bool(market.complex.optional.any()) + ["blocks"] * bool(blocks.count)
    for size, kind in itertools.cycle(itertools.product(range(2), kinds)):
        if incumbent.best is None:
            return
        best, kept = incumbent.best.states, np.zeros(market.binary_count, dtype=bool)
        if kind == "complex":
            kept[market.of_complex] = (best[market.of_complex] == ON) & (
                rng.random(market.complex.count) < KEPT_SHARES[size]
            )
        else:
            middle, reach = rng.uniform(0.5, periods + 0.5), WINDOW_SHARES[size] * periods / 2
            kept[market.of_blocks] = (blocks.first_period > middle + reach) | (blocks.last_period < middle - reach)
            kept[market.of_complex] = True
        yield np.where(kept, best, market.open_states())
