"""Two made-up books that take the solver through its compiled loops, so that Numba has kept them before noon."""

import random
from typing import Any

import solver
from auction.solving.child import Link
from solver import Limits

Entry = dict[str, Any]
LIMITS = {"price_min": -500, "price_max": 4000}


def compile_loops(link: Link | None = None) -> None:
    """A parent that wants it no longer ends the process."""
    for book, node_limit in ((_large_grid(), 30), (_minimum_incomes(), 200)):
        solver.solve(book, Limits(node_limit=node_limit, threads=1))


def _large_grid() -> Entry:
    """For Newton's method and annealing. Each block would bring the price below its own."""
    zones = [f"Z{number}" for number in range(16)]
    periods = range(1, 97)
    blocks = [
        {"id": f"block-{period}", "zone": "Z0", "side": "sell", "price": 35 + period, "quantities": {str(period): 60}}
        for period in periods[:4]
    ]
    steps = [{"id": f"step-{period}", "period": period, "quantity": 10, "price": 30} for period in periods[:4]]
    return {
        "format": 1,
        "periods": len(periods),
        "zones": [{"id": zone, **LIMITS} for zone in zones],
        "orders": [order for zone in zones for period in periods for order in _market(zone, period, 100)],
        "blocks": blocks,
        "complex_orders": [{"id": "plant", "zone": "Z1", "scalable": True, "fixed_term": 100, "orders": steps}],
        "storage_orders": [{"id": "store", "zone": "Z2", "energy": 20, "charge": 10, "discharge": 10}],
    }


def _minimum_incomes() -> Entry:
    """For the enumeration, which joins in only where branch and cut takes many steps."""
    draw = random.Random(1)
    periods = range(1, 5)

    def plant(name: str) -> Entry:
        steps: list[Entry] = [
            {"id": f"{name}-{period}", "period": period, "quantity": draw.randint(10, 90), "price": draw.randint(0, 20)}
            for period in periods
        ]
        fixed_term_eur = sum(step["quantity"] for step in steps) * draw.randint(20, 40)
        return {"id": name, "zone": "Z", "fixed_term": fixed_term_eur, "orders": steps}

    return {
        "format": 1,
        "periods": len(periods),
        "zones": [{"id": "Z", **LIMITS}],
        "orders": [order for period in periods for order in _market("Z", period, 1000)],
        "complex_orders": [plant(f"plant-{number}") for number in range(30)],
    }


def _market(zone: str, period: int, demand_mw: float) -> list[Entry]:
    """A fixed demand, which a rising supply meets at 50 EUR/MWh."""
    place = {"zone": zone, "period": period}
    supply = {"side": "sell", "quantity": 2 * demand_mw, "price": 0, "price_full": 100}
    demand = {"side": "buy", "quantity": demand_mw, "price": 200}
    return [{"id": f"{zone}-{period}-{bid['side']}", **place, **bid} for bid in (supply, demand)]
