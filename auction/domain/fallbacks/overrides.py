"""The operators' overrides of the day's course, which wait for a second operator."""

from datetime import date, datetime
from typing import Literal

from msgspec import Struct, field

from auction.domain.fallbacks.kinds import Decoupling
from auction.domain.wording import listed, moment

MAX_REMOVED = 10_000  # orders in one removal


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


class AcceptMissingInputs(_Action, frozen=True, kw_only=True, tag="accept_gaps"):
    missing: list[str] = field(name="gaps")

    def text(self, timezone: str) -> str:
        return f"seal the case although {listed(self.missing, '; ')}"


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


Action = ChangeSetup | Reopen | Decouple | RemoveOrders | AcceptMissingInputs | CancelResult | CancelAuction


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
