"""The network in one period, as shapes for an SVG template."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations, pairwise
from math import atan2, degrees

import numpy as np

from auction.domain.market.setup import LineSetup, Setup
from auction.domain.results.prices import price_decimals, volume_decimals
from auction.web.console.widgets.charts import PriceScale, price_text
from auction.web.console.widgets.diagram_layout import MARGIN, places_of, shortest_mesh
from auction.web.console.widgets.tables import figure
from solver.case import Border, Floats

LABELLED_LINES = 40  # beyond this, only the table and the tooltips give each flow
NAME_LENGTH = 10
LINE_NAME_LENGTH = 16
PARALLEL_GAP = 22
CLEARANCE = 60


@dataclass
class Diagram:
    width: int
    height: int
    zones: list[dict[str, object]]
    wires: list[dict[str, object]]
    meshes: list[list[int]]


def draw_network(
    setup: Setup,
    prices: Mapping[str, float | None],
    flows_mw: Mapping[str, float],
    congested: set[str],
    scale: PriceScale,
    exchanges_mw: Mapping[str, float],
) -> Diagram:
    """A hub is not drawn: its lines end at the zone in which it lies."""
    index = {zone.id: at for at, zone in enumerate(setup.zones)}
    carried_mw = {**flows_mw, **exchanges_mw}
    links: list[LineSetup | Border] = [*setup.lines, *(one for one in setup.borders if one.id in exchanges_mw)]
    joined = {link.id: setup.zones_joined_by(link) for link in links}
    ends = {name: (index[source], index[sink]) for name, (source, sink) in joined.items() if source != sink}
    regions = [[index[zone] for zone in region.zones if zone in index] for region in setup.flow_based]
    rings = [pair for members in regions for pair in pairwise(members)]
    near = [pair for members in regions if len(members) <= 5 for pair in combinations(members, 2)]
    places = places_of(tuple(index), (*ends.values(), *rings, *near))
    decimals = price_decimals(setup.zones)
    members = {at for region in regions for at in region}
    zones: list[dict[str, object]] = [
        {
            "id": zone,
            "label": _short(zone),
            "at": f"{places[at, 0]:.0f} {places[at, 1]:.0f}",
            "price": figure(prices[zone], decimals),
            "title": f"{zone}: {price_text(prices[zone], decimals)}",
            "kind": scale.shade(prices[zone]) + " member" * (at in members),
        }
        for zone, at in index.items()
    ]
    largest_mw = max(map(abs, carried_mw.values()), default=0) or 1
    parallel = Counter(map(frozenset, ends.values()))
    drawn = Counter[frozenset[int]]()
    wires: list[dict[str, object]] = []
    taken = list(places)
    for name, pair in ends.items():
        flow_mw = carried_mw[name]
        border = frozenset(pair)
        start, end = places[list(pair if flow_mw >= 0 else pair[::-1])]
        along = places[max(pair)] - places[min(pair)]
        across = np.array([along[1], -along[0]]) / max(float(np.hypot(*along)), 1)
        shift = across * PARALLEL_GAP * (drawn[border] - (parallel[border] - 1) / 2)
        drawn[border] += 1
        start = start + shift
        end = end + shift
        middle = _clearest(start, end, np.array(taken))
        is_steep = abs(across[0]) > 0.75
        taken.append(middle)
        label_at = middle + ((34, 4) if is_steep else (np.sign(across[0] * across[1]) * -14, -13))
        label = figure(abs(flow_mw))
        anchor = "middle"
        if parallel[border] > 1:
            label = f"{_short(name, LINE_NAME_LENGTH)}: {label}"
            outward = across * (1 if shift @ across >= 0 else -1)
            label_at = middle + 16 * outward + (0, 4)
            if abs(outward[0]) > 0.3:
                anchor = "start" if outward[0] > 0 else "end"
        wires.append(
            {
                "id": name,
                "ends": [round(value) for value in (*start, *end)],
                "middle": f"{middle[0]:.0f} {middle[1]:.0f}",
                "angle": round(degrees(atan2(end[1] - start[1], end[0] - start[0]))),
                "width": f"{1 + 4 * abs(flow_mw) / largest_mw:.1f}",
                "flow": figure(abs(flow_mw), volume_decimals(setup.zones)),
                "label": label,
                "anchor": anchor,
                "is_idle": not flow_mw,
                "is_full": name in congested,
                "is_exchange": name in exchanges_mw,
                "label_at": len(ends) <= LABELLED_LINES and [round(value) for value in label_at],
            }
        )
    with_borders = {at for name in exchanges_mw for at in ends[name]}
    meshes = [
        [round(value) for value in (*places[region[a]], *places[region[b]])]
        for region in regions
        if region and not with_borders.intersection(region)
        for a, b in shortest_mesh(places[region])
    ]
    width, height = places.max(axis=0) + MARGIN
    return Diagram(round(width), round(height), zones, wires, meshes)


def _short(name: str, length: int = NAME_LENGTH) -> str:
    return name if len(name) <= length else f"{name[: length - 1]}…"


def _clearest(start: Floats, end: Floats, taken: Floats) -> Floats:
    """Where the arrow goes: the line's middle, unless a zone or another arrow is in the way."""
    spots = start + np.array([[0.5], [0.62], [0.38], [0.72], [0.28]]) * (end - start)
    room = np.linalg.norm(spots[:, None] - taken, axis=2).min(axis=1)
    return spots[np.argmax(np.minimum(room, CLEARANCE))]
