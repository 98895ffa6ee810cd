"""What the parts of a day share: its weather, and each zone's size, cost and wind."""

import math
import random
from typing import NamedTuple

from solver.generate.books import bell
from solver.generate.sdac.europe import ZONES

HOURS = 24
QUARTERS = 4
PERIODS = HOURS * QUARTERS


class Weather(NamedTuple):
    """Factors on the usual values."""

    demand: float
    sun: float
    wind: float
    cost: float


ORDINARY = Weather(1.0, 0.55, 0.5, 1.0)
SUNNY_SUNDAY = Weather(0.8, 1.6, 1.2, 0.8)
COLD_AND_STILL = Weather(1.16, 0.15, 0.1, 1.3)


class Day:
    def __init__(self, rng: random.Random, seed: int, scale: float, classic: bool) -> None:
        self.rng = rng
        self.scale = scale
        self.classic = classic
        self.weather = (COLD_AND_STILL, ORDINARY, SUNNY_SUNDAY)[seed % 3]
        self.peak_mw = {zone: 1000 * area.peak_gw for zone, area in ZONES.items()}
        self.cost = {zone: area.cost * self.weather.cost * rng.uniform(0.9, 1.1) for zone, area in ZONES.items()}
        self.wind_share: dict[str, float] = {}
        self.wind_phase_hours: dict[str, float] = {}
        for zone in ZONES:
            self.wind_share[zone] = self.weather.wind * rng.uniform(0.1, 0.4)
            self.wind_phase_hours[zone] = rng.uniform(0, HOURS)

    def demand_mw(self, zone: str, hour: float) -> float:
        shape = 0.68 + 0.18 * bell(hour, 8.5, 2.5) + 0.26 * bell(hour, 19, 2.5)
        return self.peak_mw[zone] * self.weather.demand * shape

    def renewables_mw(self, zone: str, hour: float) -> float:
        wind = self.wind_share[zone] * (1 + 0.4 * math.sin((hour - self.wind_phase_hours[zone]) / 4))
        sun = self.weather.sun * ZONES[zone].solar_share * bell(hour, 13, 3)
        return self.peak_mw[zone] * (wind + sun)

    def some_zone(self, weights: dict[str, float]) -> str:
        return self.rng.choices(list(weights), list(weights.values()))[0]
