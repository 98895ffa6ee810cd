"""What a change of set-up would do to its versions and to each auction. The preview and the change share one plan."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from auction.domain.errors import Conflict, NotFound
from auction.domain.gate import calendar
from auction.domain.gate.events import AuctionOpened, GatePostponed, GateReopened
from auction.domain.market.setup import Setup
from auction.domain.market.setup_changes import Difference, carried, differences, weakenings, with_safeguards_of
from auction.domain.market.setup_checks import read_setup, setup_flags
from auction.domain.market.versions import FAR_AHEAD, AuctionEffect, LaterVersion, SetupPreview, Versions, version_on
from auction.domain.state import AuctionState, Stage
from auction.domain.wording import moment
from auction.eventlog.reading import records
from auction.formats.days import YEARS, date_of
from auction.models import AuctionRow
from auction.projections import auctions, setups
from auction.projections.misfits import misfits
from solver import InputError, Problem


@dataclass(frozen=True)
class Plan:
    preview: SetupPreview
    later: Versions  # those that change
    setups: dict[str, Setup]  # by auction


def stored_versions() -> Versions:
    return {entry.valid_from: setups.setup_in(entry.setup_blob) for entry in setups.configurations()}


def plan_change(setup: Setup | None, valid_from: date, now: datetime, *, carry_forward: bool) -> Plan:
    """Without a `setup`, the version of that day is withdrawn. Raises `InputError` where the change cannot be made."""
    check_day(valid_from, "valid_from")
    old = stored_versions()
    new = {day: version for day, version in old.items() if day != valid_from}
    if setup is None:
        _require_withdrawable(old, valid_from, now)
    else:
        new[valid_from] = setup
    # A day before the first version starts from that one.
    before = version_on(old, valid_from) or next(iter(old.values()), None)
    after = version_on(new, valid_from)
    changes = differences(before, after) if before and after else []
    later = {day: version for day, version in old.items() if day > valid_from}
    if carry_forward and before and after:
        new |= _carry(before, after, later)
    effects = [
        effect
        for state in auctions.under_way()
        if state.day >= valid_from and (effect := _effect_on(state, old, new, now))
    ]
    preview = SetupPreview(
        valid_from=valid_from,
        changes=changes,
        later_versions=[_later_version(day, old[day], new[day], after, changes) for day in later if after and changes],
        auctions=[effect for effect, _ in effects],
        flags=list(_flags(setup, old, valid_from, now)) if setup else [],
    )
    changed = {day: new[day] for day in later if new[day] != old[day]}
    return Plan(preview, changed, {effect.auction: reached for effect, reached in effects})


def check_day(day: date, place: str) -> None:
    if day.year not in YEARS:
        raise InputError.at(place, f"must lie in the years {YEARS[0]} to {YEARS[-1]}")


def _require_withdrawable(versions: Versions, valid_from: date, now: datetime) -> None:
    if valid_from not in versions:
        raise NotFound("unknown_version", f"No version of the set-up begins on {valid_from}.")
    if valid_from <= date_of(now, versions[valid_from].timezone):
        raise Conflict("version_begun", f"The version from {valid_from} has begun. Follow it with another.")
    end = min((day for day in versions if day > valid_from), default=date.max)
    rows = AuctionRow.objects.filter(day__gte=valid_from, day__lt=end).exclude(stage=Stage.CANCELLED)
    if valid_from == min(versions) and (needed := rows.values_list("id", flat=True).first()):
        raise Conflict("version_needed", f"No other version holds for auction {needed}.")


def _carry(before: Setup, after: Setup, later: Versions) -> Versions:
    """From each version to the next, so that a change ends at the first one with a value of its own."""
    changed = {}
    for day, version in later.items():
        try:
            changed[day] = read_setup(carried(before, after, version))
        except InputError as error:
            place = f"the version from {day}"
            advice = Problem(place, "the change cannot be carried into it. Change or withdraw that version first")
            raise InputError([advice, *(Problem(place, str(problem)) for problem in error.problems)]) from None
        before = version
        after = changed[day]
    return changed


def _later_version(day: date, old: Setup, new: Setup, wanted: Setup, changes: list[Difference]) -> LaterVersion:
    places = {change.place for change in changes}
    entries = {(change.part, change.id) for change in changes}

    def is_undone(one: Difference) -> bool:
        is_whole_entry = one.field is None or (one.part, one.id, None) in places
        return one.place in places or (is_whole_entry and (one.part, one.id) in entries)

    lapses = list(filter(is_undone, differences(wanted, new)))
    return LaterVersion(valid_from=day, changes=differences(old, new), lapses=lapses)


def _flags(setup: Setup, versions: Versions, valid_from: date, now: datetime) -> Iterator[str]:
    if valid_from not in versions and valid_from > now.date() + FAR_AHEAD:
        yield f"{valid_from} is more than a year ahead"
    earlier = version_on(versions, valid_from - timedelta(days=1))
    if earlier and calendar.day_starts_at(earlier, valid_from) != calendar.day_starts_at(setup, valid_from):
        yield f"in the new time zone, {valid_from} does not begin when the day before it ends"
    yield from setup_flags(setup)


def _effect_on(state: AuctionState, old: Versions, new: Versions, now: datetime) -> tuple[AuctionEffect, Setup] | None:
    was = version_on(old, state.day)
    version = version_on(new, state.day)
    own = setups.setup_of(state)
    if was is None or version is None or version == was:
        return None
    notes: list[str] = []
    deadline = state.gate_closes_at
    if obstacle := _obstacle(state, now):
        reached = with_safeguards_of(version, own)
    else:
        reached = version
        if problems := [Problem(f"auction {state.id}", cause) for cause in misfits(state, version)]:
            raise InputError(problems)
        deadline, notes = _gate_under(version, state, now)
    changes = differences(own, reached)
    arriving = {change.place for change in changes}
    missed = [one for one in differences(was, version) if obstacle and one.place not in arriving]
    if obstacle and missed:
        notes.append(obstacle)
    if state.publication and changes:
        notes.append("Its result is out already, so a threshold counts only for a later one.")
    overrides = [f"weaken {words}" for words in weakenings(was, version)]
    if deadline < state.gate_closes_at:
        overrides.insert(0, f"bring the gate forward to {moment(deadline, version.timezone)}")
    effect = AuctionEffect(
        auction=state.id,
        changes=changes,
        missed=missed,
        gate_closes_at=deadline,
        gate_moves_from=None if deadline == state.gate_closes_at else state.gate_closes_at,
        notes=notes,
        overrides=overrides,
    )
    return effect, reached


def _obstacle(state: AuctionState, now: datetime) -> str | None:
    """Why it cannot take a whole new set-up."""
    if state.fallback:
        return "It is decoupled, so it takes only the safeguards."
    if state.stage != Stage.OPEN or now >= state.gate_closes_at:
        return "Its gate has closed, so it takes only the safeguards. The rest follows if it is reopened for all."
    if state.open_to is not None:
        return "Its gate is open for some parties only, so it takes only the safeguards."
    return None


def _gate_under(version: Setup, state: AuctionState, now: datetime) -> tuple[datetime, list[str]]:
    """The deadline, and what an operator should know of it."""
    wanted = calendar.gate_closes_at(version, state.day)
    if wanted in (state.gate_closes_at, calendar.gate_closes_at(setups.setup_of(state), state.day)):
        return state.gate_closes_at, []
    current = moment(state.gate_closes_at, version.timezone)
    if _is_set_by_hand(state):
        return state.gate_closes_at, [f"Its gate stays at {current}, where an operator set it."]
    if wanted <= now:
        return state.gate_closes_at, [f"Its gate stays at {current}, because the new time has passed."]
    return wanted, [f"Its gate moves from {current} to {moment(wanted, version.timezone)}. Every party gets a notice."]


def _is_set_by_hand(state: AuctionState) -> bool:
    kinds = [kind.KIND for kind in (AuctionOpened, GatePostponed, GateReopened)]
    opened, *moves = (record.event for record in records(auction=state.id, kind__in=kinds))
    assert isinstance(opened, AuctionOpened)
    by_timetable = calendar.gate_closes_at(setups.setup_in(opened.setup_blob), state.day)
    return bool(moves) or opened.gate_closes_at != by_timetable
