"""The versions of the market's set-up. These events belong to no auction."""

from datetime import date

from auction.domain.log.event import Event, kind


@kind("market_configured", "everyone")
class MarketConfigured(Event, frozen=True, kw_only=True):
    valid_from: date  # the first delivery day
    setup_blob: str
    reason: str = ""
    flags: list[str] = []
    carried_from: date | None = None  # where this version only takes on a change to that earlier one


@kind("setup_withdrawn", "everyone")
class SetupWithdrawn(Event, frozen=True, kw_only=True):
    valid_from: date  # of a version that had not begun
    reason: str
