"""Members, rates, payments and standing orders. Only the placing of a standing order belongs to an auction."""

from datetime import date

from auction.domain.log.event import Event, kind
from auction.domain.members.member import ExchangeRate, Member


@kind("member_changed", "party")
class MemberChanged(Event, frozen=True, kw_only=True):
    party: str
    member: Member  # whole, as it stands from now on
    reason: str | None = None


@kind("member_admitted", "party")
class MemberAdmitted(MemberChanged, frozen=True, kw_only=True):
    pass


@kind("member_suspended", "party")
class MemberSuspended(MemberChanged, frozen=True, kw_only=True):
    """The withdrawal of its orders follows, in each auction whose gate is open."""


@kind("member_reinstated", "party")
class MemberReinstated(MemberChanged, frozen=True, kw_only=True):
    pass


@kind("rate_fixed", "party")
class RateFixed(Event, frozen=True, kw_only=True):
    party: str  # the exchange
    rate: ExchangeRate


@kind("payment_recorded", "party")
class PaymentRecorded(Event, frozen=True, kw_only=True):
    """The member's statement of this day is settled, and no longer counts against its cash limit."""

    party: str
    day: date
    auctions: list[str]
    reference: str = ""


@kind("standing_order_started", "party")
class StandingOrderStarted(Event, frozen=True, kw_only=True):
    party: str
    standing_order: str
    order_blob: str
    period_minutes: int
    first_day: date | None
    last_day: date | None
    weekdays: tuple[int, ...]

    def holds_on(self, day: date) -> bool:
        return (self.first_day or day) <= day <= (self.last_day or day) and day.isoweekday() in self.weekdays


@kind("standing_order_ended", "party")
class StandingOrderEnded(Event, frozen=True, kw_only=True):
    """The withdrawal of what it placed follows, in each auction whose gate is open."""

    party: str
    standing_order: str


@kind("standing_order_placed", "party")
class StandingOrderPlaced(Event, frozen=True, kw_only=True):
    party: str
    standing_order: str
    started: int  # the event that started it
    batch_blob: str


@kind("standing_order_failed", "party")
class StandingOrderFailed(Event, frozen=True, kw_only=True):
    """It is not tried again in this auction."""

    party: str
    standing_order: str
    started: int
    cause: str
