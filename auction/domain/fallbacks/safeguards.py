"""What an auction remembers of its bad moments: warnings, overrides and fallbacks."""

from collections.abc import Iterable
from datetime import date, datetime
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from msgspec import Meta, Struct

from solver.case import Id

WORSE_BY = 1.1  # a confirmed finding warns again once it has grown by this factor
SHORTFALLS = ("missing_periods", "low_volume", "missing_ramp", "missing_domain")
Names = Annotated[tuple[Id, ...], Meta(max_length=10_000)]


class Finding(Struct, frozen=True):
    """Something implausible. `size` grows as it gets worse."""

    check: str
    place: str  # the zone, the line, the line set or the region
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


class Decoupling(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """What the auction goes on without. With `full`, every zone that stays in it clears alone."""

    exchanges: Names = ()
    zones: Names = ()
    lines: Names = ()
    regions: Names = ()
    full: bool = False

    @property
    def title(self) -> str:
        return f"{'Full' if self.full else 'Partial'} decoupling: {self}"

    def __str__(self) -> str:
        named = {"exchange": self.exchanges, "zone": self.zones, "line": self.lines, "region": self.regions}
        parts = [f"{noun}{'s' * (len(ids) > 1)} {', '.join(ids)}" for noun, ids in named.items() if ids]
        without = f"without {' and '.join(parts)}" if parts else ""
        return ", ".join(filter(None, ["every zone alone" if self.full else "", without]))


class Fallback(Struct, frozen=True, kw_only=True):
    """The mark on an auction, and on its result, that is not the whole coupled market."""

    kind: Literal["partial", "full", "local"]
    text: str
    parent: str | None = None  # the auction that a local one was taken from


class _Action(Struct, frozen=True, kw_only=True, tag_field="type"):
    pass


class Reopen(_Action, frozen=True, kw_only=True, tag="reopen"):
    gate_closes_at: datetime
    parties: list[str] | None

    def text(self, timezone: str) -> str:
        who = ", ".join(self.parties or ["all parties"])
        return f"reopen the gate for {who} until {moment(self.gate_closes_at, timezone)}"


class Decouple(_Action, frozen=True, kw_only=True, tag="decouple"):
    decoupling: Decoupling
    reopen_until: datetime | None
    local_gate_closes_at: datetime | None

    def text(self, timezone: str) -> str:
        times = {"reopen the books until": self.reopen_until, "close the local gate at": self.local_gate_closes_at}
        more = "".join(f", and {words} {moment(at, timezone)}" for words, at in times.items() if at)
        return f"decouple: clear {self.decoupling}{more}"


class RemoveOrders(_Action, frozen=True, kw_only=True, tag="remove_orders"):
    party: str
    ids: list[str]
    digest: str  # of the orders as the proposer saw them

    def text(self, timezone: str) -> str:
        return f"remove from the book of {self.party}: {listed(self.ids)}"


class AcceptGaps(_Action, frozen=True, kw_only=True, tag="accept_gaps"):
    gaps: list[str]

    def text(self, timezone: str) -> str:
        return f"seal the case although {listed(self.gaps, '; ')}"


class CancelResult(_Action, frozen=True, kw_only=True, tag="cancel_result"):
    publication: int

    def text(self, timezone: str) -> str:
        return f"withdraw publication {self.publication}"


class CancelAuction(_Action, frozen=True, kw_only=True, tag="cancel_auction"):
    def text(self, timezone: str) -> str:
        return "cancel the auction"


class ChangeSetup(_Action, frozen=True, kw_only=True, tag="change_setup"):
    valid_from: date
    setup_blob: str | None  # None withdraws the version of that day
    carry_forward: bool
    versions: str  # their digest, as the proposer saw them
    effects: list[str]  # those that make it an override

    def text(self, timezone: str) -> str:
        verb = "change" if self.setup_blob else "withdraw"
        return f"{verb} the set-up from {self.valid_from}, and so {listed(self.effects, '; ')}"


Action = ChangeSetup | Reopen | Decouple | RemoveOrders | AcceptGaps | CancelResult | CancelAuction


class Override(Struct, kw_only=True):
    """It lapses when the gate reopens, the market is decoupled or the auction ends: it was meant for other facts."""

    number: int
    action: Action
    text: str
    reason: str
    proposed_by: str
    proposed_at: datetime
    status: Literal["proposed", "approved", "declined", "lapsed"] = "proposed"
    decided_by: str | None = None


def moment(at: datetime, timezone: str) -> str:
    local = at.astimezone(ZoneInfo(timezone))
    return f"{local:%H:%M:%S}".removesuffix(":00") + f" {local:%Z} on {local:%Y-%m-%d}"


def listed(names: list[str], separator: str = ", ", shown: int = 10) -> str:
    return separator.join(names[:shown]) + (f" and {len(names) - shown:,} more" if len(names) > shown else "")
