"""The Iberian day-ahead market simulator on OMIE's own files, run by the peers' own Python.

Usage: CASE DET CAB CAPACITIES. The case gives France's prices, which OMIE's files lack.
"""

import gzip
import json
import sys
import tempfile
import time
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any


def clear(case_path: Path, *omie_paths: Path) -> dict[str, Any]:
    peer = import_module("iberian_day_ahead_market_simulator")
    pandas = import_module("pandas")
    orders = json.loads(_unpacked(case_path))["orders"]
    french = {order["period"]: float(order["price"]) for order in orders if order["zone"] == "FR"}
    france = pandas.DataFrame(sorted(french.items()), columns=[peer.cols.INT_PERIOD, peer.cols.FLOAT_PRICE_FR])
    with tempfile.TemporaryDirectory() as folder:
        det, cab, capacities = (str(Path(folder, path.name.removesuffix(".gz"))) for path in omie_paths)
        for name, path in zip((det, cab, capacities), omie_paths, strict=True):
            Path(name).write_bytes(_unpacked(path))
        tables = peer.parse_det_file(det), peer.parse_cab_file(cab)
        started = time.perf_counter()
        valid_so_far = _note_valid_trials(peer, started)
        outcome = peer.run_iberian_day_ahead_market_simulator(
            *tables, capacities, france, spain_as_default_bidding_zone=True, solver_factory_type="highs"
        )
        seconds = time.perf_counter() - started
    welfare_eur = float(outcome["model_iteration_info"][peer.cols.FLOAT_OBJECTIVE_VALUE])
    first = next(iter(valid_so_far), None)
    return {"version": peer.__version__, "seconds": seconds, "welfare_eur": welfare_eur, "first": first}


def _note_valid_trials(peer: Any, started: float) -> list[tuple[float, float]]:
    """A list that gets the seconds and welfare of each trial that meets all incomes, when the peer looks at it."""
    clearing = import_module("iberian_day_ahead_market_simulator.clearing_process")
    valid: list[tuple[float, float]] = []

    def noting(step: Any, trials: Any, *rest: Any, **named: Any) -> Any:
        last = trials.iloc[-1]
        if last[peer.cols.BOOL_IS_EXPECTED_INCOME_RESPECTED]:
            valid.append((time.perf_counter() - started, float(last[peer.cols.FLOAT_OBJECTIVE_VALUE])))
        return step(trials, *rest, **named)

    for name in ("define_new_paradoxical_orders_list", "get_best_iteration"):
        setattr(clearing, name, partial(noting, getattr(clearing, name)))
    return valid


def _unpacked(path: Path) -> bytes:
    return gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()


if __name__ == "__main__":
    print(json.dumps(clear(*map(Path, sys.argv[1:]))))
