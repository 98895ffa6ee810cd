"""What looks implausible in a party's delivery, and what the party has confirmed."""

from collections.abc import Iterable
from datetime import datetime

from msgspec import Struct

WORSE_BY = 1.1  # a confirmed finding warns again once it has grown by this factor
SHORTFALLS = ("missing_periods", "low_volume", "missing_ramp", "missing_limit", "missing_domain")


class Finding(Struct, frozen=True):
    """Something implausible. `size` grows as it gets worse."""

    check: str
    place: str  # the zone, the line, the line set, the region or the right
    side: str  # or the direction; empty where it concerns both
    size: float
    message: str

    def is_covered_by(self, known: Iterable["Finding"]) -> bool:
        same = (one for one in known if (one.check, one.place, one.side) == (self.check, self.place, self.side))
        return any(self.size <= one.size * WORSE_BY for one in same)


class Warnings(Struct, kw_only=True):
    """One party's. The latest is open while it has `findings`."""

    number: int = 0
    raised_at: datetime | None = None
    findings: list[Finding] = []
    confirmed: list[Finding] = []
