"""The verifier's guess at the worth of stored energy spares it an LP, and never excuses a worse schedule."""

import numpy as np
import pytest
from scipy.optimize import linprog

from solver import Result, parse_case
from solver.result import Schedule
from solver.verify import choice
from solver.verify.outcome import Outcome
from solver.verify.storage import check_storage_orders

PERIODS = 12


def best_schedule(store, prices):
    upto = np.tril(np.ones((PERIODS, PERIODS)))
    stored = np.hstack([store["efficiency"] * upto, -upto])
    shared = np.hstack([np.eye(PERIODS) / store["charge"], np.eye(PERIODS) / store["discharge"]])
    room = np.repeat([store["energy"] - store["level"], store["level"], 1], PERIODS)
    best = linprog(np.r_[prices, store["cost"] - prices], np.vstack([stored, -stored, shared]), room, stored[-1:], [0])
    return best.x, -best.fun


def faults(store, prices, power_mw):
    zone = {"id": "A", "price_min": -500, "price_max": 3000}
    case = parse_case({"format": 1, "periods": PERIODS, "zones": [zone], "storage_orders": [store]})
    schedule = Schedule(charge_mw=power_mw[:PERIODS].tolist(), discharge_mw=power_mw[PERIODS:].tolist())
    result = Result(status="feasible", prices={"A": prices.tolist()}, storage_schedules={"s": schedule})
    return list(check_storage_orders(Outcome(case, result)))


@pytest.mark.parametrize("seed", range(20))
def test_the_best_schedule_passes_by_arithmetic_and_a_worse_one_fails(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    store = {"id": "s", "zone": "A", "energy": 100, "level": rng.choice([0, 40, 100]), "cost": rng.choice([0, 3])}
    store |= {"charge": rng.choice([20, 70]), "discharge": rng.choice([20, 150]), "efficiency": rng.choice([0.8, 1])}
    prices = rng.integers(-60, 90, PERIODS).astype(float)
    best_mw, best_eur = best_schedule(store, prices)
    other_mw, _ = best_schedule(store, prices + rng.normal(0, 20, PERIODS))
    is_worse = np.r_[-prices, prices - store["cost"]] @ other_mw < best_eur - 0.01
    assert bool(faults(store, prices, other_mw)) == is_worse
    monkeypatch.delattr(choice, "_best_move")
    assert faults(store, prices, best_mw) == []
