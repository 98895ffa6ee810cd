"""Each storage order's schedule, with the level that follows from it."""

import numpy as np
from msgspec import Struct

from solver import Case, Result
from solver.case import StorageOrder
from solver.result import Schedule

DECIMALS = 6  # finer digits are numerical noise


class StoreSchedule(Struct, kw_only=True):
    """A value a period. They are not rounded to the zone's volume tick, as the fills are."""

    id: str
    zone: str
    energy_mwh: float
    opening_level_mwh: float
    cost: float  # EUR for each MWh sold
    charge_mw: list[float]
    discharge_mw: list[float]
    level_mwh: list[float]  # at the period's end


def store_schedules(case: Case, result: Result) -> list[StoreSchedule]:
    """Those that stood idle too."""
    idle = Schedule(charge_mw=[0.0] * case.periods, discharge_mw=[0.0] * case.periods)
    return [
        _schedule(store, result.storage_schedules.get(store.id, idle), case.period_hours)
        for store in case.storage_orders
    ]


def _schedule(store: StorageOrder, schedule: Schedule, period_hours: float) -> StoreSchedule:
    stored_mwh = (store.efficiency * np.array(schedule.charge_mw) - schedule.discharge_mw) * period_hours
    level_mwh = (store.level_mwh + np.cumsum(stored_mwh)).clip(0, store.energy_mwh)
    return StoreSchedule(
        id=store.id,
        zone=store.zone,
        energy_mwh=store.energy_mwh,
        opening_level_mwh=store.level_mwh,
        cost=store.cost,
        charge_mw=np.round(schedule.charge_mw, DECIMALS).tolist(),
        discharge_mw=np.round(schedule.discharge_mw, DECIMALS).tolist(),
        level_mwh=np.round(level_mwh, DECIMALS).tolist(),
    )
