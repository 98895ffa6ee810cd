"""A party's set limits on its delivery as a whole. They are hard: no confirmation lifts them."""

from collections.abc import Iterator

from auction.domain.market.setup import Party, Setup
from auction.domain.network.checks import periods_text
from auction.domain.orders.order_rules import written
from auction.domain.orders.tally import KW_PER_MW, Sum, Tally
from auction.domain.plausibility.deliveries import VERBS, missing_periods
from auction.domain.plausibility.profiles import Profile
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
            period: mw
            for period in range(1, periods + 1)
            if (mw := _volume_mw(own, period)) > max(most_mw, _volume_mw(earlier, period))
        }
        if excess_mw:
            yield Problem(
                "book",
                f"it {VERBS[side]} up to {written(max(excess_mw.values()))} MW in zone {zone}, in "
                f"{periods_text(excess_mw)}, above the limit of {written(most_mw)} MW that is set for {party.id}",
            )


def _volume_mw(total: Sum, period: int) -> float:
    """A flexible order counts in every period, since it may be accepted in any."""
    return (total.kw[period] + total.kw[0]) / KW_PER_MW


def blank_periods(profile: Profile, party: Party, setup: Setup, periods: int) -> Iterator[Problem]:
    """For a whole delivery, from a party that must fill every period."""
    is_exchange = party.role == "exchange"
    own = party.zones if is_exchange else setup.lines_of(party)
    for finding in missing_periods(profile, sorted(own), party, periods):
        yield Problem("book" if is_exchange else "network", f"{finding.message}, and {party.id} must fill every period")
