"""Where each zone stands in the network's diagram: as on the map if all are European zones, or else by its lines."""

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree, shortest_path

from auction.formats.zones import short_name
from auction.runtime.caching import cached
from solver.case import Floats

# Rough centres, in degrees east and north.
CENTRES = {
    "AL": (20, 41), "AT": (14.5, 47.6), "BA": (18, 44), "BE": (2.5, 50.1), "BG": (25, 42.7), "CH": (8, 46.8),
    "CZ": (15.5, 49.8), "DE_LU": (10, 51), "DK_1": (12, 56), "DK_2": (14, 55.2), "EE": (25.5, 58.7),
    "ES": (-3.5, 41), "FI": (26, 63), "FR": (2, 46.3), "GB": (-2, 53), "GR": (22, 39), "HR": (16, 45.3),
    "HU": (19.3, 47.2), "IE_SEM": (-8, 53.5), "IT_CALA": (16.4, 39), "IT_CNOR": (12.5, 42), "IT_CSUD": (13.7, 41.3),
    "IT_NORD": (9.5, 44.8), "IT_SARD": (9, 40), "IT_SICI": (14, 37.5), "IT_SUD": (16.3, 40.7), "LT": (24, 55.3),
    "LV": (25, 56.9), "ME": (19.3, 42.8), "MK": (21.7, 41.6), "MT": (14.4, 35.9), "NL": (3.5, 53.6),
    "NO_1": (11, 60.7), "NO_2": (6, 59), "NO_3": (10, 63.3), "NO_4": (17, 68), "NO_5": (6.3, 60.8), "PL": (19.3, 52),
    "PT": (-8.2, 40), "RO": (25, 46), "RS": (20.8, 44.2), "SE_1": (20, 66.5), "SE_2": (16.3, 63.3),
    "SE_3": (15.5, 59.3), "SE_4": (16, 56.8), "SI": (14.8, 46.1), "SK": (19.5, 48.7), "XK": (21, 42.6),
}  # fmt: skip
ROOM = np.array([135.0, 92.0])  # between two zones, in the diagram's units
MARGIN = np.array([60.0, 36.0])
WIDTH = 860
Pairs = tuple[tuple[int, int], ...]


@cached(max_mib=1)
def places_of(zones: tuple[str, ...], links: Pairs) -> Floats:
    names = [short_name(zone) or "" for zone in zones]
    if all(name in CENTRES for name in names):
        places = np.array([CENTRES[name] for name in names], float) * (1, -1)
    else:
        places = _by_distance(len(zones), links)
    size = np.array([max(WIDTH, 175 * len(zones) ** 0.5) - 2 * MARGIN[0], max(240, 150 * len(zones) ** 0.5)])
    places -= places.min(axis=0)
    extent = np.ptp(places, axis=0)
    places = _parted(np.where(extent > 1e-6, places / np.maximum(extent, 1e-6), 0.5) * size / ROOM) * ROOM
    return places - places.min(axis=0) + MARGIN


def shortest_mesh(places: Floats) -> list[tuple[int, int]]:
    """The fewest and shortest links that join these places."""
    tree = minimum_spanning_tree(np.linalg.norm(places[:, None] - places, axis=2))
    return list(zip(*tree.nonzero(), strict=True))


def _by_distance(count: int, links: Pairs) -> Floats:
    """Distances on the page follow those in the network: classical scaling, and then stress majorisation."""
    if count < 3:
        return np.column_stack([np.arange(count, dtype=float), np.zeros(count)])
    graph = np.zeros((count, count))
    for a, b in links:
        graph[a, b] = 1
    hops = shortest_path(graph, directed=False)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    centring = np.eye(count) - 1 / count
    values, vectors = np.linalg.eigh(-0.5 * centring @ hops**2 @ centring)
    places = vectors[:, :-3:-1] * np.sqrt(np.maximum(values[:-3:-1], 0))
    weights = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)[..., None]
    for _ in range(_rounds(count)):
        apart, length = _offsets(places)
        places = (places + (weights * (places + hops[..., None] * apart / length)).sum(1) / weights.sum(1)) / 2
    return places.round(3)


def _parted(places: Floats) -> Floats:
    """Push zones apart until they are at least 1 from each other."""
    for _ in range(_rounds(len(places))):
        apart, length = _offsets(places)
        places = places + 0.4 * (apart / length * np.maximum(1 - length, 0)).sum(axis=1)
    return places


def _offsets(places: Floats) -> tuple[Floats, Floats]:
    order = np.arange(len(places))
    apart = places[:, None] - places + 1e-6 * np.sign(order[:, None] - order)[..., None] * (1, 0)  # parts twins
    return apart, np.maximum(np.linalg.norm(apart, axis=2, keepdims=True), 1e-9)


def _rounds(count: int) -> int:
    return min(80, max(3, 300_000 // count**2))
