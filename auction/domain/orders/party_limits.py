"""A party's set limits on its delivery as a whole. They are hard: no confirmation lifts them."""

from collections.abc import Iterator

from auction.domain.market.setup import Party, Setup
from auction.domain.network.checks import periods_text
from auction.domain.orders.tally import Sum, Tally
from auction.domain.plausibility.deliveries import VERBS, missing_periods
from auction.domain.plausibility.profiles import Profile
from auction.order_types.handler import written
from solver import Problem


def limits_volume(party: Party) -> bool:
    return party.limits.buy_mw is not None or party.limits.sell_mw is not None


def excess_volumes(after: Tally, before: Tally, party: Party, periods: int) -> Iterator[Problem]:
    """Only where the book grows, so that one which stands above its limit can still be cut down."""
    for (zone, side), own in sorted(after.items()):
        most_mw = party.limits.buy_mw if side == "buy" else party.limits.sell_mw
        if most_mw is None:
            continue
        earlier = before.get((zone, side), Sum())
        excess_mw = {
            period: own.volume_mw(period)
            for period in range(1, periods + 1)
            if own.volume_mw(period) > max(most_mw, earlier.volume_mw(period))
        }
        if excess_mw:
            yield Problem(
                "book",
                f"it {VERBS[side]} up to {written(max(excess_mw.values()))} MW in zone {zone}, in "
                f"{periods_text(excess_mw)}, above the limit of {written(most_mw)} MW that is set for {party.id}",
            )


def blank_periods(profile: Profile, party: Party, setup: Setup, periods: int) -> Iterator[Problem]:
    """For a whole delivery, from a party that must fill every period."""
    is_exchange = party.role == "exchange"
    own = party.zones if is_exchange else setup.lines_of(party)
    for finding in missing_periods(profile, sorted(own), party, periods):
        yield Problem("book" if is_exchange else "network", f"{finding.message}, and {party.id} must fill every period")
