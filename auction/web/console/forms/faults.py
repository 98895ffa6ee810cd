"""A refusal as a form shows it: beside its field, under the field's label, and in the market's time."""

import re
from datetime import datetime

from django import forms
from django.utils.text import capfirst

from auction.domain.errors import Conflict, NotAuthenticated, Stale, Throttled, TooLarge, Unavailable
from auction.web.console.forms import stale
from auction.web.console.widgets.tables import when
from solver import InputError

FORM_FAULTS = (InputError, Conflict, NotAuthenticated, Throttled, TooLarge, Unavailable)
MAX_SHOWN_FAULTS = 50
NOUNS = {
    "parties": "party",
    "flow_based": "region",
    "capacities": "capacity",
    "withdraw": "order",
    "long_term_rights": "long-term right",
}
WHOLE_DOCUMENTS = ("batch", "network", "scenario", "set-up")
# Words by which a cause points at a field that it does not name.
HINTS = {"sub-order": "orders", "parent": "parents", "this id": "id", "duplicate id": "id", "in zone": "zone"}
BOUNDS = {">=": "of at least", "<=": "of at most", ">": "above", "<": "below"}
_ENTRY = re.compile(r"""(\w+)\[(\d+)\](?: \((['"])(.*?)\3\))?""")
_NAME = re.compile(r"`([^`]+)`")
_SUBJECT = re.compile(r"`([^`]+)`(?=:| must| has| is| -?[0-9])")  # beside its field, it goes without saying
_ADJECTIVE = re.compile(r"`(\w+)`(?= (?:complex )?order| number)")
_BOUND = re.compile(r"expected (a [a-z ]*number) ([<>]=?) (-?[0-9.e+]+?)(?:\.0)?(?:, got \S+)?$")
_INSTANT = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d+)?[+-]\d\d:\d\d")


def add_faults(form: forms.BaseForm, error: Exception) -> None:
    if isinstance(error, Stale) and error.clashes:
        form.clashes = stale.table_of(error.clashes[:MAX_SHOWN_FAULTS])  # type: ignore[attr-defined]
    if not isinstance(error, InputError):
        form.add_error(None, in_market_time(str(error)))
        return
    for place, cause in error.problems[:MAX_SHOWN_FAULTS]:
        _add_problem(form, place, in_market_time(_in_words(cause)))
    if len(error.problems) > MAX_SHOWN_FAULTS:
        form.add_error(None, f"And {len(error.problems) - MAX_SHOWN_FAULTS:,} more.")


def in_market_time(text: str) -> str:
    def local(found: re.Match[str]) -> str:
        try:
            return when(datetime.fromisoformat(found[0]))
        except (ValueError, OverflowError):  # an id that only looks like a time
            return found[0]

    return _INSTANT.sub(local, text)


def place_in_words(place: str) -> str:
    """`lines[0] ('N-S')` becomes `line 'N-S'`, and `orders[2]` becomes `order 3`."""

    def named(found: re.Match[str]) -> str:
        noun = NOUNS.get(found[1], found[1].removesuffix("s").replace("_", " "))
        return f"{noun} {found[4]!r}" if found[4] else f"{noun} {int(found[2]) + 1}"

    return _ENTRY.sub(named, place)


def _in_words(cause: str) -> str:
    cause = re.sub(r"^`orders\[\d+\] \((.*)\)\.(\w+)`:", r"sub-order \1: its \2", cause)
    return _BOUND.sub(lambda found: f"must be {found[1]} {BOUNDS[found[2]]} {found[3]}", cause)


def _add_problem(form: forms.BaseForm, place: str, cause: str) -> None:
    field = place if place in form.fields else None
    is_own = bool(field) or _is_the_forms_entry(form, place)
    if is_own and not field:
        field = _field_meant(form, cause)
    if field and (subject := _SUBJECT.match(cause)) and _field_named(form, subject[1]) == field:
        cause = cause[subject.end() :].lstrip(": ")
    cause = _ADJECTIVE.sub(lambda found: found[1].replace("pun", "PUN"), cause)
    cause = _NAME.sub(lambda found: _label(form, found[1]), cause)
    form.add_error(field, capfirst(cause) if is_own else f"{capfirst(place_in_words(place))}: {cause}")


def _is_the_forms_entry(form: forms.BaseForm, place: str) -> bool:
    entry = _ENTRY.fullmatch(place)
    if not entry:
        return place in WHOLE_DOCUMENTS
    return "id" in form.fields and entry[4] in (None, str(form["id"].value()).strip()[:80])


def _field_meant(form: forms.BaseForm, cause: str) -> str | None:
    named = (_field_named(form, name) for name in _NAME.findall(cause))
    hinted = (name for words, name in HINTS.items() if words in cause and name in form.fields)
    candidates = (*hinted, *named) if cause.startswith("sub-order") else (*named, *hinted)
    return next(filter(None, candidates), None)


def _field_named(form: forms.BaseForm, name: str) -> str | None:
    """A form for one part of a document leaves that part's name out of its fields' names."""
    plain = name.partition("[")[0]
    return next((one for one in (plain, plain.partition(".")[2]) if one in form.fields), None)


def _label(form: forms.BaseForm, name: str) -> str:
    field = _field_named(form, name)
    return f"“{form[field].label.partition(' (')[0]}”" if field else name.replace("_", " ")
