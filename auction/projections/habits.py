"""Each party's recent days, from the profiles that their seals name. The cost does not grow with the log."""

from datetime import timedelta
from functools import lru_cache

import msgspec

from auction.domain.habit import MIN_DAYS, Habit, habit_of
from auction.domain.profiles import Profile
from auction.domain.state import AuctionState, Stage
from auction.eventlog.reading import read_blob
from auction.eventlog.sql import fetch_one
from auction.models import AuctionRow
from auction.projections import auctions
from auction.projections.setups import setup_of

_habits: dict[tuple[object, ...], dict[str, Habit | None]] = {}
KEPT = 16


def forget() -> None:
    _habits.clear()


def habit_before(state: AuctionState, party: str) -> Habit | None:
    """Over the final auctions of the days before this one. They never change, so their number names them."""
    first = state.day - timedelta(days=setup_of(state).safeguards.history_days)
    (count,) = fetch_one(
        "SELECT count(CASE WHEN stage = 'final' THEN 1 END) FROM auction WHERE day >= %s AND day < %s",
        [first.isoformat(), state.day.isoformat()],
    ) or (0,)
    if count < MIN_DAYS:
        return None
    if (habits := _habits.get(key := (first, state.day, count))) is None:
        rows = AuctionRow.objects.filter(day__gte=first, day__lt=state.day, stage=Stage.FINAL)
        days = [
            _profiles(one.seal.profiles_blob) for one in auctions.states(rows) if one.seal and one.seal.profiles_blob
        ]
        habits = {name: habit_of([day[name] for day in days if name in day]) for name in set().union(*days)}
        if len(_habits) >= KEPT:
            forget()
        _habits[key] = habits
    return habits.get(party)


@lru_cache(maxsize=128)
def _profiles(blob_hash: str) -> dict[str, Profile]:
    return msgspec.json.decode(read_blob(blob_hash), type=dict[str, Profile])
