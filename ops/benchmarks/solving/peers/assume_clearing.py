"""ASSUME's complex clearing, run by the peers' own Python. Usage: CASE.

For an hourly case of step orders, fill-or-kill blocks, and lines with one capacity for both ways and the whole day.
"""

import json
import sys
import time
from datetime import datetime, timedelta
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Any

MIDNIGHT = datetime(2026, 1, 1)
HOUR = timedelta(hours=1)
SIGNS = {"sell": 1, "buy": -1}


def clear(case: dict[str, Any]) -> dict[str, Any]:
    starts = [MIDNIGHT + index * HOUR for index in range(case["periods"])]
    bids = [_bid(order, "SB", {order["period"]: order["quantity"]}) for order in case["orders"]]
    bids += [_bid(block, "BB", block["quantities"]) for block in case["blocks"]]
    market = _market(case)
    started = time.perf_counter()
    accepted = market.clear(bids, [(start, start + HOUR, None) for start in starts])[0]
    seconds = time.perf_counter() - started
    welfare_eur = 0.0
    for bid in accepted:
        sold = bid["accepted_volume"]
        welfare_eur -= bid["price"] * (sum(sold.values()) if isinstance(sold, dict) else sold)
    return {"version": version("assume-framework"), "seconds": seconds, "welfare_eur": welfare_eur}


def _bid(entry: dict[str, Any], kind: str, quantities_mw: dict[Any, float]) -> dict[str, Any]:
    sold = {MIDNIGHT + (int(period) - 1) * HOUR: SIGNS[entry["side"]] * mw for period, mw in quantities_mw.items()}
    return {
        "bid_id": entry["id"],
        "bid_type": kind,
        "node": entry["zone"],
        "price": entry["price"],
        "volume": sold if kind == "BB" else sum(sold.values()),
        "min_acceptance_ratio": 1 if kind == "BB" else None,
        "start_time": min(sold),
        "end_time": max(sold) + HOUR,
        "only_hours": None,
    }


def _market(case: dict[str, Any]) -> Any:
    pandas = import_module("pandas")
    rules = import_module("dateutil.rrule")
    objects = import_module("assume.common.market_objects")
    lines = [(line["from"], line["to"], line["capacity_forward"]) for line in case["lines"]]
    grid = {
        "buses": pandas.DataFrame(index=[zone["id"] for zone in case["zones"]]),
        "lines": pandas.DataFrame(lines, [line["id"] for line in case["lines"]], ["bus0", "bus1", "s_nom"]),
    }
    settings = objects.MarketConfig(
        opening_hours=rules.rrule(rules.DAILY, dtstart=MIDNIGHT, until=MIDNIGHT + 48 * HOUR),
        market_products=[objects.MarketProduct(HOUR, case["periods"], HOUR)],
        additional_fields=["bid_type", "node", "min_acceptance_ratio"],
        param_dict={"solver": "appsi_highs", "grid_data": grid},
    )
    return import_module("assume.markets.clearing_algorithms.complex_clearing").ComplexClearingRole(settings)


if __name__ == "__main__":
    print(json.dumps(clear(json.loads(Path(sys.argv[1]).read_bytes()))))
