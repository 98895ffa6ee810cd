"""Why a run gave no result: the submissions without which its case has one. For operators and auditors only."""

from typing import Literal, NamedTuple

from msgspec import Struct

from auction.domain.network.limits import CAPACITIES, POSITION_LIMITS, RAMPS
from auction.domain.wording import listed

EntryKind = Literal["capacity", "set_capacity", "position_limit", "constraint", "line_ramp", "set_ramp", "zone_ramp"]
# The limits that count as one for the whole day: the list that holds each, and its fields.
WHOLE_DAY: dict[EntryKind, tuple[str, tuple[str, ...]]] = {
    "line_ramp": ("lines", RAMPS),
    "set_ramp": ("line_sets", RAMPS),
    "zone_ramp": ("zones", (*RAMPS, "daily_ramp")),
    "set_capacity": ("line_sets", CAPACITIES),
    "position_limit": ("zones", POSITION_LIMITS),
}


class NetworkEntry(NamedTuple):
    """A limit in a case. `holder` is the id of its line, line set, zone or region."""

    kind: EntryKind
    holder: str
    period: int = 0  # of a capacity or a constraint
    constraint: str = ""

    def __str__(self) -> str:
        return {
            "capacity": f"the capacity of line {self.holder} in period {self.period}",
            "set_capacity": f"the capacities of line set {self.holder}",
            "position_limit": f"the limits on the net position of zone {self.holder}",
            "constraint": f"constraint {self.constraint} of {self.holder} in period {self.period}",
            "line_ramp": f"the ramp of line {self.holder}",
            "set_ramp": f"the ramp of line set {self.holder}",
            "zone_ramp": f"the ramp of zone {self.holder}",
        }[self.kind]


class Blame(NamedTuple):
    """What the search in a case has found."""

    orders: list[str]  # as the case names them
    network_entries: list[NetworkEntry]
    trials: int
    has_result: bool  # the whole case, with nothing left out
    was_cut: bool  # by the budget, so that more may be blamed than need be


class Cause(Struct, frozen=True, kw_only=True):
    """What one submission holds of the cause. Without a `party` and an `event`, it stands in the market's set-up."""

    party: str | None
    event: int | None
    orders: list[str] = []  # under the exchange's own ids
    network_entries: list[str] = []

    @property
    def text(self) -> str:
        source = f"sent by {self.party} in event {self.event}" if self.party else "from the market's set-up"
        if not self.orders:
            return f"{listed(self.network_entries, shown=3)}, {source}"
        return f"{'orders' if self.orders[1:] else 'order'} {listed(self.orders, shown=3)}, {source}"


class Diagnosis(Struct, frozen=True, kw_only=True):
    """The case has a result without all its `causes` together."""

    summary: str
    causes: list[Cause] = []
    trials: int = 0  # the clearings that it took

    def orders_of(self, party: str | None) -> list[str]:
        return [order for cause in self.causes if cause.party == party for order in cause.orders]
