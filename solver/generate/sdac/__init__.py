"""A day with the map, size and features of today's European auction. The map is real, and every number is made up.

Figures are compared across releases, so the order of the random draws is fixed.
"""

import random

from solver.generate.books import PRICE_MAX, PRICE_MIN, Document
from solver.generate.sdac import bids, curves, grid
from solver.generate.sdac.day import PERIODS, Day
from solver.generate.sdac.europe import CORE, HUBS, NORDIC, ZONES

POSITION_LIMITS = {"PL": {"max_import": 1800, "max_export": 1500}}


def sdac_day(seed: int, scale: float = 1.0, classic: bool = False) -> Document:
    """`scale` thins the bids and keeps the network. A `classic` day has only the rules of 2010 to 2015."""
    day = Day(random.Random(seed), seed, scale, classic)
    zones: list[Document] = [{"id": zone, "price_min": PRICE_MIN, "price_max": PRICE_MAX} for zone in ZONES]
    if not classic:
        zones = [zone | POSITION_LIMITS.get(zone["id"], {}) for zone in zones]
        zones += [{"id": hub, "virtual": True} for hub in HUBS]
    case = {
        "format": 1,
        "periods": PERIODS,
        "period_minutes": 15,
        "zones": zones,
        "flow_based": [grid.region(day, "core", list(CORE), HUBS), grid.region(day, "nordic", list(NORDIC), {})],
        "lines": grid.lines(day),
        "line_sets": grid.line_sets(day),
        "orders": curves.plain_orders(day),
        "blocks": bids.Blocks(day).draw(),
        "complex_orders": list(bids.scalable_orders(day)),
    }
    if not classic:
        case["storage_orders"] = list(bids.storage_orders(day))
    return case
