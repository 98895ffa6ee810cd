"""In which zone a hub lies. A set-up says so, but a case does not."""

from collections.abc import Iterable, Sequence

from solver.case import Border, Zone


def bordering_zones(zones: Sequence[Zone], borders: Iterable[Border]) -> dict[str, str]:
    """For each hub that borders on exactly one bidding zone, that zone."""
    neighbours: dict[str, set[str]] = {zone.id: set() for zone in zones if zone.virtual}
    for border in borders:
        for hub, other in ((border.from_zone, border.to_zone), (border.to_zone, border.from_zone)):
            if hub in neighbours and other not in neighbours:
                neighbours[hub].add(other)
    return {hub: found.pop() for hub, found in neighbours.items() if len(found) == 1}
