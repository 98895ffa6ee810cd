"""What a set-up says of its virtual hubs, and a case or a file does not."""

import re
from collections.abc import Iterable, Sequence

from solver.case import Border, Zone

# Core has the two ends of the link ALEGrO. A Nordic hub is a zone and a cable, such as NO2_SK.
JAO_HUB = re.compile(r"ALBE|ALDE|(?:DK[12]|FI|NO[1-5]|SE[1-4])_[A-Z]{2,3}", re.I)


def bordering_zones(zones: Sequence[Zone], borders: Iterable[Border]) -> dict[str, str]:
    """For each hub that borders on exactly one bidding zone, that zone."""
    neighbours: dict[str, set[str]] = {zone.id: set() for zone in zones if zone.virtual}
    for border in borders:
        for hub, other in ((border.from_zone, border.to_zone), (border.to_zone, border.from_zone)):
            if hub in neighbours and other not in neighbours:
                neighbours[hub].add(other)
    return {hub: found.pop() for hub, found in neighbours.items() if len(found) == 1}
