"""Zones and periods, in an order that does not depend on the file's."""

import numpy as np

from solver.case import Bools, Case, Floats, Ints
from solver.tolerances import SAME_PRICE

LARGE_GRID = 1500  # zones x periods


class Grid:
    """A cell is one zone in one period: zone x periods + period, both counted from 0, with zones sorted by id."""

    def __init__(self, case: Case) -> None:
        self.periods = case.periods
        self.zones = sorted(case.zones, key=lambda zone: zone.id)
        self.index = {zone.id: index for index, zone in enumerate(self.zones)}
        self.from_case = np.array([self.index[zone.id] for zone in case.zones], dtype=np.int64)
        self.cells = len(self.zones) * self.periods
        self.floor = np.repeat([float(zone.price_min) for zone in self.zones], self.periods)
        self.ceiling = np.repeat([float(zone.price_max) for zone in self.zones], self.periods)
        self.is_hub = np.repeat([zone.virtual for zone in self.zones], self.periods)  # its limits are infinite
        self.lowest_price = float(self.floor[~self.is_hub].min(initial=np.inf))  # of all bidding zones
        self.highest_price = float(self.ceiling[~self.is_hub].max(initial=-np.inf))
        self.price_decimals = np.repeat([zone.price_decimals for zone in self.zones], self.periods)

    def cell(self, zone: str, period: int) -> int:
        return self.index[zone] * self.periods + period - 1

    def cells_of(self, zone: str) -> Ints:
        return np.arange(self.periods) + self.index[zone] * self.periods

    def name(self, cell: int) -> tuple[str, int]:
        return self.zones[cell // self.periods].id, int(cell % self.periods) + 1

    def zones_with(self, cells: Ints) -> Bools:
        return np.isin(np.arange(len(self.zones)), cells // self.periods)

    def at_limit(self, prices: Floats) -> Bools:
        """By cell. A price beyond its limit counts too."""
        return (prices <= self.floor + SAME_PRICE) | (prices >= self.ceiling - SAME_PRICE)

    def beyond_limit(self, prices: Floats) -> Bools:
        return (prices < self.floor - SAME_PRICE) | (prices > self.ceiling + SAME_PRICE)
