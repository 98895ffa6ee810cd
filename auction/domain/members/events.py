"""What an exchange decides about its members. These events belong to no auction, and so to no bundle."""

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
