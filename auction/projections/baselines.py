"""Each party's recent days, from the profiles that their seals name. The cost does not grow with the log."""

from datetime import date, timedelta

import msgspec

from auction.domain.plausibility.baseline import MIN_DAYS, Baseline, baseline_of
from auction.domain.plausibility.profiles import Profile
from auction.domain.state import AuctionState, Stage
from auction.eventlog.reading import read_blob
from auction.eventlog.sql import fetch_one
from auction.models import AuctionRow
from auction.projections import auctions
from auction.projections.setups import setup_of
from auction.runtime.caching import cached


def forget() -> None:
    _baselines.cache_clear()  # type: ignore[attr-defined]


def baseline_before(state: AuctionState, party: str) -> Baseline | None:
    """Over the final auctions of the days before this one. They never change, so their number names them."""
    first = state.day - timedelta(days=setup_of(state).safeguards.history_days)
    (count,) = fetch_one(
        "SELECT count(CASE WHEN stage = 'final' THEN 1 END) FROM auction WHERE day >= %s AND day < %s",
        [first.isoformat(), state.day.isoformat()],
    ) or (0,)
    if count < MIN_DAYS:
        return None
    return _baselines(first, state.day, count).get(party)


@cached(max_mib=16)
def _baselines(first: date, before: date, count: int) -> dict[str, Baseline | None]:
    rows = AuctionRow.objects.filter(day__gte=first, day__lt=before, stage=Stage.FINAL)
    days = [_profiles(one.seal.profiles_blob) for one in auctions.states(rows) if one.seal and one.seal.profiles_blob]
    return {name: baseline_of([day[name] for day in days if name in day]) for name in set().union(*days)}


@cached(max_mib=32)
def _profiles(blob_hash: str) -> dict[str, Profile]:
    return msgspec.json.decode(read_blob(blob_hash), type=dict[str, Profile])
