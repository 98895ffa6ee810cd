"""The set-up's versions by their first day, and what a change to one would reach."""

from datetime import date, datetime, timedelta

from msgspec import Struct

from auction.domain.market.setup import Setup
from auction.domain.market.setup_changes import Difference

FAR_AHEAD = timedelta(days=366)
Versions = dict[date, Setup]


class LaterVersion(Struct, kw_only=True):
    valid_from: date
    changes: list[Difference]  # those that are carried into it
    lapses: list[Difference]  # where it has a value of its own: `before` holds until its day, and `after` from then


class AuctionEffect(Struct, kw_only=True):
    auction: str
    changes: list[Difference]
    missed: list[Difference]  # those that do not reach it
    gate_closes_at: datetime
    gate_moves_from: datetime | None
    notes: list[str]
    overrides: list[str]  # why it takes two operators


class SetupPreview(Struct, kw_only=True):
    valid_from: date
    changes: list[Difference]  # against what would have held on that day
    later_versions: list[LaterVersion]
    auctions: list[AuctionEffect]
    flags: list[str]


def version_on(versions: Versions, day: date) -> Setup | None:
    first_days = [one for one in versions if one <= day]
    return versions[max(first_days)] if first_days else None
