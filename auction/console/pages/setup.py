"""The market's set-up, by form or from a file. Every change is a new version, with the day from which it holds."""

from collections.abc import Callable
from datetime import date, time, timedelta
from functools import partial
from typing import Any

import msgspec
from django import forms
from django.http import HttpResponse

from auction.console import fields
from auction.console.asking import Values, ask
from auction.console.menus import Button
from auction.console.routing import page
from auction.console.setup_forms import PARTS, Part, entry_table, limit_fields, market_fields
from auction.console.tables import Table, code, figure, link, prose
from auction.console.visit import Visit, address, attachment
from auction.domain.callers import MEMBERS, Role
from auction.domain.errors import NotFound, TooLarge
from auction.domain.records import Record
from auction.domain.setup import Setup
from auction.formats.days import MARKET_TIMEZONE
from auction.formats.zones import EIC_CODES
from auction.queries.accounts import list_accounts
from auction.queries.auctions import list_auctions, setup_on, setup_versions
from auction.usecases.market import configure_market
from solver import InputError

MAX_FILE_BYTES = 16 * 2**20
USUAL_LIMITS = {"price_min": -500, "price_max": 4000}


@page("setup/", MEMBERS, "setup")
def overview(visit: Visit) -> HttpResponse:
    is_operator, versions = visit.caller.role == Role.OPERATOR, setup_versions(visit.caller)
    if not versions and is_operator:
        return visit.go(address("start"))
    if not versions:
        return visit.render("waiting", "Set-up", headline="There is no set-up yet", advice="The operator makes it.")
    version = next((one for one in versions if str(one.valid_from) == visit.text("day")), versions[-1])
    setup, may_edit = setup_on(visit.caller, version.valid_from), is_operator and version is versions[-1]
    if visit.text("download"):
        content = msgspec.json.format(msgspec.json.encode(setup))
        return attachment(f"setup-{version.valid_from}.json", "application/json", content)
    lists, settings = [], []
    for name, part in PARTS.items():
        url = address("setup-edit", name)
        if part.entry:
            table = entry_table(name, setup, partial(_entry_url, name) if may_edit else None)
            lists.append((part.title, table, may_edit and link(f"Add a {part.noun}", url)))
        else:
            values = _values(setup if name == "market" else getattr(setup, name))
            facts = [(field.label, _shown(values[key])) for key, field in part.form(setup).items()]
            settings.append((part.title, facts, may_edit and link("Change", url)))
    rows = [
        [link(one.valid_from, address("setup", day=one.valid_from)), prose(one.reason), code(one.hash, 10)]
        for one in versions
    ]
    return visit.render(
        "setup",
        "Set-up",
        version=version,
        lists=lists,
        settings=settings,
        is_operator=is_operator,
        versions=Table("Versions", ["From delivery day", "Reason", "Hash"], rows[::-1]),
    )


def _entry_url(part: str, entry_id: str) -> str:
    return address("setup-edit", part, id=entry_id)


def _shown(value: Any) -> str:
    if isinstance(value, bool):
        return "Yes" if value else "No"
    if isinstance(value, time):
        return f"{value:%H:%M}"
    return figure(value, None) if value is None or isinstance(value, int | float) else str(value)


def _values(entry: Any) -> Values:
    """An entry's values, or a type's defaults, under the file's names. A nested value is `outer.inner`."""
    values: Values = {}
    for field in msgspec.structs.fields(entry):
        value = (None if field.required else field.default) if isinstance(entry, type) else getattr(entry, field.name)
        if isinstance(value, msgspec.Struct):
            values |= {f"{field.encode_name}.{name}": each for name, each in _values(value).items()}
        else:
            values[field.encode_name] = value
    return values


def _update(entry: Values, given: Values) -> None:
    """What the form does not ask about stays as it is."""
    for name, value in given.items():
        outer, _, inner = name.rpartition(".")
        target = entry.setdefault(outer, {}) if outer else entry
        if value in (None, "", []):
            target.pop(inner, None)
        else:
            target[inner] = value.isoformat() if isinstance(value, time) else value


def _ask_change(
    visit: Visit, title: str, asked: Values, document: Callable[[Values], Any], **options: Any
) -> HttpResponse:
    """`document` makes the whole new set-up from the form's values."""
    versions = setup_versions(visit.caller)
    latest = versions[-1].valid_from if versions else date.min

    def perform(given: Values) -> Record:
        valid_from, reason = given.pop("valid_from"), given.pop("reason")
        if valid_from < latest and "file" not in given:
            raise InputError.at("valid_from", f"must not lie before {latest}, when the version that you edit begins")
        return configure_market(visit.writer, document(given), valid_from, reason)

    asked |= {
        "valid_from": fields.day("Holds from delivery day", "It also reaches auctions whose gate is still open."),
        "reason": fields.reason(required=False),
    }
    initial = {"valid_from": max(latest, visit.local_now.date() + timedelta(days=1)), **options.pop("initial", {})}
    back = address("setup" if list_auctions(limit=0)[0] and not visit.text("guided") else "start")
    options = {"submit": "Save", "back": back, **options}
    return ask(visit, title, perform, "The set-up is saved.", fields=asked, initial=initial, **options)


def _part(name: str) -> Part:
    if name not in PARTS:
        raise NotFound("unknown_part", f"The set-up has the parts {', '.join(PARTS)}.")
    return PARTS[name]


def _place(visit: Visit, setup: Setup, part: str) -> int:
    wanted = visit.request.GET.get("id", "")
    for place, entry in enumerate(getattr(setup, part) if _part(part).entry else ()):
        if entry.id == wanted:
            return place
    raise NotFound("unknown_entry", f"The set-up has no {PARTS[part].noun or 'entry'} {wanted[:80]!r}.")


@page("setup/edit/<word:part>/", Role.OPERATOR, "setup-edit", posts=True)
def edit(visit: Visit, part: str) -> HttpResponse:
    kind, setup = _part(part), setup_on(visit.caller)
    whole, asked, others = msgspec.json.decode(msgspec.json.encode(setup)), kind.form(setup), []
    if not kind.entry:
        title, initial = (
            f"Change the {kind.title.lower()}",
            _values(setup if part == "market" else getattr(setup, part)),
        )
        entry = whole if part == "market" else whole.setdefault(part, {})
    elif "id" in visit.request.GET:
        place = _place(visit, setup, part)
        entry, initial = whole[part][place], _values(getattr(setup, part)[place])
        title, asked["id"].disabled, asked["id"].strip = f"Change the {kind.noun} {entry['id']}", True, False
        others = [Button("Remove it", address("setup-remove", part, id=entry["id"]))]
    else:
        title, entry, initial = f"Add a {kind.noun}", {}, _values(kind.entry) | USUAL_LIMITS
        whole.setdefault(part, []).append(entry)

    def document(given: Values) -> Values:
        _update(entry, {name: value for name, value in given.items() if value or initial.get(name) != ()})
        return whole

    return _ask_change(visit, title, asked, document, initial=initial, others=others)


@page("setup/remove/<word:part>/", Role.OPERATOR, "setup-remove", posts=True)
def remove(visit: Visit, part: str) -> HttpResponse:
    setup = setup_on(visit.caller)
    place, whole = _place(visit, setup, part), msgspec.json.decode(msgspec.json.encode(setup))
    title = f"Remove the {PARTS[part].noun} {whole[part].pop(place)['id']}"
    says = ["Earlier days keep it. It cannot go while another part of the set-up, or an open auction's data, needs it."]
    return _ask_change(visit, title, {}, lambda _: whole, says=says, submit="Remove it", is_grave=True)


@page("setup/file/", Role.OPERATOR, "setup-file", posts=True)
def from_file(visit: Visit) -> HttpResponse:
    def document(given: Values) -> bytes:
        if given["file"].size > MAX_FILE_BYTES:
            raise TooLarge("too_large", f"The file is larger than the limit of {MAX_FILE_BYTES:,} bytes.")
        return given["file"].read()

    says = ["The file replaces the whole set-up. It is JSON, as the set-up's own download and the API have it."]
    return _ask_change(visit, "Load a set-up", {"file": forms.FileField(label="File")}, document, says=says)


@page("setup/new/", Role.OPERATOR, "setup-new", posts=True)
def new_market(visit: Visit) -> HttpResponse:
    if visit.market:
        return visit.go(address("setup-edit", "market"))

    def document(given: Values) -> Values:
        limits = {name: given.pop(name) for name in USUAL_LIMITS}
        zones = [{"id": zone, "eic": EIC_CODES[zone], **limits} for zone in given.pop("european")]
        zones += [{"id": zone, **limits} for zone in given.pop("zones")]
        if not zones:
            raise InputError.at("zones", "tick or name at least one zone")
        return given | {"zones": zones, "timetable": {"auto_open": False}}

    asked = market_fields() | limit_fields()
    asked["european"] = fields.some_of("European bidding zones", EIC_CODES)
    asked["zones"] = fields.Words(label="Other zones", required=False, help_text="Ids, with commas between them.")
    initial = {"timezone": MARKET_TIMEZONE, "period_minutes": 60, **USUAL_LIMITS}
    return _ask_change(visit, "Create the market", asked, document, initial=initial)


@page("start/", Role.OPERATOR, "start")
def guide(visit: Visit) -> HttpResponse:
    setup = visit.market or Setup(zones=())
    with_login = {account.party for account in list_accounts(visit.caller) if account.enabled}
    lacking = [party for party in setup.parties if party.id not in with_login]
    needs_tso = bool(setup.lines or setup.flow_based) and not setup.tsos
    first = {"role": lacking[0].role, "party": lacking[0].id, "username": lacking[0].id} if lacking else {}
    steps = [
        (
            "Name the market and its zones",
            "Prices are found for each zone and period.",
            bool(setup.zones),
            Button("Change the market" if setup.zones else "Create the market", address("setup-new")),
        ),
        (
            "Join the zones",
            f"Lines: {', '.join(line.id for line in setup.lines[:12]) or 'none, so each zone clears alone'}.",
            bool(setup.lines or setup.flow_based or len(setup.zones) == 1),
            Button("Add a line", address("setup-edit", "lines", guided=1)),
        ),
        (
            "Add the exchanges and TSOs",
            "Exchanges bring orders, and TSOs the lines' capacities. "
            f"So far: {', '.join(party.id for party in setup.parties[:12]) or 'none'}.",
            bool(setup.exchanges) and not needs_tso,
            Button("Add a party", address("setup-edit", "parties", guided=1)),
        ),
        (
            "Give each party a login",
            f"Still without one: {', '.join(party.id for party in lacking[:12])}." if lacking else "",
            bool(setup.parties) and not lacking,
            Button("Add an account", address("admin:auction_account_add", **first, guided=1)),
        ),
        (
            "Open the first auction",
            "Under Set-up, the timetable can open each following day by itself.",
            bool(list_auctions(limit=0)[0]),
            Button("Open an auction", address("days-open")),
        ),
    ]
    following = next((number for number, step in enumerate(steps, 1) if not step[2]), None)
    return visit.render("start", "From nothing to a first auction", steps=steps, following=following)
