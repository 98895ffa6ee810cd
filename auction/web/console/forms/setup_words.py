"""The set-up's values, changes and faults, in the words of its forms."""

import re
from collections.abc import Sequence
from datetime import time, timedelta
from typing import Any, NamedTuple

from django.utils.text import capfirst

from auction.domain.fallbacks.overrides import Action, ChangeSetup
from auction.domain.market.setup import Setup
from auction.domain.market.setup_changes import LISTS, Difference, differences, entries_of
from auction.domain.market.versions import AuctionEffect, LaterVersion, SetupPreview, version_on
from auction.queries.market.uncut import stored_setup, stored_versions
from auction.web.console.forms.setup_forms import PARTS
from auction.web.console.widgets.tables import Table, figure, prose
from solver import InputError, Problem

CHANGE_COLUMNS = ("What", "Before", "After")
TAKEN_COLUMNS = ("What it takes", "Before", "After")
SHORT_TEXT = 16  # a longer one may wrap, and takes more of a phone's width
PATTERN_WORDS = {
    "eic": "must be 16 capitals, digits or dashes, such as 10YFR-RTE------C",
    "acer_code": "must be 9 letters or digits, a dot and a country, such as A0001234B.DE",
    "id": "must be letters, digits, dots, dashes or underscores, and start with a letter or digit",
    "emails": "must be addresses such as desk@example.org, with commas between them",
}
# Causes that name no field, by the field that mends them.
FIELD_OF_CAUSE = {"must open before": "opens", "is used twice": "eic", "is already in region": "zones"}
_PATTERN = re.compile(r"`(\w+)(?:\[\d+\])?`: expected text matching")
_TOO_LONG = re.compile(r"expected text of length <= (\d+)")
_TIME = re.compile(r"(\d\d:\d\d):00")


class Section(NamedTuple):
    title: str
    notes: list[str]
    tables: list[Table]


def in_words(value: Any) -> str:
    if isinstance(value, bool):
        return "Yes" if value else "No"
    if isinstance(value, time):
        value = value.isoformat()
    if isinstance(value, str):
        found = _TIME.fullmatch(value)
        return found[1] if found else value or figure(None)
    if isinstance(value, Sequence):
        return ", ".join(map(in_words, value)) or "none"
    return figure(value, None)


class Labels:
    """What the forms call each place of a set-up."""

    def __init__(self) -> None:
        blank = Setup(zones=())
        self._fields = {name: part.form(blank) for name, part in PARTS.items()}

    def of_field(self, part: str, field: str) -> str:
        known = self._fields[part].get(field)
        return str(known.label) if known else capfirst(field.replace("_", " ").replace(".", ", "))

    def of(self, part: str, entry_id: str | None, field: str | None) -> str:
        entry = PARTS[part].title if entry_id is None else f"{capfirst(PARTS[part].noun)} {entry_id}"
        return f"{entry}: {self.of_field(part, field)}" if field else entry


def facts_of(setup: Setup, only: tuple[str, str] | None = None) -> dict[str, str]:
    """Each value that is given, under its label."""
    labels = Labels()
    return {
        labels.of(*key, field): in_words(value)
        for key, values in entries_of(setup).items()
        if only in (None, key)
        for field, value in values.items()
        if value not in (None, "")
    }


def change_rows(changes: Sequence[Difference]) -> list[tuple[str, str, str]]:
    labels = Labels()

    def side(change: Difference, value: Any) -> str:
        if change.field:
            return in_words(value)
        if value is None:
            return "Not in the set-up"
        given = {name: one for name, one in value.items() if name != "id" and (one or name.startswith("price_m"))}
        return "; ".join(f"{labels.of_field(change.part, name)}: {in_words(one)}" for name, one in given.items())

    return [(labels.of(*change.place), side(change, change.before), side(change, change.after)) for change in changes]


def change_table(caption: str, changes: Sequence[Difference], columns: Sequence[str] = CHANGE_COLUMNS) -> list[Table]:
    """None where there is no change."""
    rows = [[prose(text) if len(text) > SHORT_TEXT else text for text in row] for row in change_rows(changes)]
    return [Table(caption, columns, rows)] if rows else []


def proposed_changes(action: Action) -> list[str]:
    """All that a second operator would approve, and not only what makes it an override."""
    if not isinstance(action, ChangeSetup):
        return []
    versions = stored_versions()
    before = version_on(versions, action.valid_from)
    earlier = version_on(versions, action.valid_from - timedelta(days=1))
    after = stored_setup(action.setup_blob) if action.setup_blob else earlier
    rows = change_rows(differences(before, after)) if before and after else []
    return [f"{what} was {old}, and would be {new}." for what, old, new in rows]


def sections_of(preview: SetupPreview) -> list[Section]:
    notes = [] if preview.changes else ["No value changes on that day."]
    if not preview.auctions:
        notes.append("It reaches no auction that is under way.")
    first = Section(f"From delivery day {preview.valid_from}", notes, change_table("The change", preview.changes))
    auctions = [_of_auction(effect, preview) for effect in preview.auctions]
    return [first, *auctions, *(_of_later_version(version, preview) for version in preview.later_versions)]


def _of_auction(effect: AuctionEffect, preview: SetupPreview) -> Section:
    title = f"Auction {effect.auction}"
    if effect.changes == preview.changes:
        return Section(title, ["It takes the whole change.", *effect.notes], [])
    missed = change_table(f"Not in auction {effect.auction}", effect.missed, ("What it misses", "Stays", "Instead of"))
    return Section(title, effect.notes, change_table(title, effect.changes, TAKEN_COLUMNS) + missed)


def _of_later_version(version: LaterVersion, preview: SetupPreview) -> Section:
    title = f"The later version from {version.valid_from}"
    if version.changes == preview.changes:
        return Section(title, ["It takes the whole change."], [])
    notes = ["It keeps values of its own, so the change to those ends there."] if version.lapses else []
    lapses = change_table(f"Kept from {version.valid_from}", version.lapses, ("What ends", "Until then", "From then"))
    return Section(title, notes, lapses + change_table(title, version.changes, TAKEN_COLUMNS))


def for_form(error: InputError, part: str, fields: Sequence[str]) -> InputError:
    """So that each fault of the edited part finds its field."""
    return InputError(_for_form(problem, part, fields) for problem in error.problems)


def _for_form(problem: Problem, part: str, fields: Sequence[str]) -> Problem:
    place, cause = problem
    pattern = _PATTERN.match(cause)
    if pattern and pattern[1] in PATTERN_WORDS:
        cause = f"`{pattern[1]}` {PATTERN_WORDS[pattern[1]]}"
    cause = _TOO_LONG.sub(r"must have at most \1 characters", _TIME.sub(r"\1", cause))
    if cause.startswith("duplicate id") and "id" in fields:
        return Problem("id", f"there is already a {PARTS[part].noun} with this id")
    if not fields and cause.startswith("unknown "):  # in a removal
        return Problem(place, f"it still needs the {cause.removeprefix('unknown ')}")
    for words, field in FIELD_OF_CAUSE.items():
        if words in cause and field in fields:
            return Problem(field, cause)
    return Problem("set-up" if place == part and part not in LISTS else place, cause)
