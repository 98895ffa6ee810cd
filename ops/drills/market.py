"""A made-up market of three zones in a row: cheap North, dear Centre, and East, where only Cirrus trades."""

import math
from typing import Any

from auction.domain.accounts.callers import Caller, Role

OPERATOR, DEPUTY = (Caller(name, Role.OPERATOR) for name in ("operator", "deputy"))
AURORA, BOREALIS, CIRRUS = EXCHANGES = [Caller(name, Role.EXCHANGE, name) for name in ("aurora", "borealis", "cirrus")]
GRID_NORTH, GRID_EAST = TSOS = [Caller(name, Role.TSO, name) for name in ("grid-north", "grid-east")]
# By exchange and zone: the mean demand in MW, and the price of the cheapest supply.
_SIZES = {"aurora": {"North": (900, 10), "Centre": (700, 45)}, "borealis": {"Centre": (1200, 50)}}
_SIZES["cirrus"] = {"East": (800, 30)}
_LINES = {"grid-north": ("North-Centre", 500), "grid-east": ("Centre-East", 300)}
SETUP: dict[str, Any] = {
    "name": "Drill market",
    "made_up": True,
    "zones": [{"id": zone, "price_min": -500, "price_max": 4000} for zone in ("North", "Centre", "East")],
    "lines": [{"id": line, "from": line.split("-")[0], "to": line.split("-")[1]} for line, _ in _LINES.values()],
    "parties": [
        *({"id": party, "role": "exchange", "zones": list(zones)} for party, zones in _SIZES.items()),
        {"id": "grid-north", "role": "tso", "zones": ["North"]},
        {"id": "grid-east", "role": "tso", "zones": ["East"]},
    ],
    "timetable": {"auto_open": False},
    "safeguards": {"review_below": -150, "review_above": 1500},
}


def book(party: str, periods: int = 24) -> dict[str, list[dict[str, Any]]]:
    orders = []
    for zone, (mean_mw, cheapest) in _SIZES[party].items():
        for period in range(1, periods + 1):
            demand_mw = round(mean_mw * (1 - 0.25 * math.cos(2 * math.pi * period / periods)))
            bids = [("buy", demand_mw, 3000), ("buy", mean_mw / 10, 60)]
            bids += [("sell", mean_mw / 2, cheapest + 15 * step) for step in range(4)]
            for index, (side, mw, price) in enumerate(bids):
                where = {"id": f"{zone}-{period}-{index}", "zone": zone, "period": period}
                orders.append(where | {"side": side, "quantity": mw, "price": price})
    return {"orders": orders}


def capacities(party: str) -> dict[str, Any]:
    line, capacity_mw = _LINES[party]
    return {"lines": [{"id": line, "capacity_forward": capacity_mw, "capacity_backward": capacity_mw}]}
