"""How two set-ups differ, and how one change is carried into a later version."""

from collections.abc import Iterator
from typing import Any

import msgspec
from msgspec import Struct
from msgspec.structs import fields, replace

from auction.domain.market.setup import PartyLimits, Setup
from auction.domain.orders.order_rules import is_multiple
from auction.domain.results.review import threshold_of

LISTS = ("zones", "hubs", "lines", "line_sets", "flow_based", "long_term_rights", "borders", "income_keys", "parties")
SETTINGS = ("timetable", "rules", "safeguards", "run")
# The sign of the direction in which each protects less. No value at all protects least.
SAFEGUARDS = {
    "history_days": (-1, "the days to compare with"),
    "volume_factor": (1, "the factor of a warning"),
    "noise_mw": (1, "the volume that is ignored"),
    "price_margin": (1, "the price margin of a warning"),
    "trial_clearing": (-1, "the trial clearing"),
}
THRESHOLDS = {"review_below": (-1, "the lower review threshold"), "review_above": (1, "the upper review threshold")}
LIMITS = {"buy_mw": 1, "sell_mw": 1, "price_min": -1, "price_max": 1, "capacity_mw": 1, "every_period": -1}


class Difference(Struct, frozen=True):
    """Under the file's names. Without a `field`, a whole entry comes or goes."""

    part: str  # a list, a group of settings, or `market` for the rest
    id: str | None  # of a list's entry
    field: str | None
    before: Any
    after: Any

    @property
    def place(self) -> tuple[str, str | None, str | None]:
        return self.part, self.id, self.field


def values_of(entry: Any) -> dict[str, Any]:
    """An entry's values, or a type's defaults, under the file's names. A nested value is `outer.inner`."""
    values: dict[str, Any] = {}
    for field in fields(entry):
        default = None if field.required else field.default
        value = default if isinstance(entry, type) else getattr(entry, field.name)
        if isinstance(value, Struct):
            values |= {f"{field.encode_name}.{name}": each for name, each in values_of(value).items()}
        else:
            values[field.encode_name] = value
    return values


def entries_of(setup: Setup) -> dict[tuple[str, str | None], dict[str, Any]]:
    """The values of every part, and of every entry of a list."""
    market = {name: getattr(setup, name) for name in setup.__struct_fields__ if name not in (*LISTS, *SETTINGS)}
    found: dict[tuple[str, str | None], dict[str, Any]] = {("market", None): market}
    found |= {(part, None): values_of(getattr(setup, part)) for part in SETTINGS}
    return found | {(part, entry.id): values_of(entry) for part in LISTS for entry in getattr(setup, part)}


def differences(before: Setup, after: Setup) -> list[Difference]:
    old_entries = entries_of(before)
    new_entries = entries_of(after)
    found = []
    for key in old_entries | new_entries:
        old = old_entries.get(key)
        new = new_entries.get(key)
        if old is None or new is None:
            found.append(Difference(*key, None, msgspec.to_builtins(old), msgspec.to_builtins(new)))
            continue
        for name in old | new:
            if old.get(name) != new.get(name):
                found.append(Difference(*key, name, *msgspec.to_builtins([old.get(name), new.get(name)])))
    return found


def carried(before: Any, after: Any, later: Any) -> Any:
    """`later`, changed as `before` was to `after`. A value that it had changed itself stands."""
    if before == after:
        return later
    if later == before:
        return after
    three = before, after, later
    if all(isinstance(one, Struct) for one in three):
        names = later.__struct_fields__
        return replace(later, **{name: carried(*(getattr(one, name) for one in three)) for name in names})
    if all(isinstance(one, tuple) and all(isinstance(item, str | Struct) for item in one) for one in three):
        return _carried_entries(*({getattr(item, "id", item): item for item in one} for one in three))
    return later


def _carried_entries(before: dict[str, Any], after: dict[str, Any], later: dict[str, Any]) -> tuple[Any, ...]:
    entries = (carried(before.get(name), after.get(name), later.get(name)) for name in later | after)
    return tuple(entry for entry in entries if entry is not None)


def with_safeguards_of(version: Setup, own: Setup) -> Setup:
    """They decide nothing in the case, so they can reach an auction that is sealed or decoupled."""
    thresholds = {zone.id: {name: getattr(zone, name) for name in THRESHOLDS} for zone in version.zones}
    zones = tuple(replace(zone, **thresholds.get(zone.id, {})) for zone in own.zones)
    return replace(own, zones=zones, safeguards=version.safeguards)


def weakenings(before: Setup, after: Setup) -> list[str]:
    """In words, each safeguard that would protect less."""
    return list(dict.fromkeys([*_of_market(before, after), *_of_zones(before, after), *_of_parties(before, after)]))


def _is_weaker(old: float | None, new: float | None, sign: int) -> bool:
    return old is not None and (new is None or sign * (new - old) > 0)


def _of_market(before: Setup, after: Setup) -> Iterator[str]:
    for name, (sign, words) in SAFEGUARDS.items():
        if _is_weaker(getattr(before.safeguards, name), getattr(after.safeguards, name), sign):
            yield words
    if after.timetable.auto_publish and not before.timetable.auto_publish:
        yield "an operator's look at the result before it is published"


def _of_zones(before: Setup, after: Setup) -> Iterator[str]:
    following = {zone.id: zone for zone in after.zones}
    for old in (zone for zone in before.zones if zone.id in following):
        new = following[old.id]
        for name, (sign, words) in THRESHOLDS.items():
            if _is_weaker(threshold_of(before, old, name), threshold_of(after, new, name), sign):
                is_the_markets = getattr(old, name) is None and getattr(new, name) is None
                yield words if is_the_markets else f"{words} of zone {old.id}"
        steps = {"tick": (old.tick_in_force, new.tick_in_force), "lot": (old.lot_in_force_mw, new.lot_in_force_mw)}
        for noun, (old_step, new_step) in steps.items():
            if old_step and not (new_step and is_multiple(new_step, old_step)):
                yield f"the {noun} of zone {old.id}"


def _of_parties(before: Setup, after: Setup) -> Iterator[str]:
    for old in before.parties:
        if (new := after.party(old.id)) and _has_wider(old.limits, new.limits):
            yield f"the limits of {old.id}"


def _has_wider(old: PartyLimits, new: PartyLimits) -> bool:
    return any(_is_weaker(getattr(old, name), getattr(new, name), sign) for name, sign in LIMITS.items())
