"""The network: lines, cables, and flow-based regions whose factors come from a small load flow."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solver.case import Floats
from solver.generate.books import Document
from solver.generate.sdac.day import HOURS, QUARTERS, Day
from solver.generate.sdac.europe import CABLES, LINES_MW, REGION_BORDERS

BUSES = 3  # in each zone
MONITORED_BRANCHES = 60
CABLE_RAMP_MW = 150


def lines(day: Day) -> list[Document]:
    made = [_line(day, ends, capacity_mw) for ends, capacity_mw in LINES_MW.items()]
    made.append(_line(day, ("BE", "DE_LU") if day.classic else ("ALBE", "ALDE"), 1000))
    for ends, cable in CABLES.items():
        terms = {"loss": cable.loss, "ramp_up": CABLE_RAMP_MW, "ramp_down": CABLE_RAMP_MW, "previous_flow": 0}
        made.append(_line(day, ends, cable.capacity_mw) | terms)
    return made


def _line(day: Day, ends: tuple[str, str], capacity_mw: int) -> Document:
    line = _between(*ends)
    for way in ("capacity_forward", "capacity_backward"):
        hourly_mw = [round(capacity_mw * day.rng.uniform(0.85, 1)) for _ in range(HOURS)]
        line[way] = np.repeat(hourly_mw, QUARTERS).tolist()
    return line


def _between(source: str, sink: str, prefix: str = "") -> Document:
    return {"id": f"{prefix}{source}-{sink}", "from": source, "to": sink}


def line_sets(day: Day) -> list[Document]:
    norway = {"id": "NO_2-south", "lines": ["DE_LU-NO_2", "DK_1-NO_2"], "ramp_up": 225, "ramp_down": 225}
    alps = {"id": "into-italy", "lines": ["FR-IT_NORD", "AT-IT_NORD", "SI-IT_NORD"], "capacity_forward": 3600}
    return [norway] if day.classic else [norway, alps]


class Element(NamedTuple):
    """A branch in one direction, while a neighbouring branch is out of service."""

    id: str
    ptdf: dict[str, float]
    ram_mw: float


def region(day: Day, name: str, zones: list[str], hubs: dict[str, str]) -> Document:
    members = zones if day.classic else [*zones, *hubs]
    elements = list(_Mesh(day, name, zones, hubs).elements())
    made: Document = {"id": name, "zones": members, "constraints": list(_constraints(day, elements, members))}
    rights = list(_rights(day, name))  # drawn for every region, and kept only for the one with hubs
    if day.classic:
        return made
    pairs = [*REGION_BORDERS[name], *hubs.items()]
    made["borders"] = [_between(*pair) | {"cost_linear": 1, "cost_quadratic": 0.001} for pair in pairs]
    if hubs:
        made["long_term_rights"] = rights
    return made


def _constraints(day: Day, elements: list[Element], members: list[str]) -> Iterator[Document]:
    for hour in range(HOURS):
        hourly = [_disturbed(day, element) for element in elements]
        for quarter in range(1, QUARTERS + 1):
            for element in hourly:
                ptdf = {zone: element.ptdf[zone] for zone in members}
                yield {"id": element.id, "period": QUARTERS * hour + quarter, "ram": element.ram_mw, "ptdf": ptdf}


def _disturbed(day: Day, element: Element) -> Element:
    ram_mw = round(element.ram_mw * day.rng.uniform(0.85, 1.15))
    ptdf = {zone: round(factor + day.rng.gauss(0, 0.002), 5) for zone, factor in element.ptdf.items()}
    return Element(element.id, ptdf, ram_mw)


def _rights(day: Day, name: str) -> Iterator[Document]:
    for one, other in REGION_BORDERS[name]:
        smaller_mw = min(day.peak_mw[one], day.peak_mw[other])
        for source, sink in ((one, other), (other, one)):
            capacity_mw = round(day.rng.uniform(0.6, 1.4) * 16 * math.sqrt(smaller_mw))
            yield _between(source, sink, "lt-") | {"capacity": capacity_mw}


class _Mesh:
    """A ring of buses in each zone, and two branches across each border."""

    def __init__(self, day: Day, name: str, zones: list[str], hubs: dict[str, str]) -> None:
        self.day = day
        self.name = name
        self.zones = zones
        first_bus = {zone: BUSES * index for index, zone in enumerate(zones)}
        self.branches = [(first + k, first + (k + 1) % BUSES) for first in first_bus.values() for k in range(BUSES)]
        for one, other in REGION_BORDERS[name]:
            for _ in range(2):
                near = first_bus[one] + day.rng.randrange(BUSES)
                far = first_bus[other] + day.rng.randrange(BUSES)
                self.branches.append((near, far))
        self.admittances = np.array([day.rng.uniform(1, 3) for _ in self.branches])
        buses = np.eye(BUSES * len(zones))
        self.incidence = np.array([buses[near] - buses[far] for near, far in self.branches])
        # A zone feeds its buses evenly, and a hub feeds one.
        self.feeds = {zone: buses[first : first + BUSES].mean(axis=0) for zone, first in first_bus.items()}
        self.feeds |= {hub: buses[first_bus[zone]] for hub, zone in hubs.items()}

    def elements(self) -> Iterator[Element]:
        rng = self.day.rng
        for branch in rng.sample(range(len(self.branches)), MONITORED_BRANCHES):
            ends = set(self.branches[branch])
            neighbours = [k for k, other in enumerate(self.branches) if k != branch and ends.intersection(other)]
            factors = self._factors(branch, outage=rng.choice(neighbours))
            smaller_mw = min(self.day.peak_mw[self.zones[bus // BUSES]] for bus in ends)
            for way, sign in (("+", 1), ("-", -1)):
                ptdf = dict(zip(self.feeds, (sign * factors).tolist(), strict=True))
                yield Element(f"{self.name}-{branch}{way}", ptdf, rng.uniform(0.6, 1.4) * 11 * math.sqrt(smaller_mw))

    def _factors(self, branch: int, outage: int) -> Floats:
        """The flow on the branch for each MW that a zone or hub feeds in, by a direct-current load flow."""
        admittances = self.admittances.copy()
        admittances[outage] = 0
        flows_by_angle = admittances[:, None] * self.incidence
        angles = np.linalg.pinv(self.incidence.T @ flows_by_angle) @ np.column_stack(list(self.feeds.values()))
        return np.asarray(flows_by_angle[branch] @ angles)
