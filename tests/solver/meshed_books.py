"""Small books in which the intuitive mode has many ways to drop reliefs, and every one of those ways."""

import itertools
import random

import numpy as np

from solver.clearing.allocation import allocate
from solver.clearing.curtailment_levels import best_level
from solver.model.sampled import SampledRelaxation
from solver.work import Work
from tests.solver.random_books import RandomBook


def meshed_book(seed, *features, periods=1):
    """Five zones under four constraints a period, without lines."""
    made = RandomBook(random.Random(f"meshed {seed}"), set(features), periods, 5)
    rows = [
        {"id": f"k{number}", "period": period, "ram": made.mw(10, 30)}
        | {"ptdf": {zone: round(made.rng.uniform(-0.6, 0.6), 3) for zone in made.zones}}
        for period in made.day
        for number in range(4)
    ]
    region = {"id": "fb", "zones": made.zones, "intuitive": True, "constraints": rows}
    return made.case | {"lines": [], "flow_based": [region]}


def every_clearing(market):
    """The level and the allocation of each selection of blocks with each set of dropped reliefs, valid or not."""
    (region,) = market.intuitive
    work = Work()
    for states in itertools.product((0, 1), repeat=market.binary_count):
        for dropped in itertools.product((False, True), repeat=len(region.rows)):
            box = market.box(np.array(states, dtype=np.int8), market.scarcity.calm)
            region.drop_relief(box, np.flatnonzero(dropped))
            level = best_level(market.scarcity, market.program, box, work)
            if level is not None:
                market.scarcity.restrict(box, level)
                yield level, allocate(SampledRelaxation(market.program, box, work), box)
