"""The forms that change the set-up. Every change is a version, with the day from which it holds."""

from contextlib import suppress
from datetime import date, time
from functools import partial
from typing import Any

import msgspec
from django import forms
from django.http import HttpResponse

from auction.domain.errors import Conflict, NotFound, TooLarge
from auction.domain.market.setup import Setup
from auction.domain.market.setup_changes import entries_of, values_of
from auction.domain.market.versions import version_on
from auction.formats.days import MARKET_TIMEZONE
from auction.formats.zones import EIC_CODES
from auction.queries.market.uncut import stored_versions
from auction.web.console.context import PageContext, address
from auction.web.console.forms import fields, stale
from auction.web.console.forms.asking import Values
from auction.web.console.forms.setup_asking import SetupForm, chosen_version, first_open_day
from auction.web.console.forms.setup_forms import PARTS, Part, limit_fields, market_fields
from auction.web.console.forms.setup_words import facts_of
from auction.web.console.responses import redirect
from auction.web.console.widgets.menus import Button
from solver import InputError

MAX_FILE_BYTES = 16 * 2**20
USUAL_LIMITS = {"price_min": -500, "price_max": 4000}


def _update(entry: Values, given: Values) -> None:
    """What the form does not ask about stays as it is."""
    for name, value in given.items():
        outer, _, inner = name.rpartition(".")
        target = entry.setdefault(outer, {}) if outer else entry
        if value in (None, "", []):
            target.pop(inner, None)
        else:
            target[inner] = value.isoformat() if isinstance(value, time) else value


def _part(name: str) -> Part:
    if name not in PARTS:
        raise NotFound("unknown_part", f"The set-up has the parts {', '.join(PARTS)}.")
    return PARTS[name]


def _standing(day: date) -> Setup:
    """As it is now, on that day. A day before the first version starts from that one."""
    versions = stored_versions()
    if not versions:
        raise Conflict("no_setup", "The market has no set-up any more.")
    return version_on(versions, day) or next(iter(versions.values()))


def _as_document(setup: Setup) -> Any:
    return msgspec.json.decode(msgspec.json.encode(setup))


def _values_on(day: date, part: str, entry_id: str | None) -> Values:
    values = entries_of(_standing(day)).get((part, entry_id))
    if values is None:
        noun = PARTS[part].noun or "entry"
        raise NotFound(
            "unknown_entry", f"The set-up has no {noun} {(entry_id or '')[:80]!r}. It may have been removed."
        )
    return values


def _form_day(context: PageContext) -> date:
    """The first day, still to come, of the version that the page is about."""
    return max(chosen_version(context).valid_from, first_open_day(context))


def edit(context: PageContext, part: str) -> HttpResponse:
    kind = _part(part)
    day = _form_day(context)
    asked = kind.form(_standing(day))
    if kind.entry and "id" not in context.request.GET:
        return _add(context, part, day, asked)
    entry_id = context.request.GET["id"] if kind.entry else None
    standing = partial(_values_on, day, part, entry_id)

    def document(given: Values) -> Values:
        """On a later day only what its user changed is changed. An earlier day takes all that the form shows."""
        whole = _as_document(_standing(given["valid_from"]))
        values = {name: given[name] for name in asked}
        before, after = (stale.texts_of(asked, one) for one in (standing(), values))
        entry = _entry_in(whole, part, entry_id)
        is_earlier = given["valid_from"] < chosen_version(context).valid_from
        if entry is None and not is_earlier:
            raise InputError.at("valid_from", f"on that day, the set-up has no {kind.noun} {entry_id}")
        if entry is None:
            whole.setdefault(part, []).append(_entry_in(_as_document(_standing(day)), part, entry_id))
            entry = whole[part][-1]
        _update(entry, {name: values[name] for name in after if is_earlier or after[name] != before[name]})
        return whole

    form = SetupForm(context, f"Change the {kind.title.lower()}", day, document, asked, part, standing)
    if entry_id is not None:
        form.title = f"Change the {kind.noun} {standing()['id']}"
        form.others = [Button("Remove it", address("setup-remove", part, id=entry_id, day=day))]
        asked["id"].disabled = True
        asked["id"].strip = False
    return form.answer()


def _entry_in(whole: Values, part: str, entry_id: str | None) -> Values | None:
    if entry_id is not None:
        return next((entry for entry in whole.get(part, ()) if entry["id"] == entry_id), None)
    return whole if part == "market" else whole.setdefault(part, {})


def _add(context: PageContext, part: str, day: date, asked: Values) -> HttpResponse:
    def document(given: Values) -> Values:
        whole = _as_document(_standing(given["valid_from"]))
        whole.setdefault(part, []).append({})
        _update(whole[part][-1], {name: given[name] for name in asked})
        return whole

    initial = dict.fromkeys(asked) | values_of(PARTS[part].entry) | USUAL_LIMITS
    return SetupForm(context, f"Add a {PARTS[part].noun}", day, document, asked, part, initial=initial).answer()


def remove(context: PageContext, part: str) -> HttpResponse:
    noun = _part(part).noun
    day = _form_day(context)
    entry_id = context.request.GET.get("id", "")
    if context.request.method != "POST" or not noun:
        _values_on(day, part, entry_id)

    def document(given: Values) -> Values:
        whole = _as_document(_standing(given["valid_from"]))
        entry = _entry_in(whole, part, entry_id)
        if entry is None:
            raise InputError.at("valid_from", f"on that day, the set-up has no {noun} {entry_id[:80]}")
        whole[part].remove(entry)
        return whole

    return SetupForm(
        context,
        f"Remove the {noun} {entry_id[:400]}",
        day,
        document,
        part=part,
        rests_on=lambda: facts_of(_standing(day), (part, entry_id)),
        says=["Earlier days keep it. It cannot go while another part of the set-up, or an auction's data, needs it."],
        submit="Remove it",
        is_grave=True,
    ).answer()


def withdraw(context: PageContext) -> HttpResponse:
    day = None
    with suppress(ValueError):
        day = date.fromisoformat(context.text("day"))
    if day is None or (day not in stored_versions() and context.request.method != "POST"):
        raise NotFound("unknown_version", "No version of the set-up begins on that day.")
    return SetupForm(
        context,
        f"Withdraw the version from {day}",
        day,
        lambda _: None,
        rests_on=lambda: facts_of(stored_versions()[day]) if day in stored_versions() else {},
        says=["The version before it holds in its place. The log keeps both."],
        submit="Withdraw it",
        is_grave=True,
        is_withdrawal=True,
        always_previews=True,
    ).answer()


def from_file(context: PageContext) -> HttpResponse:
    def document(given: Values) -> bytes:
        if not given["file"]:
            if kept := context.request.POST.get("kept_file"):
                return kept.encode()
            raise InputError.at("file", "choose the set-up's file")
        if given["file"].size > MAX_FILE_BYTES:
            raise TooLarge("too_large", f"The file is larger than the limit of {MAX_FILE_BYTES:,} bytes.")
        return given["file"].read()

    day = _form_day(context) if context.market else first_open_day(context)
    return SetupForm(
        context,
        "Load a set-up",
        day,
        document,
        {"file": forms.FileField(label="File", required=False)},
        rests_on=lambda: facts_of(_standing(day)) if stored_versions() else {},
        initial={"file": None},
        says=["The file replaces the whole set-up. It is JSON, as the set-up's own download and the API have it."],
        always_previews=bool(context.market),
    ).answer()


def new_market(context: PageContext) -> HttpResponse:
    if context.market and context.request.method != "POST":
        return redirect(context, address("setup-edit", "market"))

    def document(given: Values) -> Values:
        if versions := stored_versions():
            name = versions[max(versions)].name
            raise Conflict("market_exists", f"The market “{name}” was created meanwhile. Change it under Set-up.")
        limits = {name: given[name] for name in USUAL_LIMITS}
        if limits["price_min"] >= limits["price_max"]:
            raise InputError.at("price_min", "must be below the highest price")
        zones = [{"id": zone, "eic": EIC_CODES[zone], **limits} for zone in given["european"]]
        zones += [{"id": zone, **limits} for zone in given["zones"]]
        if not zones:
            raise InputError.at("zones", "tick or name at least one zone")
        return {name: given[name] for name in market_fields()} | {"zones": zones, "timetable": {"auto_open": False}}

    asked = market_fields() | limit_fields()
    asked["european"] = fields.some_of("European bidding zones", EIC_CODES)
    asked["zones"] = fields.Words(label="Other zones", required=False, help_text="Ids, with commas between them.")
    initial = dict.fromkeys(asked) | {"timezone": MARKET_TIMEZONE, "period_minutes": 60, **USUAL_LIMITS}
    return SetupForm(context, "Create the market", first_open_day(context), document, asked, initial=initial).answer()
