"""Zones and periods, in an order that does not depend on the file's."""

import numpy as np

from solver.case import Bools, Case, Floats, Ints
from solver.tolerances import SAME_PRICE


class Grid:
    """A node is one zone in one period: zone x periods + period, both counted from 0, with zones sorted by id."""

    def __init__(self, case: Case) -> None:
        self.periods = case.periods
        self.zones = sorted(case.zones, key=lambda zone: zone.id)
        self.index = {zone.id: index for index, zone in enumerate(self.zones)}
        self.from_case = np.array([self.index[zone.id] for zone in case.zones], dtype=np.int64)
        self.nodes = len(self.zones) * self.periods
        self.floor = np.repeat([float(zone.price_min) for zone in self.zones], self.periods)
        self.ceiling = np.repeat([float(zone.price_max) for zone in self.zones], self.periods)
        self.price_decimals = np.repeat([zone.price_decimals for zone in self.zones], self.periods)

    def node(self, zone: str, period: int) -> int:
        return self.index[zone] * self.periods + period - 1

    def nodes_of(self, zone: str) -> Ints:
        return np.arange(self.periods) + self.index[zone] * self.periods

    def name(self, node: int) -> tuple[str, int]:
        return self.zones[node // self.periods].id, int(node % self.periods) + 1

    def at_limit(self, prices: Floats) -> Bools:
        """By node. A price beyond its limit counts too."""
        return (prices <= self.floor + SAME_PRICE) | (prices >= self.ceiling - SAME_PRICE)

    def beyond_limit(self, prices: Floats) -> Bools:
        return (prices < self.floor - SAME_PRICE) | (prices > self.ceiling + SAME_PRICE)
